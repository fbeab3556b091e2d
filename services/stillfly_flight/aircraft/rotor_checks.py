"""What a study may ask of an aircraft with rotors, and of one without. Light to import."""

from collections.abc import Sequence
from typing import Any

from stillfly.errors import InputError
from stillfly_flight.geometry.layout import Geometry
from stillfly_flight.geometry.multirotor import Multirotor
from stillfly_flight.spec import columns
from stillfly_flight.spec.manoeuvre import HOVERING, Manoeuvre


def with_usual_type(block: Any) -> Any:
    """The model's block, with its aircraft's type of manoeuvre unless it has its own."""
    aircraft = block.get("aircraft") if isinstance(block, dict) else None
    if not isinstance(aircraft, Geometry | Multirotor) or not aircraft.manoeuvre.type:
        return block
    if not isinstance(flown := block.get("manoeuvre", {}), dict) or "type" in flown:
        return block
    return {**block, "manoeuvre": {**flown, "type": aircraft.manoeuvre.type}}


def check_flight(
    lifted: Geometry | Multirotor | None, manoeuvre: Manoeuvre, for_loops: Sequence[str]
) -> None:
    """`lifted` is the aircraft, if it has rotors.

    `for_loops` are given keys that only a wing reads.
    """
    kind = manoeuvre.type
    if manoeuvre.on_rotors and lifted is None:
        raise InputError(
            f"a {kind} needs rotors, and this aircraft has none: give its geometry `rotors` or a "
            "`frame`",
            ("manoeuvre", "type"),
        )
    if isinstance(lifted, Multirotor):
        if kind not in (flown := (*HOVERING, "forward-flight")):
            raise InputError(
                f"a {kind} needs a wing, and this aircraft has none; it can fly {', '.join(flown)}",
                ("manoeuvre", "type"),
            )
        for key in ["flaps"] * bool(manoeuvre.flaps) + ["gear"] * (manoeuvre.gear == "down"):
            raise InputError(f"this aircraft has no {key} to lower", ("manoeuvre", key))
    if not manoeuvre.on_rotors:
        return
    if kind not in HOVERING and not manoeuvre.airspeed:
        raise InputError(f"a {kind} needs an airspeed", ("manoeuvre", "airspeed"))
    for key in for_loops:
        raise InputError("is for flight on a wing, and does nothing on rotors", (key,))


def output_names(lifted: Geometry | Multirotor | None, manoeuvre: Manoeuvre) -> list[str]:
    """Those that rotors add."""
    if lifted is None:
        return []
    names = [name for name in columns.ROTOR_OUTPUTS if lifted.battery or name != "endurance"]
    return names + list(columns.ROTOR_BORNE_OUTPUTS if manoeuvre.on_rotors else ())
