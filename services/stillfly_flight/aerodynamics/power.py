"""What running engines do to the airframe's coefficients."""

from __future__ import annotations

import math
from collections.abc import Sequence

from stillfly_flight.aerodynamics.terms import Polar, Variable, thrust
from stillfly_flight.propulsion.engines import InstalledEngine


def add_power(polar: Polar, engines: Sequence[InstalledEngine]) -> None:
    """Add the engines' terms, and give `polar.level` the thrust that meets its drag."""
    _add_blown_wing(polar, engines)
    rated = sum(engine.rating for engine in engines)
    drag = polar.coefficients(polar.level)["CD"]
    polar.level |= {thrust(i): drag * engine.rating / rated for i, engine in enumerate(engines)}


def _add_blown_wing(polar: Polar, engines: Sequence[InstalledEngine]) -> None:
    """The lift behind each propeller, whose loss rolls the aircraft towards a dead engine."""
    blown = {thrust(i): engine for i, engine in enumerate(engines) if engine.slipstream_lift}
    if not blown:
        return
    polar.variables["blown"] = Variable(inputs={k: e.slipstream_lift for k, e in blown.items()})
    polar.variables["blown-left"] = Variable(
        inputs={k: -e.y_ft / polar.span_ft * e.slipstream_lift for k, e in blown.items()}
    )
    lift = polar.curve("CL")
    polar.add("CL", "CL_blown", lift, "blown")
    if polar.induced_drag:
        polar.add("CD", "CD_blown", [(at, 2 * c) for at, c in polar.induced_drag], "blown")
    polar.add("Cl", "Cl_blown", [(at, c * math.cos(at)) for at, c in lift], "blown-left")
    polar.add("Cn", "Cn_blown", [(at, -c * math.sin(at)) for at, c in lift], "blown-left")
