"""Make the left and right surfaces of a JSBSim aircraft effectors of their own.

Such a file has one command for both. It is given the mean of the two sides' commands, and each
position that it then writes is moved by what its own side is asked beyond that mean. So nothing
changes while the sides move together, and the aircraft's own dampers go on working.
"""

import math
import re
from collections.abc import Collection
from xml.etree.ElementTree import Comment, Element

from stillfly_flight.jsbsim import wiring
from stillfly_flight.jsbsim.elements import formula, table
from stillfly_flight.vehicle import SYSTEM_SLOT, Effector, Vehicle, slot

SURFACES = ("elevator", "aileron", "rudder")
SIDES = {"left": -1, "right": 1}
_POSITION = re.compile(
    r"fcs/(?:left-|right-)?(elevator|aileron|rudder)(?:-left|-right)?-pos-(?:rad|norm)"
)


def side_named(position: str) -> str | None:
    return next((side for side in SIDES if side in position), None)


def mark_positions(root: Element) -> dict[str, list[str]]:
    """Leave a slot after the last control component that writes each position of each surface."""
    written: dict[str, list[str]] = {name: [] for name in SURFACES}
    for channel, component in reversed(wiring.components(root)):
        for position in wiring.writes(component):
            if (hit := _POSITION.fullmatch(position)) and position not in written[hit[1]]:
                place = list(channel).index(component)
                channel.insert(place + 1, Comment(position))
                if component.tag == "kinematic":
                    channel.insert(place, Comment(f"before {position}"))
                written[hit[1]].append(position)
    return written


def followers(root: Element, positions: list[str]) -> set[str]:
    """The positions that the aircraft works out from another of them."""
    return {
        position
        for position in positions
        if wiring.between(root, [other for other in positions if other != position], [position])
    }


def split(vehicle: Vehicle, name: str, apart: bool, following: Collection[str]) -> Vehicle:
    """A copy of the vehicle, with a left and a right effector in place of the surface `name`.

    If the sides are `apart`, a position that is named for a side belongs to it. Any other stands
    for the pair, and each side has half of it. `following` are those of `followers`.
    """
    whole, vehicle = vehicle.effectors[name], vehicle.model_copy(deep=True)
    # The right aileron rises when the left one falls.
    signs = {"left": 1, "right": -1 if name == "aileron" else 1}
    pair = {side: _half(whole, side, sign) for side, sign in signs.items()}
    asked = {side: formula("product", signs[side], pair[side].command) for side in pair}
    mean = formula("product", 0.5, formula("sum", *asked.values()))
    declared = [(each.command, 0.0) for each in pair.values()]
    for number, position in enumerate(whole.positions):
        owner = side_named(position) if apart else None
        rows = list(zip(whole.commands, whole.positions[position], strict=True))
        label = f"{name}-{number}"
        own, kept = f"stillfly/{label}/own", f"stillfly/{label}/kept"
        declared.append((kept, 0.0))
        parts, moved = [wiring.assignment(f"{label}/own", position, kept)], []
        for side in [owner] if owner else pair:
            mine = sorted((signs[side] * command, value) for command, value in rows)
            beyond = formula(
                "difference", table(pair[side].command, mine), table(whole.command, rows)
            )
            value = own if owner and position in following else formula("sum", own, beyond)
            moved.append(result := f"stillfly/{label}-{side}")
            parts += [wiring.assignment(f"{label}-{side}", value), slot(result)]
            pair[side].positions[result] = [at for _, at in mine]
            if position.endswith("-rad") if owner else not apart and position == whole.position:
                # Whichever way the file counts this angle, it is reported trailing edge down.
                sense = 1 if (mine[-1][1] - mine[0][1]) * _rise(whole) >= 0 else -1
                angle = formula("product", sense, result)
                parts.append(wiring.assignment(f"{side}-{name}-pos-rad", angle))
                pair[side].position = f"stillfly/{side}-{name}-pos-rad"
                pair[side].angles_deg = [sense * math.degrees(at) for _, at in mine]
        joined = formula("product", 1 / len(moved), formula("sum", *moved))
        parts.append(wiring.assignment(f"{label}/both", joined, position))
        vehicle.xml = vehicle.xml.replace(slot(position), "\n".join(parts))
        # A kinematic component moves on from its output, which must therefore be its own again.
        back = wiring.assignment(f"{label}/back", kept, position)
        vehicle.xml = vehicle.xml.replace(slot(f"before {position}"), back)
    mixer = wiring.system(
        f"{name}s", [wiring.assignment(f"{name}s", mean, whole.command)], declared
    )
    vehicle.xml = vehicle.xml.replace(slot(SYSTEM_SLOT), slot(SYSTEM_SLOT) + mixer)
    others = [each for each in vehicle.effectors.values() if each.name != name]
    ordered = sorted([*others, *pair.values()], key=lambda each: each.kind != "surface")
    vehicle.effectors = {each.name: each for each in ordered}
    vehicle.groups[name] = {pair[side].name: sign for side, sign in signs.items()}
    return vehicle


def _rise(surface: Effector) -> float:
    return surface.angles_deg[-1] - surface.angles_deg[0] if surface.angles_deg else 1.0


def _half(whole: Effector, side: str, sign: int) -> Effector:
    return whole.model_copy(
        update={
            "name": f"{side}_{whole.name}",
            "command": f"stillfly/{side}-{whole.name}-cmd-norm",
            "side": SIDES[side],
            "commands": sorted(sign * command for command in whole.commands),
            "angles_deg": [],
            "positions": {},
        }
    )
