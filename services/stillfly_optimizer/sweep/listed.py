"""Designs that the user lists, in a CSV file or inline."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, WithJsonSchema

from stillfly.errors import InputError, quote, under
from stillfly.language.spec import keys_of
from stillfly.reading.remarks import names_remarks
from stillfly.studies.study import study_class
from stillfly_optimizer.exploration import MAX_VARIABLES
from stillfly_optimizer.sweep.plan import MAX_DESIGNS, Plan
from stillfly_optimizer.variables import Values, Variable, is_number, look_up

if TYPE_CHECKING:
    from stillfly.studies.files import Source

LABEL = "label"
# What a spreadsheet calls a last row that is no design.
SUMMARY_LABELS = ("total", "totals", "sum", "average", "mean")

Designs = Annotated[
    list[dict[str, Any]],
    Field(min_length=1, max_length=MAX_DESIGNS),
    WithJsonSchema({"type": ["array", "string"], "items": {"type": "object"}}),
]


def resolve(document: dict[str, Any], source: Source) -> None:
    """Replace the name of a CSV file by its rows, with the units of the headings in the cells."""
    if not isinstance(document.get("designs"), str):
        return
    known = [LABEL, *_leaves(document.get("study"))]
    table = source.table(document["designs"], ("designs",), known)
    # A heading may also be a key that the study leaves at its default, or the end of a path.
    with under("study"):
        known += keys_of(study_class(document.get("study")))
    known += [path.rpartition(".")[2] for path in known]
    meant = [name for name in known if not names_remarks(name)]
    table.drop_remarks(meant, source.findings.warnings)
    for row in table.rows:
        for name, unit in table.units.items():
            if is_number(row[name]):
                row[name] = f"{row[name]!r} {unit}"
    document["designs"] = table.rows


def _leaves(node: Any, before: str = "") -> Iterator[str]:
    for key, value in node.items() if isinstance(node, dict) else ():
        if isinstance(value, dict):
            yield from _leaves(value, f"{before}{key}.")
        elif before or key != "kind":
            yield f"{before}{key}"


def variables(study: dict[str, Any], rows: list[Values]) -> dict[str, Variable]:
    found = {}
    for index, row in enumerate(rows):
        for path, value in row.items():
            if path != LABEL and path not in found:
                with under("designs", index, path):
                    found[path] = look_up(study, path, value)
                    if len(found) > MAX_VARIABLES:
                        raise InputError(f"designs may set {MAX_VARIABLES} paths")
    if not found:
        raise InputError("the designs set no path of the study", ("designs",))
    return found


def plan(paths: dict[str, Variable], rows: list[Values]) -> Plan:
    designs, blanks = [], 0
    for index, row in enumerate(rows):
        design = {}
        for path, given in row.items():
            if path != LABEL and given is not None:
                with under("designs", index, path):
                    design[path] = _read_cell(paths[path], given)
            blanks += path != LABEL and given is None
        designs.append(design)
    labels = [None if row.get(LABEL) is None else str(row[LABEL]) for row in rows]
    warnings = []
    if blanks:
        warnings.append(
            f"The designs have empty cells ({blanks:,}), which keep the study's values."
        )
    if (labels[-1] or "").casefold() in SUMMARY_LABELS:
        warnings.append(f"The last row, {labels[-1]!r}, is run as a design like the others.")
    columns = {LABEL: labels} if any(labels) else {}
    return Plan("listed", len(designs), lambda: iter(designs), columns, warnings)


def _read_cell(variable: Variable, given: Any) -> Any:
    value = variable.read(given)
    # A spreadsheet's `n/a` or `#REF!` would otherwise pass for a choice.
    if is_number(variable.baseline) and not is_number(value):
        raise InputError(f"expected a number, not {quote(given)}")
    return value
