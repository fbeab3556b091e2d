"""The plots and phrases that the reports of sweeps and optimisations share."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

from stillfly.result import Figure
from stillfly.studies.states import Rows
from stillfly_optimizer.exploration import Exploration
from stillfly_optimizer.variables import Variable, is_number

MOST_POINTS = 5000
MOST_AXES = 20
MOST_PAIRS = 6


def short_name(spec: Exploration, name: str) -> str:
    """A path without the keys that tell a reader nothing."""
    if name in spec.short_names.values() and "design." in name:
        return name.rpartition(".")[2]
    return name.removeprefix("components.")


def label(spec: Exploration, name: str, units: Mapping[str, str]) -> str:
    return short_name(spec, name) + (f" ({units[name]})" if units.get(name) else "")


def amount(value: Any, unit: str = "") -> str:
    """A value in a sentence. One just short of 1 keeps the digits that show how short."""
    if not is_number(value):
        return "undefined" if value is None else str(value)
    digits = min(15, 2 - math.floor(math.log10(1 - value))) if 0.99 < value < 1 else 4
    text = f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.{digits}g}"
    return f"{text} {unit}".strip()


def spans(spec: Exploration, front: Rows, units: Mapping[str, str]) -> str:
    """What each objective covers on a front."""
    parts = []
    for name in spec.objectives:
        low, high = (amount(end(row[name] for row in front)) for end in (min, max))
        span = low if low == high else f"from {low} to {high}"
        parts.append(f"{short_name(spec, name)} {span} {units.get(name, '')}".rstrip())
    return ", ".join(parts)


def axes(x: str, y: str) -> dict[str, Any]:
    return {"xaxis": {"title": {"text": x}}, "yaxis": {"title": {"text": y}}}


def thinned(rows: Rows) -> tuple[Rows, str]:
    """No more rows than a browser draws with ease, and a sentence if some were left out."""
    if len(rows) <= MOST_POINTS:
        return rows, ""
    shown = [rows[i * len(rows) // MOST_POINTS] for i in range(MOST_POINTS)]
    return shown, f" {len(shown):,} of the {len(rows):,} designs are drawn."


def _points(rows: Rows, x: str, y: str, name: str, marker: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": [row.get(x) for row in rows],
        "y": [row.get(y) for row in rows],
        "text": [f"design {row['design']}" for row in rows],
        "marker": marker,
    }


def _around(
    front: Rows, rows: Rows, names: dict[str, str], spec: Exploration, units: Mapping[str, str]
) -> dict[str, Any]:
    """Axes that begin on the front and its neighbours, among which the trade can be seen."""
    layout = axes(*(label(spec, name, units) for name in names.values()))
    for axis, name in names.items():
        values = [row[name] for row in front if math.isfinite(row[name])]
        if values and (room := (max(values) - min(values)) / 2):
            drawn = [*values, *(row[name] for row in rows if is_number(row.get(name)))]
            low = max(min(values) - room, min(drawn) - room / 10)
            layout[axis]["range"] = [low, min(max(values) + room, max(drawn) + room / 10)]
    return layout


def trade_offs(
    spec: Exploration, rows: Rows, front: Rows, units: Mapping[str, str], note: str = ""
) -> list[Figure]:
    """A linked scatter plot for each pair of objectives, with the front marked."""
    dots: dict[str, Any] = {"size": 5, "opacity": 0.5}
    if not all(row.get("feasible", True) for row in rows):
        dots["symbol"] = ["circle" if row["feasible"] else "x-thin-open" for row in rows]
        note = f" A cross misses the requirements.{note}"
    return [
        Figure(
            f"{short_name(spec, y)} against {short_name(spec, x)}",
            [
                _points(rows, x, y, "designs", dots),
                _points(thinned(front)[0], x, y, "front", {"size": 9, "symbol": "diamond"}),
            ],
            _around(front, rows, {"xaxis": x, "yaxis": y}, spec, units),
            "No feasible design here beats one of the front in an objective without losing in "
            f"another. Double-click to see all designs.{note}",
            link="designs",
        )
        for y, x in list(combinations(spec.objectives, 2))[:MOST_PAIRS]
    ]


def parallel_coordinates(
    spec: Exploration, rows: Rows, results: Sequence[str], units: Mapping[str, str], note: str = ""
) -> Figure:
    """A line for each design, through its variables and then its results."""
    names = [*list(spec.variables)[: MOST_AXES - len(results)], *results]
    dimensions = [
        _dimension(
            label(spec, name, units), [row.get(name) for row in rows], spec.variables.get(name)
        )
        for name in dict.fromkeys(names)
    ]
    colours = _dimension("", [row.get(results[0]) for row in rows], None)["values"]
    return Figure(
        "Variables and results",
        [{"type": "parcoords", "dimensions": dimensions, "line": {"color": colours}}],
        caption=f"A line is a design, coloured by {results[0]}.{note}",
        link="designs",
    )


def _dimension(title: str, cells: list[Any], variable: Variable | None) -> dict[str, Any]:
    if variable and variable.log:
        # One at a time, a path also takes the study's own value, which may be unset or zero.
        logs = [math.log10(cell) if is_number(cell) and cell > 0 else None for cell in cells]
        return {"label": f"log10 {title}", "values": logs}
    if all(cell is None or is_number(cell) for cell in cells):
        values = [cell if cell is not None and math.isfinite(cell) else None for cell in cells]
        return {"label": title, "values": values}
    places = {text: place for place, text in enumerate(dict.fromkeys(map(str, cells)))}
    return {
        "label": title,
        "values": [places[str(cell)] for cell in cells],
        "tickvals": list(places.values()),
        "ticktext": list(places),
    }
