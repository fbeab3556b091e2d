"""The comparison as text, and as a page of plots."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from plotly.subplots import make_subplots

from stillfly_flight.aerodynamics.constants import FITTED
from stillfly_flight.validation.comparison import (
    CLIMB,
    MARGIN,
    Figure,
    band_width,
    medians,
    within_band,
)

_UNITS = {MARGIN: "points", CLIMB: "ft/min"}
_COLUMNS = 4


def lines(figures: Sequence[Figure], constants: dict[str, float]) -> Iterator[str]:
    """`figures` have each aircraft left out, and `constants` are fitted to them all."""
    held = within_band(figures)
    yield "Each aircraft is left out of the constants and the bands. A model transcribed the"
    yield "references from public copies, or recalled them: see the files in this package."
    for quantity, (error, size) in medians(figures).items():
        unit, own = _UNITS.get(quantity, "%"), [f for f in figures if f.quantity == quantity]
        title = f"\n{quantity}: median error {error:+.1f} {unit}, median size {size:.1f} {unit}"
        banded = (own[0].aircraft, quantity) in held
        yield title + (f", band width {band_width(figures, quantity):.3f}" if banded else "")
        yield f"  {'aircraft':16}{'reference':>11}{'ours':>11}{'error':>9}"
        for f in own:
            remark = "" if held.get((f.aircraft, quantity), True) else "  outside the band"
            remark += "" if f.counts else "  calibrated, so not counted"
            yield f"  {f.aircraft:16}{f.reference:11.4g}{f.ours:11.4g}{f.error:+9.1f}{remark}"
    inside = sum(held.values())
    yield f"\nThe 90 % bands hold {inside} of {len(held)} references: {inside / len(held):.1%}."
    for name, used in asdict(FITTED).items():
        yield f"{name}: {used:g} is in use, and all the aircraft give {constants[name]:.3f}."


def draw(figures: Sequence[Figure], path: Path) -> None:
    """Ours against the reference, with a plot for each quantity, in a page that works offline."""
    quantities = list(medians(figures))
    rows = math.ceil(len(quantities) / _COLUMNS)
    page = make_subplots(
        rows, _COLUMNS, subplot_titles=quantities, x_title="Reference", y_title="Ours"
    )
    for index, quantity in enumerate(quantities):
        place = {"row": index // _COLUMNS + 1, "col": index % _COLUMNS + 1}
        own = [figure for figure in figures if figure.quantity == quantity]
        x, y = [f.reference for f in own], [f.ours for f in own]
        ends = [min(*x, *y), max(*x, *y)]
        page.add_scatter(x=ends, y=ends, mode="lines", line_color="#bbb", hoverinfo="skip", **place)
        names = [f.aircraft for f in own]
        page.add_scatter(
            x=x, y=y, text=names, name="", mode="markers", marker_color="#0b6aa2", **place
        )
    page.update_layout(
        title="Stillfly's aerodynamics beside real aircraft, each left out of the fit",
        showlegend=False,
        height=300 * rows,
        template="plotly_white",
    )
    page.write_html(path)
