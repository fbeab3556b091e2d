"""The paths of an inner study that are varied, and the values that they take."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from pydantic import Field, WithJsonSchema

from stillfly.errors import InputError, quote, under
from stillfly.language.spec import Spec
from stillfly.language.units import is_unit, split_quantity
from stillfly.studies.overrides import Setting, setting

MAX_LEVELS = 100_000

# A value in a design's path: a number in the path's unit, or whatever else a choice holds.
Values = dict[str, Any]
# Read only once the path, and so the unit, is known.
Quantity = Annotated[Any, WithJsonSchema({"type": ["number", "string"]})]


class Bounds(Spec):
    """A closed range in the unit of a path."""

    low: Quantity = Field(description="The smallest value, with a unit or in the path's own.")
    high: Quantity = Field(description="The largest value, with a unit or in the path's own.")


class Range(Bounds):
    """The values of a continuous variable."""

    scale: Literal["linear", "log"] = Field(
        default="linear", description="Whether values are spread evenly, or evenly in logarithm."
    )
    levels: int | None = Field(
        default=None, ge=2, le=MAX_LEVELS, description="How many values a grid gives this path."
    )


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


@dataclass(frozen=True)
class Variable:
    """A path with its range, or else its choices, or neither if its values come from elsewhere."""

    setting: Setting
    low: float = math.nan
    high: float = math.nan
    log: bool = False
    levels: int | None = None
    choices: tuple[Any, ...] = ()

    @property
    def path(self) -> str:
        return self.setting.path

    @property
    def baseline(self) -> Any:
        return self.setting.value

    @property
    def is_range(self) -> bool:
        return not math.isnan(self.low)

    def at(self, fraction: float) -> Any:
        """The value at a fraction of the way along the range, or through the choices."""
        if self.choices:
            return self.choices[min(int(fraction * len(self.choices)), len(self.choices) - 1)]
        if fraction in (0, 1):
            return self.high if fraction else self.low
        if self.log:
            value = self.low * (self.high / self.low) ** fraction
        else:
            value = self.low + fraction * (self.high - self.low)
        # Fifteen digits drop rounding noise, so that a grid's 0.3 shares the cache of any other.
        return float(f"{value:.15g}")

    def fraction(self, value: Any) -> float:
        """The inverse of `at`, which is NaN for a value that has no place."""
        if self.choices:
            known = value in self.choices
            return (self.choices.index(value) + 0.5) / len(self.choices) if known else math.nan
        if not is_number(value) or (self.log and value <= 0):
            return math.nan
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return float((value - self.low) / (self.high - self.low))

    def read(self, given: Any) -> Any:
        """A user's value: a quantity becomes a number in the path's unit, and the rest stays."""
        takes_numbers = self.setting.unit or is_number(self.baseline)
        if isinstance(given, str) and takes_numbers and _written_unit(given) is not None:
            return self.setting.number(given)
        if isinstance(given, str) and self.setting.unit and given[:1].isdigit():
            return self.setting.number(given)
        if is_number(given) and not math.isfinite(given):
            raise InputError("expected a finite number")
        return given

    def encode(self, value: Any) -> Any:
        """`value` as an override."""
        return self.setting.encode(value) if self.setting.spelt_out and is_number(value) else value


def _written_unit(given: Any) -> str | None:
    """The unit of a quantity written as text, "" if it has none, and None if it is no quantity."""
    try:
        unit = split_quantity(given)[1] if isinstance(given, str) else None
    except InputError:
        return None
    return unit if not unit or is_unit(unit) else None


def look_up(study: dict[str, Any], path: str, example: Any = None) -> Variable:
    """A path of `study`. One that has neither a value nor a unit takes the unit of `example`."""
    found = setting(study, path)
    if found.value is None and not found.unit and (unit := _written_unit(example)):
        found = replace(found, unit=unit, spelt_out=True)
    return Variable(found)


def read_variable(study: dict[str, Any], path: str, given: Range | list[Any]) -> Variable:
    if isinstance(given, list):
        return _read_choices(study, path, given)
    variable = look_up(study, path, given.low)
    if isinstance(variable.baseline, bool | dict | list):
        raise InputError(
            f"this holds {quote(variable.baseline)}, no number: give a list of choices"
        )
    low, high = read_bounds(variable, given)
    if given.scale == "log" and low <= 0:
        raise InputError(f"a log scale needs values above 0, not {low:g}", ("low",))
    return replace(variable, low=low, high=high, log=given.scale == "log", levels=given.levels)


def read_bounds(variable: Variable, given: Bounds) -> tuple[float, float]:
    with under("low"):
        low = variable.setting.number(given.low)
    with under("high"):
        high = variable.setting.number(given.high)
    if low >= high:
        raise InputError(
            f"low ({low:g}) must be below high ({high:g}); for one value, write [{low:g}]"
        )
    if not math.isfinite(high - low):
        raise InputError("the range is too wide")
    return low, high


def _read_choices(study: dict[str, Any], path: str, given: list[Any]) -> Variable:
    if not 0 < len(given) <= MAX_LEVELS:
        raise InputError(f"give from 1 to {MAX_LEVELS:,} choices, not {len(given):,}")
    variable = look_up(study, path, given[0])
    choices: dict[Any, Any] = {}
    for index, each in enumerate(given):
        with under(index):
            value = variable.read(each)
            key = value if is_number(value) else repr(value)
            if key in choices:
                raise InputError(f"the choice {quote(each)} is repeated")
        choices[key] = value
    return replace(variable, choices=tuple(choices.values()))


def overrides(variables: Mapping[str, Variable], design: Values) -> Values:
    return {path: variables[path].encode(value) for path, value in design.items()}
