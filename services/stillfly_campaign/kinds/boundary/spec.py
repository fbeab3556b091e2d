"""The keys of a `boundary` study."""

from __future__ import annotations

import re
from functools import cached_property
from typing import Literal, Self

from pydantic import Field, model_validator

from stillfly.errors import InputError, under
from stillfly.language.spec import Number
from stillfly.studies.study import InnerStudy, Study
from stillfly_campaign.evaluation.axes import Axis, Span, axis_of

_KINDS_WITH_STATES = ("evaluate", "multistate", "campaign")


class BoundarySpec(Study):
    """The keys of a `boundary` study, and the checks across them."""

    kind: Literal["boundary"] = Field(description="The kind of study.")
    study: InnerStudy = Field(description="An evaluate, multistate or campaign study.")
    vary: dict[str, Span] = Field(
        min_length=1, max_length=64, description="Paths in the study, each searched alone."
    )
    points: int = Field(
        default=9, ge=2, le=257, description="Evenly spaced values that are tried first."
    )
    tolerance: Number = Field(
        default=0.01, ge=1e-9, le=0.5, description="How closely to find an edge, of the span."
    )

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """By the short name that the metrics use."""
        axes = []
        for path, span in self.vary.items():
            with under("vary", path):
                axes.append(axis_of(self.study, path, span))
        short = [_short_name(axis) for axis in axes]
        return {
            name if short.count(name) == 1 else re.sub(r"\W", "_", axis.setting.path): axis
            for name, axis in zip(short, axes, strict=True)
        }

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (kind := self.study["kind"]) not in _KINDS_WITH_STATES or "structure" in self.study:
            raise InputError(
                f"this {kind} study judges no states; give an evaluate, multistate or campaign "
                "study that has a model",
                ("study",),
            )
        self.metric_names()
        return self

    def metric_names(self) -> list[str]:
        ends = [f"{end}_safe_{name}" for name in self.axes for end in ("lowest", "highest")]
        return [*ends, "evaluations"]


def _short_name(axis: Axis) -> str:
    """A component's name and the last key, such as `rudder_angle`."""
    last = axis.setting.path.rpartition(".")[2]
    return re.sub(r"\W", "_", f"{axis.component}_{last}" if axis.component else last)
