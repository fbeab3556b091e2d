"""The keys of a `boundary` study."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

from pydantic import Field, StrictFloat, StrictInt, model_validator

from stillfly.errors import InputError, under
from stillfly.language.spec import Number, Spec
from stillfly.language.units import split_quantity
from stillfly.studies.overrides import Setting, override, setting
from stillfly.studies.study import InnerStudy, Study, parse_study

_KINDS_WITH_STATES = ("evaluate", "multistate", "campaign")


class Span(Spec):
    """The values to search, each with a unit or in that of the path."""

    low: StrictFloat | StrictInt | str = Field(description="The smallest value.")
    high: StrictFloat | StrictInt | str = Field(description="The largest value.")


@dataclass(frozen=True)
class Axis:
    """A path and its span, in the unit of `setting`."""

    setting: Setting
    low: float
    high: float

    @property
    def component(self) -> str | None:
        """The component that the path lies in, if it lies in one."""
        parts = self.setting.path.split(".")
        return parts[1] if parts[0] == "components" else None

    @property
    def baseline(self) -> float | None:
        """The study's own value, if it is within the span."""
        value = self.setting.value
        known = isinstance(value, int | float) and self.low <= value <= self.high
        return float(value) if known else None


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
                axes.append(_axis(self.study, path, span))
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


def _axis(study: dict[str, Any], path: str, span: Span) -> Axis:
    try:
        found = setting(study, path)
    except InputError:
        # An effect's keys are its model's, which refuses an unknown one below.
        if ".effect." not in path:
            raise
        found = Setting(path, None)
    written = [split_quantity(end)[1] for end in (span.low, span.high) if isinstance(end, str)]
    if not found.unit and (unit := next((u for u in written if u not in ("", "%")), "")):
        found = Setting(path, None, unit, spelt_out=True)
    ends = []
    for key, given in span:
        with under(key):
            ends.append(found.number(given))
            try:
                parse_study(override(study, {path: found.encode(ends[-1])}))
            except InputError as error:
                raise InputError(f"the study refuses {given}: {error}") from None
    if not ends[0] < ends[1]:
        raise InputError(f"low ({span.low}) must be below high ({span.high})")
    return Axis(found, *ends)
