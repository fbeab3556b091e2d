"""The pieces of JSBSim's XML: functions, tables and locations."""

from collections.abc import Iterable, Sequence

from stillfly_flight.tables import Table

Operand = float | str
"""A number, the name of a property, or a piece of XML."""


def number(value: float) -> str:
    """With every digit, so that a file flies as the numbers that it was written from."""
    return repr(float(value) + 0.0)


def operand(given: Operand) -> str:
    if not isinstance(given, str):
        return f"<value>{number(given)}</value>"
    return given if given.startswith("<") else f"<property>{given}</property>"


def formula(operator: str, *operands: Operand) -> str:
    """One of JSBSim's operators, such as `sum` or `sin`, applied to operands."""
    if len(operands) == 1 and operator in ("sum", "product"):
        return operand(operands[0])
    return f"<{operator}>{''.join(map(operand, operands))}</{operator}>"


def product(*operands: Operand) -> str:
    return formula("product", *operands)


def weighted(names: Sequence[str], weights: Iterable[float], offset: float = 0.0) -> str:
    """A linear form of properties, without the terms whose weight is only rounding."""
    pairs = [(name, w) for name, w in zip(names, weights, strict=True) if abs(w) > 1e-9]
    terms: list[Operand] = [name if w == 1 else product(w, name) for name, w in pairs]
    return formula("sum", *terms, *([offset] if offset or not terms else []))


def function(name: str, body: str) -> str:
    return f'<function name="{name}">{body}</function>'


def table(variable: str, rows: Table) -> str:
    data = "".join(f"  {number(key)} {number(value)}\n" for key, value in rows)
    return (
        f"<table><independentVar>{variable}</independentVar><tableData>\n{data}</tableData></table>"
    )


def clip(low: float, high: float) -> str:
    return f"<clipto><min>{number(low)}</min><max>{number(high)}</max></clipto>"


def location(x_ft: float, y_ft: float, z_ft: float, name: str = "") -> str:
    """In the structural frame: x aft, y to the right, z up."""
    place = f"<x>{number(x_ft)}</x><y>{number(y_ft)}</y><z>{number(z_ft)}</z>"
    named = f' name="{name}"' if name else ""
    return f'<location{named} unit="FT">{place}</location>'


class System:
    """A JSBSim system of one channel, whose components run in the order in which they are added."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.properties: list[str] = []
        self.components: list[str] = []

    def declare(self, name: str, value: float) -> str:
        self.properties.append(f'<property value="{number(value)}">{name}</property>')
        return name

    def add(self, tag: str, name: str, body: str) -> str:
        self.components.append(f'<{tag} name="{name}">{body}</{tag}>')
        return name

    def function(self, name: str, body: str, rest: str = "") -> str:
        return self.add("fcs_function", name, f"<function>{operand(body)}</function>{rest}")

    def text(self) -> str:
        lines = [*self.properties, f'<channel name="{self.name}">', *self.components, "</channel>"]
        return f'<system name="{self.name}">\n  ' + "\n  ".join(lines) + "\n</system>\n"
