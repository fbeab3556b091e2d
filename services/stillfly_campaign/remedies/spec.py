"""A study that can run itself again with changes."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

from pydantic import model_validator

from stillfly.studies.study import Study


class Curable(Study):
    """A study that keeps the document from which it was made."""

    @cached_property
    def document(self) -> dict[str, Any]:
        """As it was written: a model fills in defaults, which a change must not inherit."""
        return self.model_dump(mode="json", exclude_unset=True)

    @model_validator(mode="wrap")
    @classmethod
    def _keep_document(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        study = validate(given)
        if isinstance(given, dict):
            study.__dict__["document"] = given
        return study
