"""An aircraft from a full set of derivatives, with no geometry but its reference sizes."""

from __future__ import annotations

import math

from stillfly.errors import InputError
from stillfly_flight.aerodynamics import stall
from stillfly_flight.aerodynamics.derivatives import GROUPS
from stillfly_flight.aerodynamics.high_lift import plain_flap_drag
from stillfly_flight.aerodynamics.terms import EFFECTIVE_ANGLE, Polar, Variable, position
from stillfly_flight.aircraft.airframe import Airframe, file_name
from stillfly_flight.aircraft.assembly import assemble, balance_of, flight_air, max_lift_of
from stillfly_flight.aircraft.given import Centre, DerivativeAircraft
from stillfly_flight.spec.derivatives import SLOPES
from stillfly_flight.spec.manoeuvre import Manoeuvre
from stillfly_flight.tables import look_up

# Assumed, where the user gives nothing else.
_LIFT_SLOPE, _PARASITE_DRAG, _LENGTH_OVER_SPAN = 5.0, 0.035, 0.8
# Assumed: each control's share of the wing's area, and its flow angle by alpha and by sideslip.
_CONTROLS = {
    "elevator": (0.2, (0.6, 0.0)),
    "aileron": (0.35, (1.0, 0.0)),
    "rudder": (0.12, (0.0, -1.0)),
}
_UNIMPORTANT = ("CL_q", "CY_p", "CY_r", "CY_da")


def from_derivatives(aircraft: DerivativeAircraft, manoeuvre: Manoeuvre) -> tuple[Airframe, float]:
    """The aircraft, and the airspeed in kt. Unless it is given `Cm_0`, it is in trim there."""
    if manoeuvre.flaps:
        raise InputError(
            "give the derivatives of the flaps' setting instead", ("manoeuvre", "flaps")
        )
    own, size = aircraft.aerodynamics, aircraft.reference
    notes: list[str] = []
    centre = aircraft.mass.centre or Centre.model_construct()
    cg = centre.x, centre.y, centre.z
    balance = balance_of(aircraft, None, cg, size.span, _LENGTH_OVER_SPAN * size.span, notes)
    greatest = max_lift_of(own, notes)
    air, airspeed = flight_air(manoeuvre, balance.weight_lb / size.area / greatest, notes)
    drag = own.parasite_drag or _PARASITE_DRAG
    if own.parasite_drag is None and "CD_0" not in aircraft.given:
        notes.append(f"the parasite drag is taken as {drag}; give `aerodynamics.parasite_drag`")

    # The usual curves, which the user's values then reshape.
    lift, attached = stall.lift_curve(lambda at: _LIFT_SLOPE * at, greatest)
    needed = balance.weight_lb / (air.dynamic_pressure * size.area)
    alpha = min(needed, stall.LINEAR_LIFT * greatest) / _LIFT_SLOPE
    polar = Polar(
        area_ft2=size.area,
        span_ft=size.span,
        chord_ft=size.chord,
        cg_ft=(centre.x, 0.0, centre.z),
        level={"alpha": alpha, "mach": air.mach},
        attached=attached,
    )
    induced = size.area / (math.pi * size.span**2 * own.span_efficiency)
    polar.add("CL", "CL", lift)
    polar.add(
        "CD", "CD", stall.drag_curve(lambda at: drag + induced * (_LIFT_SLOPE * at) ** 2, attached)
    )
    polar.add("Cm", "Cm", stall.moment_curve(lambda at: alpha - at, attached))
    # The side force stands across the body, and so has a share along the wind.
    side = own.values.get("CY_beta", look_up(own.rows("CY_beta") or [(0, 0)], math.degrees(alpha)))
    polar.add("CD", "CD_beta2", abs(side), "beta", "beta")

    airframe = Airframe(
        name=file_name(aircraft.name or "aircraft"),
        balance=balance,
        polar=polar,
        figures={"parasite_drag": own.values.get("CD_0", drag)},
        warnings=notes,
    )
    airframe.surfaces, airframe.groups = aircraft.effectors()
    _add_controls(airframe)
    absent = [
        name
        for name in SLOPES
        if name not in (*aircraft.given, *_UNIMPORTANT)
        and GROUPS.get(name.split("_")[1], "elevator") in aircraft.control_names
    ]
    if absent:
        airframe.warnings.append(f"these derivatives are not given, and are 0: {', '.join(absent)}")
    return assemble(airframe, aircraft, own, manoeuvre), airspeed


def _add_controls(airframe: Airframe) -> None:
    """Their own drag and how they float. Their derivatives come with the user's other values."""
    for group, members in airframe.groups.items():
        area, flow = _CONTROLS[group]
        for name in members:
            airframe.flow_angles[name] = flow
            airframe.polar.variables[name] = Variable(
                inputs={position(name): 1.0}, shape=EFFECTIVE_ANGLE
            )
            airframe.polar.add(
                "CD", f"CD_{name}2", plain_flap_drag(0.25, area / len(members)), name, name
            )
