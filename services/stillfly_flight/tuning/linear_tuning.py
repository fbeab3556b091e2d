"""Choose gains on the linear model: Ziegler-Nichols, then several starts with exact gradients."""

import math
from collections.abc import Collection, Iterator

import numpy as np
from scipy.optimize import minimize

from stillfly.arrays import Array
from stillfly_flight.control.loops import WASHOUT_S, YAW_DAMPER, Loop
from stillfly_flight.tuning.closed_loop import (
    ERROR_SIZE,
    KD,
    KI,
    KP,
    LAG,
    LEAD,
    ClosedLoop,
    crossings,
)

IDLE = (0.0, 0.0, 0.0, 1.0, 1.0)
_TIME_CONSTANTS_S = (0.05, 10.0)
_GAIN_MARGIN = 1.41  # 3 dB
_SLUGGISH_PER_S = 0.03
_RESTRAINT = 0.02

# Ziegler and Nichols aim at a quarter decay, which is too lively for a start.
_BACK_OFF = (0.5, 0.2, 0.5, 1.0, 1.0)
# kp, ki and kd that suit most aircraft, since controls are measured in full deflections.
_USUAL = {
    "airspeed_by_elevator": (0.05, 0.007, 0.15),
    "pitch_by_elevator": (0.06, 0.02, 0.02),
    "climb_rate_by_throttle": (4e-4, 1e-4, 4e-4),
    "sideslip_by_rudder": (0.08, 0.08, 0.06),
    "turn_rate_by_rudder": (0.1, 0.1, 0.0),
    "bank_by_aileron": (0.12, 0.1, 0.04),
    "turn_by_aileron": (0.1, 0.03, 0.1),
}

# Other starts for the bank loop, as factors on Ziegler-Nichols. Where bank answers the control
# through the Dutch roll, the best loop may be slow and lagged, or damp with the opposite sign.
_BANK_STARTS = (
    (0.3, 0.05, 0.0, 0.3, 3.0),
    (0.5, 0.1, -1.0, 1.0, 1.0),
    (2.0, 0.3, 3.0, 1.0, 0.2),
)
# The gains of the loop to try with a notch, at half the Dutch roll's frequency.
_NOTCH_GAINS = (0.3, 0.8, 2.0)


def _rolls_by_yawing(loop: Loop) -> bool:
    return loop.aim == "bank" and loop.channel != "aileron"


def tuned_columns(loop: Loop, loops: list[Loop], wide: bool = False) -> tuple[int, ...]:
    """As in the thesis the lead-lag is for bank without ailerons, unless the search is `wide`."""
    if _rolls_by_yawing(loop) or (wide and not loop.damper):
        return (KP, KI, KD, LEAD, LAG)
    if loop.holds == "sideslip" and YAW_DAMPER in loops:
        return (KP, KI)
    return {"yaw_rate": (KP,), "turn_rate": (KP, KI)}.get(loop.holds, (KP, KI, KD))


def _sense(system: ClosedLoop, loop: Loop) -> float:
    """The sign of what the loop holds in answer to its control, once the first swing is over."""
    usual = -1.0 if loop.channel == "rudder" and loop.holds != "sideslip" else 1.0
    usual = -1.0 if loop.holds == "pitch" else usual
    return usual * system.senses.get(loop.channel, 1.0)


def _only_tuned(system: ClosedLoop, loop: Loop, row: Array) -> Array:
    tuned = tuned_columns(loop, system.loops)
    return np.array([row[i] if i in tuned else IDLE[i] for i in range(len(IDLE))])


