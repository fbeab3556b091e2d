"""Read an AVL mass file: its units, and the sum of its items."""

import re
from dataclasses import dataclass

from stillfly.atmosphere import GRAVITY_FT_S2
from stillfly.errors import InputError, quote
from stillfly.language.units import convert
from stillfly_flight.formats.lines import Line, lines_of

_COLUMNS = 10  # mass x y z Ixx Iyy Izz Ixy Ixz Iyz
_WANTED = {"lunit": "ft", "munit": "lb"}
_AXES = {"ixx": (1, 2), "iyy": (0, 2), "izz": (0, 1)}
_PRODUCTS = {"ixy": (0, 1), "ixz": (0, 2), "iyz": (1, 2)}


@dataclass(frozen=True)
class MassFile:
    unit_ft: float
    """The unit of length, of this file and of the geometry's."""
    weight_lb: float
    centre_ft: tuple[float, float, float]
    inertias: dict[str, float]
    """In slug ft2, about the centre. `ixz` is the integral of x z dm with x aft and z up."""


def read_masses(text: str, file: str) -> MassFile:
    units: dict[str, float] = {}
    factors, offsets = [1.0] * _COLUMNS, [0.0] * _COLUMNS
    items = []
    for line in lines_of(text, file):
        if setting := re.match(r"(\w+)\s*=\s*(.*)", line.text):
            name = setting[1].lower()
            if name in _WANTED:
                units[name] = _unit(line._replace(text=setting[2]), setting[1], _WANTED[name])
            elif name not in ("tunit", "g", "rho"):
                raise line.error(f"{quote(setting[1])} is none of Lunit, Munit, Tunit, g and rho")
        elif line.text[0] in "*+":
            given = line._replace(text=line.text[1:]).numbers(1, "numbers")[:_COLUMNS]
            (factors if line.text[0] == "*" else offsets)[: len(given)] = given
        else:
            row = [*line.numbers(4, "an item's mass, x, y and z"), *[0.0] * _COLUMNS]
            items.append([f * v + o for f, v, o in zip(factors, row, offsets, strict=False)])
    for name, example in (("lunit", "Lunit = 0.0254 m"), ("munit", "Munit = 1.0 kg")):
        if name not in units:
            raise InputError(f"it does not state a unit, such as '{example}'", file=file)
    if (mass := sum(item[0] for item in items)) <= 0:
        raise InputError("its items add up to no mass", file=file)
    x, y, z = centre = [sum(item[0] * item[1 + a] for item in items) / mass for a in range(3)]

    def moment(a: int, b: int) -> float:
        return sum(i[0] * (i[1 + a] - centre[a]) * (i[1 + b] - centre[b]) for i in items)

    spread = {name: moment(a, a) + moment(b, b) for name, (a, b) in _AXES.items()}
    spread |= {name: moment(a, b) for name, (a, b) in _PRODUCTS.items()}
    feet, pounds = units["lunit"], units["munit"]
    inertias = {
        name: (value + sum(item[column] for item in items)) * pounds / GRAVITY_FT_S2 * feet**2
        for column, (name, value) in enumerate(spread.items(), 4)
    }
    return MassFile(feet, mass * pounds, (x * feet, y * feet, z * feet), inertias)


def _unit(line: Line, name: str, wanted: str) -> float:
    size = line.numbers(1, f"a number and a unit after '{name} ='")[0]
    words = re.split(r"[!#|]", line.text)[0].split()
    if size <= 0 or len(words) < 2:
        raise line.error(f"{name} needs a size above 0 and a unit, such as '1.0 {wanted}'")
    try:
        return convert(size, words[1].lower(), wanted)
    except InputError as error:
        raise line.error(f"{name}: {error.message}") from None
