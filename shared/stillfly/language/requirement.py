"""Requirements such as `flow >= 50`, `climb >= 200 ft/min` and `25 <= bank <= 35`."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stillfly.errors import InputError, quote
from stillfly.language.formula import Formula, Parsed, Values
from stillfly.language.units import convert, split_quantity

Units = Mapping[str, str]
_Side = Formula | tuple[float, str]
_SIGN = re.compile(r"`[^`]*`|[()]|<=|>=|==|<|>")


class Requirement(Parsed):
    """A comparison, or a chain of them; usable as the type of a spec's field.

    A limit may carry a unit when it is compared with a single name, whose own unit is looked up
    in `units`. A value that is NaN has a NaN margin and does not hold.
    """

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._sides, self._signs = _split(self.text)
        formulas = [side for side in self._sides if isinstance(side, Formula)]
        self.names = tuple(dict.fromkeys(name for side in formulas for name in side.names))

    def margin(self, values: Values, units: Units | None = None) -> NDArray[np.float64]:
        """How far the requirement is from being broken; negative when it is."""
        return np.asarray(reduce(np.minimum, self.margins(values, units)))

    def holds(self, values: Values, units: Units | None = None) -> NDArray[np.bool_]:
        margins = zip(self._signs, self.margins(values, units), strict=True)
        met = [gap > 0 if sign in ("<", ">") else gap >= 0 for sign, gap in margins]
        return np.asarray(reduce(np.logical_and, met))

    def limits(self, units: Units | None = None) -> tuple[str, float | None, float | None] | None:
        """The quantity with its lower and upper limit, if one formula is held to constants."""
        varying = [
            (i, side)
            for i, side in enumerate(self._sides)
            if isinstance(side, Formula) and side.names
        ]
        if len(varying) != 1:
            return None
        (place, quantity), low, high = varying[0], None, None
        for other, larger in ((place - 1, "<"), (place + 1, ">")):
            if 0 <= other < len(self._sides):
                limit, sign = (
                    float(self._value(other, {}, units or {})),
                    self._signs[min(place, other)],
                )
                low = limit if sign[0] in (larger, "=") else low
                high = limit if sign[0] != larger else high
        return quantity.text, low, high

    def scale(self, units: Units | None = None) -> float:
        """A size by which to divide the margin: that of the limit, or else 1."""
        _, *limits = self.limits(units) or ("", None)
        return max((abs(limit) for limit in limits if isinstance(limit, float)), default=0) or 1.0

    def check_names(self, known: Collection[str]) -> None:
        for side in self._sides:
            if isinstance(side, Formula):
                side.check_names(known)

    def check_units(self, units: Units) -> None:
        """Refuse a limit whose unit is not of the kind of the name that it is compared with."""
        for index, side in enumerate(self._sides):
            if not isinstance(side, Formula):
                self._value(index, {}, units)

    def margins(self, values: Values, units: Units | None = None) -> list[Any]:
        """The margin of each comparison in the chain."""
        sides = [self._value(i, values, units or {}) for i in range(len(self._sides))]
        with np.errstate(invalid="ignore"):
            gaps = [sides[i] - sides[i + 1] for i in range(len(self._signs))]
        return [
            gap if sign[0] == ">" else 0.0 - (gap if sign[0] == "<" else abs(gap))
            for sign, gap in zip(self._signs, gaps, strict=True)
        ]

    def _value(self, index: int, values: Values, units: Units) -> Any:
        side = self._sides[index]
        if isinstance(side, Formula):
            return side(values)
        number, unit = side
        if not unit:
            return number
        name = str(self._sides[index - 1 if index else 1]).strip("`")
        if name not in units and unit != "%":
            raise InputError(
                f"{quote(self.text)} gives a limit in {unit}, but {quote(name)} has no known unit; "
                "write the limit as a bare number"
            )
        return convert(number, unit, units.get(name, ""))


@lru_cache(maxsize=4096)
def _split(text: str) -> tuple[list[_Side], list[str]]:
    plain = text.replace("≥", ">=").replace("≤", "<=")
    sides, signs, depth, start = [], [], 0, 0
    for token in _SIGN.finditer(plain):
        depth += {"(": 1, ")": -1}.get(token[0], 0)
        if depth == 0 and token[0][0] in "<>=":
            sides.append(plain[start : token.start()].strip())
            signs.append(token[0])
            start = token.end()
    sides.append(plain[start:].strip())
    if not signs:
        raise InputError(f"a requirement is a comparison such as 'flow >= 50', not {quote(text)}")
    if any(_joins_conditions(side) for side in sides):
        raise InputError(
            f"{quote(text)} joins conditions: list each as a requirement of its own, "
            "or write '(a >= 1 or b >= 1) >= 1'"
        )
    return [_read_side(side) for side in sides], signs


def _joins_conditions(side: str) -> bool:
    """Whether a word stands outside brackets, where it would bind looser than the comparison."""
    depth = 0
    for token in re.findall(r"`[^`]*`|[()]|[\w.]+", side):
        depth += {"(": 1, ")": -1}.get(token, 0)
        if depth == 0 and token in ("and", "or", "not", "if"):
            return True
    return False


def _read_side(text: str) -> _Side:
    try:
        return Formula(text)
    except InputError:
        if not re.fullmatch(
            r"[-+]?[\d.][\d.,_ ]*([eE][-+]?\d+)?( ?(/|1/)?[^\W\d]\S*| ?[%°]\w?)?", text
        ):
            raise
    return split_quantity(text)
