"""The mass, centre of gravity and inertias of an aircraft that has rotors and no wing."""

from __future__ import annotations

import math
from dataclasses import replace

from stillfly.errors import InputError
from stillfly_flight.geometry.discs import middle, reach
from stillfly_flight.geometry.multirotor import Multirotor
from stillfly_flight.mass.balance import Balance, Lump, as_flown, sum_lumps
from stillfly_flight.mass.rotors import rotor_lumps

# Assumed: arms, body and equipment over all that they carry, and the arms' share of that.
STRUCTURE_FRACTION = 0.35
ARMS_SHARE = 0.3
# Assumed: the most of a given empty mass that estimated rotors and battery take.
_MOST_ESTIMATED = 0.8
# Assumed: the body's mass lies this far out along x, y and z, as a share of the longest arm.
_BODY = (0.45, 0.45, 0.25)


def frame_balance(aircraft: Multirotor) -> Balance:
    """The aircraft as flown: what the file gives, estimates for the rest, and the mass factor."""
    given, rotors = aircraft.mass, aircraft.lifting_rotors()
    room = None if given.empty is None else _MOST_ESTIMATED * given.empty
    *lumps, (battery, *_) = rotor_lumps(aircraft, given.loads, room)
    parts = battery + sum(lump[0] for lump in lumps)
    loads = [load for _, load in sorted(given.loads.items())]
    empty = given.empty or parts + STRUCTURE_FRACTION * (parts + sum(load.mass for load in loads))
    if empty <= parts:
        raise InputError(
            f"{empty:.5g} lb leaves nothing beside the rotors' {parts:.5g} lb", ("mass", "empty")
        )
    x, y, z = centre = middle(rotors)
    arm = ARMS_SHARE * (empty - parts) / len(rotors) / 2
    for rotor in rotors.values():
        # Two lumps have the mass and the inertia of a uniform rod.
        for out in (0.5 - 1 / math.sqrt(12), 0.5 + 1 / math.sqrt(12)):
            lumps.append((arm, x + out * (rotor.x - x), y + out * (rotor.y - y), z))
    size = reach(rotors)
    lumps += _body(battery + (1 - ARMS_SHARE) * (empty - parts), centre, size)
    for load in loads:
        lumps += _body(load.mass, (load.x, 0.0, load.z), max(load.length, size / 2))
    found = replace(sum_lumps(lumps), empty_lb=empty)
    if given.inertia:
        found = replace(found, ixy=0.0, iyz=0.0)
    return as_flown(found, given.centre, given.inertia, aircraft.factors.mass)


def _body(mass_lb: float, centre: tuple[float, float, float], size_ft: float) -> list[Lump]:
    x, y, z = centre
    long, wide, high = (share * size_ft for share in _BODY)
    offsets = ((long, 0.0, 0.0), (0.0, wide, 0.0), (0.0, 0.0, high))
    return [
        (mass_lb / 6, x + sign * dx, y + sign * dy, z + sign * dz)
        for dx, dy, dz in offsets
        for sign in (-1, 1)
    ]
