"""The key by which a study asks what to change."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, StrictBool, model_validator

from stillfly.errors import InputError, under
from stillfly.studies.study import Study
from stillfly_campaign.evaluation.axes import Axis, Span, axis_of

KEY = "what_to_change"


class Curable(Study):
    """A study that can run itself again with changes."""

    what_to_change: StrictBool | Annotated[dict[str, Span], Field(max_length=64)] = Field(
        default=False,
        description="Find the least change of one setting that cures each fault: `true` for the "
        "usual settings, or paths in the study, each with the span to search.",
    )

    @cached_property
    def document(self) -> dict[str, Any]:
        """As it was written, but for `what_to_change`.

        A model fills in defaults when it is validated, which a changed one must not inherit.
        """
        return self.model_dump(mode="json", exclude_unset=True, exclude={KEY})

    @cached_property
    def trial_document(self) -> dict[str, Any]:
        """Without the sampled aircraft, which a search would fly again at every step."""
        return {key: value for key, value in self.document.items() if key != "model_error"}

    @cached_property
    def named_axes(self) -> list[Axis]:
        axes = []
        for path, span in (
            self.what_to_change.items() if isinstance(self.what_to_change, dict) else ()
        ):
            with under(KEY, path):
                axes.append(axis := axis_of(self.trial_document, path, span))
                if not isinstance(axis.setting.value, int | float):
                    raise InputError("the study must give this one number, from which to change it")
        return axes

    @model_validator(mode="wrap")
    @classmethod
    def _keep_document(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        study = validate(given)
        if isinstance(given, dict):
            study.__dict__["document"] = {k: v for k, v in given.items() if k != KEY}
        return study

    def check_runnable(self) -> None:
        super().check_runnable()
        # The paths are looked up once, and not for each row of a sweep.
        self.named_axes  # noqa: B018