def ziegler_nichols(system: ClosedLoop, gains: Array, index: int) -> Array:
    """Ziegler and Nichols's PID rule, from the gain and period at which P alone oscillates.

    `gains` is (loops, 5), and the answer is the row for loop `index`.
    """
    loop = system.loops[index]
    probe = gains.copy()
    probe[index] = (1.0, 0.0, 0.0, WASHOUT_S, WASHOUT_S)
    response = system.response(probe, index)
    sense = _sense(system, loop)
    if loop.damper:
        return np.array([sense * 0.02, 0.0, 0.0, WASHOUT_S, WASHOUT_S])
    # A loop that no gain makes oscillate is given the gain that saturates at ten times its error.
    ceiling = 0.1 / ERROR_SIZE[loop.holds]
    oscillations = [
        (-1 / (sense * z.real), frequency)
        for frequency, z in crossings(response, response.imag)
        if sense * z.real < 0 and frequency > 0.1
    ]
    ultimate, frequency = min(oscillations, default=(ceiling, 1.0))
    period = 2 * math.pi / frequency
    kp = sense * 0.6 * min(ultimate, ceiling)
    return _only_tuned(system, loop, np.array([kp, 2 * kp / period, kp * period / 8, 1.0, 1.0]))


def starting_gains(system: ClosedLoop, given: Array, free: Collection[int]) -> list[Array]:
    """Two starts, the cheaper first, of Ziegler-Nichols backed off, usual gains and a notch."""
    classic, usual = given.copy(), given.copy()
    for index in free:
        loop = system.loops[index]
        row = ziegler_nichols(system, usual, index)
        classic[index] = usual[index] = row * _BACK_OFF
        if loop.name in _USUAL:
            gains = np.array([*(_sense(system, loop) * k for k in _USUAL[loop.name]), 1.0, 1.0])
            usual[index] = _only_tuned(system, loop, gains)
    starts = [classic, usual]
    starts += [notched(system, usual, i) for i in free if _rolls_by_yawing(system.loops[i])]
    return sorted(starts, key=lambda gains: system.cost(gains)[0])[:2]


def notched(system: ClosedLoop, gains: Array, index: int) -> Array:
    """`gains` with a bank loop whose two zeros lie near the Dutch roll, which it rolls through."""
    frequency = system.dutch_roll_rad_s
    shape = _sense(system, system.loops[index]) * np.array([0.6 * frequency, frequency**2, 1.0])
    probe = gains.copy()
    probe[index] = (*shape, 2 / frequency, max(0.15 / frequency, _TIME_CONSTANTS_S[0]))
    unit = 1 / system.gain_at(probe, index, 0.5 * frequency)
    scaled = [probe.copy() for _ in _NOTCH_GAINS]
    for each, gain in zip(scaled, _NOTCH_GAINS, strict=True):
        each[index, [KP, KI, KD]] *= gain * unit
    return min(scaled, key=lambda each: system.cost(each)[0])


class Coordinates:
    """Gains as numbers of like size: logarithmic when large, and able to pass through zero."""

    def __init__(
        self, loops: list[Loop], reference: Array, free: Collection[int], wide: bool = False
    ) -> None:
        self.mask = np.zeros(reference.shape, dtype=bool)
        for index in free:
            self.mask[index, list(tuned_columns(loops[index], loops, wide))] = True
        columns = np.nonzero(self.mask)[1]
        self._is_time = columns >= LEAD
        typical = np.abs(reference[:, [KP]]) * (0.5, 0.05, 0.3, 0, 0)
        self._unit = np.where(self._is_time, 1.0, typical[self.mask])
        times = tuple(map(math.log, _TIME_CONSTANTS_S))
        self.bounds = [times if is_time else (-6.0, 6.0) for is_time in self._is_time]
        usual = np.array([loop.name in _USUAL for loop in loops])[np.nonzero(self.mask)[0]]
        self._modest = np.where(usual, np.abs(self.encode(reference)), math.inf)

    def excess(self, z: Array) -> Array:
        """How far the everyday loops' gains have grown beyond the reference."""
        excess: Array = np.sign(z) * np.maximum(np.abs(z) - self._modest, 0)
        return excess

    def encode(self, gains: Array) -> Array:
        values = gains[self.mask] / self._unit
        z = np.where(self._is_time, np.log(np.where(self._is_time, values, 1)), np.arcsinh(values))
        encoded: Array = np.clip(z, *np.array(self.bounds).T)
        return encoded

    def decode(self, z: Array, others: Array) -> Array:
        gains = others.copy()
        gains[self.mask] = self._unit * np.where(self._is_time, np.exp(z), np.sinh(z))
        return gains

    def slope(self, z: Array) -> Array:
        slope: Array = self._unit * np.where(self._is_time, np.exp(z), np.cosh(z))
        return slope


