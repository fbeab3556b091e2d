"""Write the laws of an aircraft on its rotors as JSBSim functions, with one in force at a time.

A steady wind changes only which motion through the air is wanted. So the air is at rest, and the
errors are measured from a point that moves through it as the ground does, or along the path.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.constants import DEG
from stillfly_flight.control.feedback import INTEGRATED, SCALES, SIGNALS, Feedback
from stillfly_flight.control.sensors import TURN_RATE
from stillfly_flight.failures.condition import Condition, Settings
from stillfly_flight.jsbsim.elements import System, clip, formula, product, weighted
from stillfly_flight.jsbsim.sensing import Sensing
from stillfly_flight.trim.rotor_borne import RotorTrim
from stillfly_flight.vehicle import Vehicle

_AT = "stillfly/law"
PLACE = tuple(f"stillfly/off-{name}-ft" for name in ("along", "across", "down"))
"""The error of place: along the manoeuvre's heading, to its right, and down."""
_SPEED = tuple(name.replace("-ft", "-fps") for name in PLACE)
_COS, _SIN = f"{_AT}/cos-heading", f"{_AT}/sin-heading"
_SENSED = {
    "bank": ("attitude/phi-rad", "attitude"),
    "pitch": ("attitude/theta-rad", "attitude"),
    **{axis: (f"velocities/{axis}-rad_sec", "rates") for axis in "pqr"},
}
# An integral stops at this many of its scales.
_MOST_INTEGRAL = 6.0


@dataclass(frozen=True)
class RotorLaw:
    start_s: float
    believed: Condition
    trim: RotorTrim
    holds_heading: bool
    feedbacks: list[Feedback]
    """For rates of turn in equal steps from zero to the trim's. The nearest is in force."""
    lean: tuple[float, float] = (0.0, 0.0)
    """The bank and pitch in rad that meet the wind at the first heading, if it turns freely."""


def hand_over(index: int) -> Settings:
    """The new trim takes the place of what the integrals had found."""
    return [(f"{_AT}/index", index), *((f"{_AT}/sum-{name}", 0.0) for name in INTEGRATED)]


def write_laws(
    system: System,
    vehicle: Vehicle,
    laws: Sequence[RotorLaw],
    sensing: Sensing,
    start: RotorTrim,
    heading: float,
    time_step: float,
) -> dict[str, str]:
    """Each effector's demand. The flight starts from `start`, at `heading` in rad."""
    sensing.declare(system)
    signals = _errors(system, sensing, start, heading)
    effectors = list(vehicle.effectors.values())
    at_once = np.array([time_step / (2 * each.lag_s + time_step) for each in effectors])
    sets = [
        (law, _sampled(feedback, at_once[list(law.trim.free)]))
        for law in laws
        for feedback in law.feedbacks
    ]
    chosen = _choose(system, laws)

    def in_force(write: Callable[[RotorLaw, Feedback], str]) -> str:
        bodies = [write(*each) for each in sets]
        return formula("switch", chosen, *bodies) if len(set(bodies)) > 1 else bodies[0]

    shares = {}
    for names in dict.fromkeys(names for _, feedback in sets for names in feedback.limits):
        excess = in_force(partial(_excess, names, [signals[name] for name in names]))
        share = system.function(f"{_AT}/{names[0]}-share", formula("quotient", 1, excess))
        for name in names:
            signals[name] = system.function(f"{_AT}/{name}-eased", product(share, signals[name]))
            shares[name] = share
    signals |= _integrals(system, shares, time_step)

    moved = sorted({index for law in laws for index in law.trim.free})
    lagged = {i: system.declare(f"{_AT}/lagged-{i}", start.commands[i]) for i in moved}
    demands = {effector.name: product(effector.setting) for effector in effectors}
    for index in moved:
        demands[effectors[index].name] = system.function(
            f"{_AT}/demand-{index}",
            in_force(partial(_demand, index, signals, lagged)),
            clip(*effectors[index].limits),
        )
    # The law follows each lag by its own model, since a true position would give a failure away.
    for index, name in lagged.items():
        kept = 1 - 2 * at_once[index]
        system.function(name, weighted([name, demands[effectors[index].name]], [kept, 1 - kept]))
    return demands


def _sampled(feedback: Feedback, at_once: Array) -> Feedback:
    """JSBSim's lags pass a share of a demand `at_once`, which the gains have to allow for."""
    loop = np.linalg.inv(np.eye(len(at_once)) + feedback.lag_gains * at_once)
    lag_gains = loop @ feedback.lag_gains * (1 - at_once)
    return replace(feedback, gains=loop @ feedback.gains, lag_gains=lag_gains)


