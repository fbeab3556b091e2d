"""The masses of rotors and of their battery."""

from __future__ import annotations

from collections.abc import Collection

from stillfly_flight.geometry.discs import middle
from stillfly_flight.geometry.rating import ratings
from stillfly_flight.geometry.rotors import RotorKeys

# Assumed: a motor with its controller, blades as a power of the diameter in ft, and a battery pack.
DRIVE_LB_PER_HP = 0.74
BLADES_LB, BLADES_EXPONENT = 0.068, 2.5
BATTERY_WH_PER_LB = 72.0


def rotor_lumps(
    keys: RotorKeys, loads: Collection[str], room_lb: float | None = None
) -> list[tuple[float, float, float, float]]:
    """The lb and the x, y and z in ft of each rotor, and then of the battery.

    The battery is left out if one of the `loads` has that name. Estimates shrink to fit `room_lb`.
    """
    rotors = keys.lifting_rotors()
    if not rotors:
        return []
    estimates = {
        name: DRIVE_LB_PER_HP * rating.power_hp + BLADES_LB * rotor.diameter**BLADES_EXPONENT
        for (name, rotor), rating in zip(rotors.items(), ratings(keys).values(), strict=True)
        if rotor.mass is None
    }
    energy = keys.battery.energy if keys.battery and "battery" not in loads else 0.0
    estimated, share = sum(estimates.values()) + energy / BATTERY_WH_PER_LB, 1.0
    if room_lb is not None and estimated:
        given = sum(rotor.mass or 0.0 for rotor in rotors.values())
        share = min(max(room_lb - given, 0.0) / estimated, 1.0)
    lumps = [(r.mass or share * estimates[name], r.x, r.y, r.z) for name, r in rotors.items()]
    return [*lumps, (share * energy / BATTERY_WH_PER_LB, *middle(rotors))]