def descend(
    system: ClosedLoop,
    start: Array,
    coordinates: Coordinates,
    steps: int,
    effort: float | Array = 1.0,
    also: Array | None = None,
) -> tuple[float, Array]:
    """Minimise the cost, plus a little of the cost with the gains multiplied by `also`."""

    def objective(z: Array) -> tuple[float, Array]:
        gains = coordinates.decode(z, start)
        cost, gradient = system.cost(gains, effort)
        if also is not None:
            other_cost, other_gradient = system.cost(gains * also, effort)
            cost, gradient = cost + 0.2 * other_cost, gradient + 0.2 * also * other_gradient
        # Where the cost hardly cares, gains would drift up until a rate limit made them hunt.
        excess = coordinates.excess(z)
        slope = gradient[coordinates.mask] * coordinates.slope(z)
        return cost + _RESTRAINT * float(excess @ excess), slope + 2 * _RESTRAINT * excess

    found = minimize(
        objective,
        coordinates.encode(start),
        jac=True,
        method="L-BFGS-B",
        bounds=coordinates.bounds,
        options={"maxfun": steps, "ftol": 1e-4, "gtol": 5e-3, "maxcor": 20},
    )
    gains = coordinates.decode(found.x, start)
    return system.cost(gains, effort)[0], gains


def tune(system: ClosedLoop, given: Array, free: Collection[int]) -> Array:
    """The best gains for the loops `free`; the other rows of `given` are kept.

    Gains are (loops, 5), in the columns of `closed_loop` and the units of `sensors`.
    """
    start, second = starting_gains(system, given, free)
    coordinates = Coordinates(system.loops, start, free)
    cost, best = descend(system, start, coordinates, 100)
    if system.growth_rate(best) > -_SLUGGISH_PER_S:
        other = descend(system, second, Coordinates(system.loops, second, free), 100)
        cost, best = min((cost, best), other, key=lambda found: found[0])
    for index in free:
        loop = system.loops[index]
        if loop.aim != "bank" or (loop.channel == "aileron" and system.growth_rate(best) < 0):
            continue
        alone = Coordinates(system.loops, start, [index])
        rivals = [descend(system, each, alone, 20) for each in bank_rivals(system, best, index)]
        rival_cost, rival = min(rivals, key=lambda found: found[0])
        if rival_cost < cost - 0.01:
            cost, best = descend(system, rival, coordinates, 40)
        best = _widen_margin(system, best, index, alone)
    return best


def bank_rivals(system: ClosedLoop, gains: Array, index: int) -> Iterator[Array]:
    """`gains` with other starts for the bank loop, which is loop `index`."""
    reference = ziegler_nichols(system, gains, index)
    for factors in _BANK_STARTS:
        rival = gains.copy()
        rival[index] = _only_tuned(system, system.loops[index], reference * factors)
        yield rival
    if _rolls_by_yawing(system.loops[index]):
        yield notched(system, gains, index)


def _widen_margin(system: ClosedLoop, gains: Array, index: int, alone: Coordinates) -> Array:
    """The cheapest gains can lie close to instability. Give up some of the cost to get away."""
    raised = np.ones_like(gains)
    raised[index, [KP, KI, KD]] = _GAIN_MARGIN
    if not system.growth_rate(gains) < 0 <= system.growth_rate(gains * raised):
        return gains
    safer = descend(system, gains, alone, 25, also=raised)[1]
    affordable = system.cost(safer)[0] < system.cost(gains)[0] + math.log(2)
    return safer if affordable and system.growth_rate(safer) < 0 else gains
