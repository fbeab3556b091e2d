"""Lifting rotors of fixed pitch: what is installed, and the power that it takes.

A command is the share of its greatest thrust that a rotor gives in a hover, so its root s is the
share of full speed. With the axial flow c and the edgewise flow e in units of the greatest induced
velocity, blade-element theory gives the thrust s (2 s - c - i), and Glauert's momentum theory
i W, for an induced velocity i. The flow through the disc is taken as W^2 = e^2 + (s + c/3)^2,
which is right to first order in c and leaves nothing to iterate. `jsbsim.rotors` writes the same.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.geometry.discs import middle, reach, thrust_axis
from stillfly_flight.geometry.parts import Factors
from stillfly_flight.geometry.planform import Point
from stillfly_flight.geometry.rating import FT_LBF_S_PER_HP, INFLOW_RATIO, ratings
from stillfly_flight.geometry.rotors import RotorKeys
from stillfly_flight.rotorcraft import InstalledRotor, Rotorcraft

# Assumed: induced power over that of an ideal disc.
INDUCED_POWER = 1.15
# Assumed: a multirotor's drag area in ft2, as a power of its weight, and that of the booms and
# stopped blades of an aircraft with a wing, as a share of the discs' area.
_BODY_DRAG_FT2, _BOOM_DRAG = 0.127, 0.004
# Assumed: the drag area from above over that from ahead, and the share of it that is at the hubs.
_FROM_ABOVE, _AT_THE_HUBS = 2.0, 0.5
KW_PER_HP = 0.7457


def install_rotors(
    keys: RotorKeys, cg_ft: Point, weight_lb: float, winged: bool, factors: Factors
) -> Rotorcraft:
    """`cg_ft` is in the geometry's axes."""
    given = keys.lifting_rotors()
    centre, rotors = middle(given), []
    for name, rating in ratings(keys, factors.power).items():
        rotor = given[name]
        rotors.append(
            InstalledRotor(
                name=name,
                hub_ft=(cg_ft[0] - rotor.x, rotor.y - cg_ft[1], cg_ft[2] - rotor.z),
                axis=thrust_axis(rotor, centre),
                edgewise_drag=rotor.edgewise_drag,
                sense=rotor.sense,
                diameter_ft=rotor.diameter,
                speed_rad_s=rating.induced_fps / INFLOW_RATIO / (rotor.diameter / 2),
                **rating._asdict(),
            )
        )
    usual = _BOOM_DRAG * _disc_area(rotors) if winged else _BODY_DRAG_FT2 * weight_lb ** (2 / 3)
    area = factors.drag * (usual if keys.drag_area is None else keys.drag_area)
    found = Rotorcraft(
        rotors=rotors,
        drag_ft2=(area, area, _FROM_ABOVE * area),
        spin_drag_ft5=_AT_THE_HUBS * area * reach(given) ** 3,
    )
    if battery := keys.battery:
        found.battery_wh, found.efficiency = battery.usable * battery.energy, battery.efficiency
    return found


def _disc_area(rotors: list[InstalledRotor]) -> float:
    """Of them all, in ft2."""
    return sum(math.pi / 4 * rotor.diameter_ft**2 for rotor in rotors)


def flows(rotor: InstalledRotor, velocity: Array, rates: Array) -> tuple[Array, Array]:
    """The axial flow, positive in a climb, and the edgewise flow, over the induced velocity.

    The aircraft's `velocity` through the air in ft/s and its `rates` in rad/s are (samples, 3).
    """
    local = (velocity + rates @ np.cross(np.eye(3), rotor.hub_ft)) / rotor.induced_fps
    axial = local @ rotor.axis
    return axial, np.sqrt(np.maximum((local**2).sum(axis=1) - axial**2, 0.0))


def shaft_power_kw(
    craft: Rotorcraft, commands: Mapping[str, Array], velocity: Array, rates: Array, sigma: float
) -> float:
    """The mean over some samples, as for `flows`. `sigma` is the density over that at sea level.

    A rotor takes induced, climb and profile power, and gives none back.
    """
    total = sum(hp * commands[name].mean() for name, hp in craft.engines_hp.items())
    for rotor in craft.rotors:
        speed, (axial, edge) = np.sqrt(commands[rotor.name] + 1e-12), flows(rotor, velocity, rates)
        axial = np.maximum(axial, -speed)
        through = np.hypot(edge, speed + axial / 3)
        induced = speed * (2 * speed - axial) / (speed + through)
        ideal_hp = rotor.thrust_lb * rotor.induced_fps / FT_LBF_S_PER_HP
        loss = min(INDUCED_POWER, rotor.power_hp / ideal_hp)
        profile = speed * (speed**2 + 4.65 * (INFLOW_RATIO * edge) ** 2)
        power = induced * through * (loss * induced + axial) * ideal_hp
        power += profile * (rotor.power_hp - loss * ideal_hp)
        total += sigma * np.maximum(power, 0.0).mean()
    return KW_PER_HP * float(total)
