"""The linear aircraft with its actuators and loops closed: its cost, gradient and margins."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.constants import DEG
from stillfly_flight.control.allocation import AXES
from stillfly_flight.control.loops import Loop
from stillfly_flight.control.sensors import SOURCES, Reading
from stillfly_flight.plant import STATES
from stillfly_flight.stability.linear_model import PHI, Linear, P, R, U, V, W
from stillfly_flight.trim.steady_flight import Trim

KP, KI, KD, LEAD, LAG = range(5)
"""The columns of a gain matrix, which has a row for each loop."""

# Errors that count equally in the cost, in each signal's unit (Bryson's rule).
ERROR_SIZE = {
    "bank": 1.0,
    "airspeed": 3.0,
    "sideslip": 2.0,
    "turn_rate": 0.7,
    "climb_rate": 250.0,
    "pitch": 1.0,
    "turn": 0.3,
}
# Effort is mostly rate. A heavy cost on distance from the new trim would reward rushing to it.
_CONTROL_SIZE = 0.5
_RATE_SIZE = 0.12  # of the rate limit
_YAW_RATE_SIZE = 2.0  # deg/s

# Upsets that every loop has to recover from, besides the failure itself.
_UPSETS = {U: 0.03, V: 2 / DEG, W: 1 / DEG, PHI: 3 / DEG}
_MISTRIM = 0.1
_LARGEST_ERROR = 3.0  # times ERROR_SIZE

# The cost covers 2 x 2**7 steps, 51 s. The second half counts more, as the verdict comes late.
_STEP_S = 0.2
_DOUBLINGS = (1.0,) * 7 + (30.0,)

# A root slower than this takes more than two minutes to double, and does not count as unstable.
UNSTABLE_PER_S = 0.005

_FREQUENCIES = np.geomspace(0.01, 100, 240)


@dataclass(frozen=True)
class Margins:
    """Neither is positive if the closed loop is unstable, whichever mode it is that grows."""

    gain_db: float | None
    """The least change of gain, up or down, that brings the loop to oscillate."""
    phase_deg: float | None
    crossover_rad_s: float | None


class ClosedLoop:
    """The state is the aircraft's, its drives' and slow sensors', then integrators and filters."""

    def __init__(
        self,
        linear: Linear,
        loops: Sequence[Loop],
        before: Trim,
        after: Trim,
        readings: Mapping[str, Reading],
    ) -> None:
        """The aircraft starts from the trim `before`. `readings` are by measured quantity."""
        self.loops = list(loops)
        drives = [d for d in linear.drives if any(loop.channel == d.channel for loop in loops)]
        read = {
            linear.rows[loop.holds] + offset: readings.get(source or "", Reading())
            for loop in loops
            for offset, source in enumerate(SOURCES[loop.holds])
        }
        lagged = [row for row, reading in read.items() if reading.lag_s]
        moved = STATES + len(drives)
        plant = moved + len(lagged)
        self.size = size = plant + 2 * len(loops)
        identity = np.eye(size)
        true = np.zeros((len(linear.jacobian), size))
        true[:, :moved] = np.array([*linear.jacobian.T[:STATES], *(d.column for d in drives)]).T
        self._integrators = slice(plant, plant + len(loops))
        self._filters = slice(plant + len(loops), size)
        self._actuators = slice(STATES, moved)
        self._integrator, self._filter = identity[self._integrators], identity[self._filters]
        self._passes = np.array([[0.0 if loop.damper else 1.0] for loop in loops])
        self.senses = {
            name: math.copysign(1, usual * linear.b[P + axis, linear.channels.index(name)])
            for name, (axis, usual) in AXES.items()
            if name in linear.channels
        }

        # Of the yawing motion alone, which is near enough for a start.
        stiffness = np.linalg.det(linear.a[np.ix_([V, R], [V, R])])
        self.dutch_roll_rad_s = math.sqrt(max(stiffness, 0.1))

        lags = np.array([drive.lag_s for drive in drives])
        driven = np.array([[loop.channel == d.channel for loop in loops] for d in drives], float)
        self._drive = driven / lags[:, None]
        self._open = np.zeros((size, size))
        self._open[:STATES] = true[:STATES]
        self._open[self._actuators, self._actuators] = np.diag(-1 / lags)
        sensed = true.copy()
        for state, row in enumerate(lagged, moved):
            self._open[state] = (true[row] - identity[state]) / read[row].lag_s
            sensed[row] = identity[state]
        for row, reading in read.items():
            sensed[row] *= reading.share
        rows = np.array([linear.rows[loop.holds] for loop in loops], dtype=int)
        self._error, self._error_rate = -sensed[rows], -sensed[rows + 1]

        # A loop is judged by what it is there to hold, which a stand-in holds only through another.
        sizes = np.array([[ERROR_SIZE.get(loop.aim, _YAW_RATE_SIZE)] for loop in loops])
        errors = true[[linear.rows[loop.aim] for loop in loops]] / sizes
        self._error_weight = errors.T @ errors
        # The drives of one channel share its cost.
        together = np.array([[d.channel == e.channel for e in drives] for d in drives], float)
        shares = 1 / together.sum(axis=1)
        self._control_weight = np.zeros((size, size))
        self._control_weight[self._actuators, self._actuators] = np.diag(shares) / _CONTROL_SIZE**2
        rates = np.array([drive.rate_per_s for drive in drives])
        self._rate_weight = (shares / (_RATE_SIZE * rates) ** 2)[:, None]

        def mistrim(controls: Array) -> Array:
            held = (controls * shares) @ driven * self._passes[:, 0]
            return np.concatenate([np.zeros(STATES), controls, np.zeros(len(lagged)), held, held])

        shifts = [before.controls[d.channel] - after.controls[d.channel] for d in drives]
        failure = mistrim(np.array(shifts))
        failure[:STATES] = (before.point - after.point)[:STATES] / linear.units
        # The linear model holds for small errors only, and a large one would drown out the rest.
        failure /= max(1.0, np.abs(errors @ failure).max() / _LARGEST_ERROR)
        starts = [failure, *(mistrim(row) for row in _MISTRIM * np.unique(together, axis=0))]
        starts += [identity[state] * upset for state, upset in _UPSETS.items()]
        self._starts = np.array(starts).T

    def _assemble(self, gains: Array) -> tuple[Array, Array, Array]:
        """The system matrix, and each filter's rate and each loop's output as rows on the state."""
        kp, ki, kd, lead, lag = gains.T[:, :, None]
        pid = kp * self._error + kd * self._error_rate + self._integrator
        filter_rate = (pid - self._filter) / lag
        output = self._passes * self._filter + lead * filter_rate
        a = self._open.copy()
        a[self._integrators] = ki * self._error
        a[self._filters] = filter_rate
        a[self._actuators] += self._drive @ output
        return a, filter_rate, output

    def matrix(self, gains: Array) -> Array:
        return self._assemble(gains)[0]

    def growth_rate(self, gains: Array) -> float:
        """The largest real part of any root, leaving out integrators that are switched off."""
        live = np.ones(self.size, dtype=bool)
        live[self._integrators] = gains[:, KI] != 0
        return float(np.linalg.eigvals(self.matrix(gains)[np.ix_(live, live)]).real.max())

    def effort_on(self, index: int, effort: float) -> Array:
        """An `effort` for `cost` that weighs the rate of loop `index`'s channel alone."""
        return np.where(self._drive[:, [index]], effort, 1.0)

    def cost(self, gains: Array, effort: float | Array = 1.0) -> tuple[float, Array]:
        """The log of the integral of squared errors and effort, and its exact gradient.

        The integral is a Lyapunov sum by Smith's doubling, cut off at a finite time so that
        unstable gains have a cost too. The gradient is the same sum run backwards.
        """
        a, filter_rate, _ = self._assemble(gains)
        identity = np.eye(self.size)
        rates = a[self._actuators]
        weighted_rates = effort * self._rate_weight * rates
        weight = self._error_weight + self._control_weight + rates.T @ weighted_rates
        with np.errstate(over="ignore", invalid="ignore"):
            half = np.linalg.inv(identity - _STEP_S / 2 * a)
            step = 2 * half - identity
            starts = half @ self._starts
            total = starts @ starts.T
            tape = []
            for share in _DOUBLINGS:
                moved = share * step.dot(total)
                tape.append((share, step, moved))
                total = total + moved.dot(step.T)
                step = step.dot(step)
            cost = float(np.vdot(weight, total))

            d_total, d_step = weight, np.zeros_like(a)
            for share, step, moved in reversed(tape):
                d_step = 2 * d_total.dot(moved) + d_step.dot(step.T) + step.T.dot(d_step)
                d_total = d_total + share * step.T.dot(d_total).dot(step)
            d_half = 2 * d_step + 2 * d_total @ starts @ self._starts.T
            d_a = _STEP_S / 2 * half.T @ d_half @ half.T
            d_a[self._actuators] += 2 * weighted_rates @ total

            lead, lag = gains[:, LEAD, None], gains[:, LAG, None]
            d_output = self._drive.T @ d_a[self._actuators]
            d_pid = (d_a[self._filters] + lead * d_output) / lag
            gradient = np.array(
                [
                    d_pid * self._error,
                    d_a[self._integrators] * self._error,
                    d_pid * self._error_rate,
                    d_output * filter_rate,
                    -d_pid * filter_rate,
                ]
            ).sum(axis=2)
        if not (cost > 0 and math.isfinite(cost + gradient.sum())):
            return 1e3, np.zeros_like(gains)
        return math.log(cost), gradient.T / cost

    def response(self, gains: Array, index: int) -> Array:
        """Loop `index`'s transfer function, broken at its output with the others closed."""
        a, _, outputs = self._assemble(gains)
        b = np.zeros(self.size)
        b[self._actuators] = self._drive[:, index]
        # Shifting the roots by a hair parts the repeated ones of idle integrators and filters.
        opened = a - np.outer(b, outputs[index]) - np.diag(1e-7 * np.arange(self.size))
        roots, vectors = np.linalg.eig(opened)
        residues = (outputs[index] @ vectors) * np.linalg.solve(vectors, b)
        response: Array = -(residues / (1j * _FREQUENCIES[:, None] - roots)).sum(axis=1)
        return response

    def gain_at(self, gains: Array, index: int, frequency: float) -> float:
        """The size of `response` at a frequency in rad/s."""
        return float(np.interp(frequency, _FREQUENCIES, np.abs(self.response(gains, index)))) + 1e-9

    def margins(self, gains: Array, index: int) -> Margins:
        response = self.response(gains, index)
        reversals = [z.real for _, z in crossings(response, response.imag) if z.real < 0]
        unity = crossings(response, np.abs(response) - 1)
        phases = [(180 - abs(math.atan2(z.imag, z.real)) * DEG, w) for w, z in unity]
        phase, frequency = min(phases, default=(None, None))
        gain = min((abs(20 * math.log10(-z)) for z in reversals), default=None)
        if self.growth_rate(gains) > UNSTABLE_PER_S:
            return Margins(0.0 - (gain or 0.0), 0.0 - (phase or 0.0), frequency)
        return Margins(gain, phase, frequency)


def crossings(response: Array, signal: Array) -> list[tuple[float, complex]]:
    """The frequency and the response wherever `signal` changes sign.

    Both have a value for each of `_FREQUENCIES`, which are in rad/s.
    """
    found = []
    for i in np.flatnonzero(signal[:-1] * signal[1:] < 0):
        part = signal[i] / (signal[i] - signal[i + 1])
        frequency = _FREQUENCIES[i] + part * (_FREQUENCIES[i + 1] - _FREQUENCIES[i])
        found.append(
            (float(frequency), complex(response[i] + part * (response[i + 1] - response[i])))
        )
    return found
