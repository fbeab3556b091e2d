"""The linear model of an aircraft on its rotors, in axes that turn with its heading."""

import math
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.control.feedback import ERRORS
from stillfly_flight.plant import Plant
from stillfly_flight.trim.rotor_borne import RotorTrim, accelerations

_STEP = 1e-4


@dataclass(frozen=True)
class RotorLinear:
    a: Array
    """(ERRORS, ERRORS)"""
    b: Array
    """(ERRORS, the trim's free effectors)"""


def linearise_on_rotors(plant: Plant, trim: RotorTrim) -> RotorLinear:
    """In these axes a steady spin in still air has a model that does not change with time."""

    def rates_of(x: Array, commands: Array) -> Array:
        north, east, _, *speed, bank, pitch, heading, p, q, r = x.tolist()
        ahead, right, down = trim.velocity.tolist()
        air = np.add(speed, [ahead + heading * right, right - heading * ahead, down])
        found = accelerations(plant, air, bank, pitch, x[9:], commands)
        turn = (q * math.sin(bank) + r * math.cos(bank)) / math.cos(pitch)
        return np.array(
            [
                *(speed[0] + turn * east, speed[1] - turn * north, speed[2]),
                *(found[0] + turn * speed[1], found[1] - turn * speed[0], found[2]),
                *(p + turn * math.sin(pitch), q * math.cos(bank) - r * math.sin(bank), turn),
                *found[3:],
            ]
        )

    x = np.array([*[0.0] * 6, trim.bank, trim.pitch, 0.0, *trim.rates])
    steady = rates_of(x, trim.commands)
    a = np.zeros((len(ERRORS),) * 2)
    a[0, 1], a[1, 0] = trim.spin, -trim.spin
    for index, shift in list(enumerate(_STEP * np.eye(len(x))))[3:]:
        a[:, index] = (rates_of(x + shift, trim.commands) - steady) / _STEP
    steps = np.diag(np.where(trim.commands > 0.5, -_STEP, _STEP))
    b = [(rates_of(x, trim.commands + steps[i]) - steady) / steps[i, i] for i in trim.free]
    return RotorLinear(a, np.array(b).reshape(len(trim.free), len(ERRORS)).T)
