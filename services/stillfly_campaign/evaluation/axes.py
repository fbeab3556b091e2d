"""A path in a study, and the span over which it is searched."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pydantic import Field, StrictFloat, StrictInt

from stillfly.errors import InputError, under
from stillfly.language.spec import Spec
from stillfly.language.units import split_quantity
from stillfly.studies.overrides import Setting, override, setting
from stillfly.studies.study import parse_study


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


def axis_of(study: dict[str, Any], path: str, span: Span) -> Axis:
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