def _errors(system: System, sensing: Sensing, start: RotorTrim, heading: float) -> dict[str, str]:
    """The property of each of `ERRORS`, though the attitude and the rates still hold their trim."""
    cos, sin = math.cos(heading), math.sin(heading)
    ground = [f"velocities/v-{axis}-fps" for axis in ("north", "east", "down")]
    for speed, place, row, wanted in zip(
        _SPEED, PLACE, ((cos, sin, 0), (-sin, cos, 0), (0, 0, 1)), start.velocity, strict=True
    ):
        system.function(speed, weighted(ground, row, -wanted))
        system.add("integrator", place, f'<input>{speed}</input><c1 type="trap">1</c1>')
    turned = formula("difference", "attitude/psi-rad", heading)
    system.function(_COS, formula("cos", turned))
    system.function(_SIN, formula("sin", turned))
    found = {"down": PLACE[2], "down-speed": _SPEED[2]}
    found["heading"] = system.function(f"{_AT}/heading", formula("atan2", _SIN, _COS))
    found |= _turned(system, "", *PLACE[:2]) | _turned(system, "-speed", *_SPEED[:2])
    for name, (source, quantity) in _SENSED.items():
        truth = product(source, DEG)
        read = sensing.measure(system, name, truth, quantity)
        perfect = read == truth
        found[name] = (
            source if perfect else system.function(f"{_AT}/{name}", product(read, 1 / DEG))
        )
    return found


def _turned(system: System, ending: str, along: str, across: str) -> dict[str, str]:
    """A vector in the axes of the aircraft's own heading."""
    bodies = {
        f"ahead{ending}": formula("sum", product(_COS, along), product(_SIN, across)),
        f"right{ending}": formula("difference", product(_COS, across), product(_SIN, along)),
    }
    return {name: system.function(f"{_AT}/{name}", body) for name, body in bodies.items()}


def _choose(system: System, laws: Sequence[RotorLaw]) -> str:
    """The property that counts, through all the laws' feedbacks, to the one in force."""
    index, first, options = system.declare(f"{_AT}/index", 0), 0, []
    for law in laws:
        steps = len(law.feedbacks) - 1
        edges = [abs(law.trim.spin) * (step + 0.5) / steps for step in range(steps)]
        passed = [formula("gt", formula("abs", TURN_RATE), edge) for edge in edges]
        options.append(formula("sum", first, *passed))
        first += len(law.feedbacks)
    if first == len(laws):
        return index
    return system.function(f"{_AT}/feedback", formula("switch", index, *options, 0))


def _excess(names: tuple[str, ...], inputs: list[str], _: RotorLaw, feedback: Feedback) -> str:
    rows = [weighted(inputs, row) for row in feedback.limits.get(names, np.zeros(0)).tolist()]
    return formula("max", 1, *rows) if rows else product(1)


def _integrals(system: System, shares: dict[str, str], time_step: float) -> dict[str, str]:
    """They are kept in the manoeuvre's axes, and nearly wait while their errors are eased."""
    sums, errors = {}, [*PLACE, f"{_AT}/heading"]
    for name, error in zip(INTEGRATED, errors, strict=True):
        total, most = system.declare(f"{_AT}/sum-{name}", 0), SCALES[f"{name}-integral"]
        more = product(time_step, error, *[shares[name]] * 2) if name in shares else product(0)
        bounds = clip(-_MOST_INTEGRAL * most, _MOST_INTEGRAL * most)
        sums[f"{name}-integral"] = system.function(total, formula("sum", total, more), bounds)
    return sums | _turned(system, "-integral", sums["ahead-integral"], sums["right-integral"])


def _demand(
    index: int, signals: dict[str, str], lagged: dict[int, str], law: RotorLaw, feedback: Feedback
) -> str:
    trim = law.trim
    if index not in trim.free:
        return product(trim.commands[index])
    row = trim.free.index(index)
    gains, lag_gains = feedback.gains[row], feedback.lag_gains[row]
    of = dict(zip(SIGNALS, gains.tolist(), strict=True))
    held = zip(_SENSED, (trim.bank, trim.pitch, *trim.rates), strict=True)
    offset = trim.commands[index] + lag_gains @ trim.commands[list(trim.free)]
    offset += sum(of[name] * value for name, value in held)
    bank, pitch = law.lean
    leaning = [of["bank"] * bank + of["pitch"] * pitch, of["bank"] * pitch - of["pitch"] * bank]
    inputs = [*(signals[name] for name in SIGNALS), *(lagged[i] for i in trim.free), _COS, _SIN]
    return weighted(inputs, [*-gains, *-lag_gains, *leaning], offset)
