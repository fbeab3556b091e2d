"""Transient solution of a continuous-time Markov chain, accurate in its smallest probabilities.

Both methods add and multiply non-negative numbers alone, so a probability of 1e-20 is as accurate,
relative to its size, as one of 0.5. A Padé or Krylov matrix exponential is not. Uniformization
(Jensen, 1953) costs a sparse product for each expected jump. Squaring the uniformized matrix of a
short step costs the logarithm of that number in dense products, and takes the stiff chains.
One too large for that is uniformized until only its slow motion is left, which is then squared.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import RunError
from stillfly_campaign.markov.process import Probe
from stillfly_campaign.markov.slow_motion import SlowMotion, slow_motion
from stillfly_campaign.markov.system import Indices

MAX_DENSE_STATES = 2500
MAX_SPARSE_PRODUCTS = 2e11  # Multiplications: a few minutes.

_SHORT_STEP_JUMPS = 0.125  # With _SHORT_STEP_TERMS, leaves out less than 1e-36 of the series.
_SHORT_STEP_TERMS = 20
_STRETCH_JUMPS = 2000.0  # Bounds the table of Poisson weights.
_BLOCK = 16
_STIFF_JUMPS = 20_000  # With fewer, the search for a slow motion would save little.
_SLOW_MOTION_PRODUCTS = 5e9  # For that search, and again for the fast transients: seconds.


@dataclass(frozen=True, eq=False)
class Generator:
    """A chain on `size` states, as transitions `source[k]` to `target[k]` at `rate[k]`."""

    size: int
    source: Indices
    target: Indices
    rate: Array

    @cached_property
    def exit_rate(self) -> Array:
        return np.bincount(self.source, self.rate, self.size).astype(float)

    @cached_property
    def clock(self) -> float:
        """The rate of the uniformized jumps, which must be positive even where nothing moves."""
        return max(float(self.exit_rate.max()), 1e-30)

    @cached_property
    def dense_jump(self) -> Array:
        flat = np.bincount(self.source * self.size + self.target, self.rate, self.size**2)
        return (flat.reshape(self.size, -1) + np.diag(self.clock - self.exit_rate)) / self.clock

    def jump(self, *, backward: bool) -> Any:
        """The matrix that takes a distribution one jump on, or a reward one jump back."""
        if self.size <= 128:
            return self.dense_jump if backward else self.dense_jump.T
        from scipy.sparse import csr_array

        diagonal = np.arange(self.size)
        ends = [np.concatenate([e, diagonal], dtype=np.int32) for e in (self.source, self.target)]
        values = np.concatenate([self.rate, self.clock - self.exit_rate]) / self.clock
        return csr_array((values, tuple(ends if backward else ends[::-1])), (self.size,) * 2)


@dataclass(frozen=True)
class Evolution:
    at: Array  # (times, states)
    integral: Array  # (times, states), each from the time before
    probed: Array | None  # (probe times, rewards)


def evolve(
    chain: Generator,
    start: Array,
    times: Array,
    probe: Probe | None = None,
    *,
    backward: bool = False,
) -> Evolution:
    """The distribution at ascending `times`, from `start` at time 0.

    With `backward`, `start` is a reward for each state, and the result is the reward expected at
    each time from each initial state.

    `start` has a value for each state, and `times` are in hours.
    """
    if _prefers_squaring(chain, float(times[-1]), len(times) + (probe is not None)):
        return _evolve_by_squaring(chain, start, times, probe, backward)
    return _evolve_by_uniformization(chain, start, times, probe, backward)


def rate_gradient(chain: Generator, start: Array, time: float, reward: Array) -> Array:
    """The derivative of the reward expected at `time` by the rate of each transition.

    For a transition from a to b it is the integral of p_a(t) (u_b - u_a)(time - t), where p is the
    distribution and u the expected reward from each state.

    `start` and `reward` have a value for each state, and `time` is in hours.
    """
    forward, back = chain.jump(backward=False), chain.jump(backward=True)
    if _prefers_squaring(chain, time, 3):
        step, doublings = _short_step(chain, time)
        early, late, _ = _paired_series(chain, forward, back, start, reward, step)
        paired = early.T @ late
        matrix = _short_step_matrices(chain, step)[0]
        for _ in range(doublings):
            paired = paired @ matrix.T + matrix.T @ paired
            matrix = _squared(matrix)
        return paired[chain.source, chain.target] - paired[chain.source, chain.source]

    _refuse_past_limit(chain, time, 4 * _products(chain, time))
    stretches = math.ceil(chain.clock * time / min(200.0, 4e6 / chain.size))
    step = time / stretches
    starts = [start]
    for _ in range(stretches - 1):
        starts.append(_poisson_sums(forward, starts[-1], np.array([chain.clock * step]))[0])
    gradient = np.zeros(len(chain.rate))
    for begin in reversed(starts):
        early, late, reward = _paired_series(chain, forward, back, begin, reward, step)
        for p, u in zip(early, late, strict=True):
            gradient += p[chain.source] * (u[chain.target] - u[chain.source])
    return gradient


def _terms(jumps: float) -> int:
    """The length of a Poisson series whose tail is below 1e-32."""
    return int(jumps + 12 * math.sqrt(jumps)) + 30


def _poisson(means: Array, terms: int) -> Array:
    """(means, terms) Poisson probabilities."""
    counts = np.arange(terms)
    log_factorial = np.concatenate([[0.0], np.cumsum(np.log(counts[1:]))])
    logs = np.log(np.maximum(means, 1e-300))[:, None] * counts - log_factorial
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    weights[means == 0, 1:] = 0
    return weights / weights.sum(axis=1, keepdims=True)


def _tails(weights: Array) -> Array:
    """For each k, the sum of the weights after the k-th."""
    tails = np.zeros_like(weights)
    tails[:, :-1] = np.cumsum(weights[:, :0:-1], axis=1)[:, ::-1]
    return tails


def _powers(jump: Any, vector: Array, terms: int) -> Array:
    powers = np.empty((terms, len(vector)))
    powers[0] = vector
    for k in range(1, terms):
        powers[k] = jump @ powers[k - 1]
    return powers


def _poisson_sums(jump: Any, vector: Array, means: Array) -> Array:
    terms = _terms(float(means.max()))
    return _poisson(means, terms) @ _powers(jump, vector, terms)


def _paired_series(
    chain: Generator, forward: Any, back: Any, start: Array, reward: Array, time: float
) -> tuple[Array, Array, Array]:
    """Factors whose product is the integral of p(t) u(time - t)', and u(time)."""
    terms = _terms(chain.clock * time)
    weights = _poisson(np.array([chain.clock * time]), 2 * terms)[0]
    hankel = weights[np.add.outer(np.arange(terms), np.arange(terms)) + 1] / chain.clock
    rewards = _powers(back, reward, terms)
    return _powers(forward, start, terms), hankel @ rewards, weights[:terms] @ rewards


def _products(chain: Generator, time: float) -> float:
    # The constant stands for the interpreter's share of each jump.
    return _terms(chain.clock * time) * (len(chain.rate) + 4.0 * chain.size + 4000)


def _prefers_squaring(chain: Generator, time: float, matrices: int) -> bool:
    if chain.size > MAX_DENSE_STATES:
        return False
    products = matrices * (_SHORT_STEP_TERMS + _short_step(chain, time)[1])
    return products * (chain.size**3 / 10 + 8000) < _products(chain, time)


def _refuse_past_limit(chain: Generator, time: float, products: float) -> None:
    if products > MAX_SPARSE_PRODUCTS:
        raise RunError(
            f"the Markov chain is too stiff for its size: {chain.size:,} states, with up to "
            f"{chain.clock * time:.3g} transitions in {time:g} h. Shorten the duration, or cut "
            f"the chain to {MAX_DENSE_STATES:,} states with `depth` or `tolerance`"
        )


def _short_step(chain: Generator, time: float) -> tuple[float, int]:
    doublings = math.ceil(math.log2(max(chain.clock * time / _SHORT_STEP_JUMPS, 1.0)))
    return time / 2**doublings, doublings


def _short_step_matrices(chain: Generator, step: float) -> tuple[Array, Array]:
    """The transition matrix of a short step, and its integral over the step."""
    weights = _poisson(np.array([chain.clock * step]), _SHORT_STEP_TERMS + 1)
    matrix, integral = np.zeros((2, chain.size, chain.size))
    power = np.eye(chain.size)
    for weight, tail in zip(weights[0], _tails(weights)[0], strict=True):
        matrix += weight * power
        integral += tail / chain.clock * power
        power = power @ chain.dense_jump
    return matrix, integral


def _squared(matrix: Array) -> Array:
    # Left alone, the rounding error in each row's sum would double with every squaring.
    square = matrix @ matrix
    return square / square.sum(axis=1, keepdims=True)


def _evolve_by_squaring(
    chain: Generator, start: Array, times: Array, probe: Probe | None, backward: bool
) -> Evolution:
    def advance(vector: Array, span: float) -> tuple[Array, Array]:
        step, doublings = _short_step(chain, span)
        matrix, short_integral = _short_step_matrices(chain, step)
        integral = short_integral @ vector if backward else vector @ short_integral
        for _ in range(doublings):
            integral = integral + (matrix @ integral if backward else integral @ matrix)
            matrix = _squared(matrix)
        return (matrix if backward else matrix.T), integral

    at, integrals = np.empty((2, len(times), chain.size))
    vector = start
    for i, span in enumerate(np.diff(times, prepend=0.0)):
        matrix, integrals[i] = advance(vector, span)
        at[i] = vector = matrix @ vector
    if probe is None:
        return Evolution(at, integrals, None)

    probed, vector, last_span = [], start, 0.0
    for span in np.diff(probe.times, prepend=0.0):
        if span > 0:
            if not math.isclose(span, last_span, rel_tol=1e-12):
                matrix, last_span = advance(vector, span)[0], span
            vector = matrix @ vector
        probed.append(probe.rewards @ vector)
    return Evolution(at, integrals, np.array(probed))


def _evolve_by_uniformization(
    chain: Generator, start: Array, times: Array, probe: Probe | None, backward: bool
) -> Evolution:
    duration = float(times[-1])
    products, slow = _products(chain, duration), None
    if chain.clock * duration > _STIFF_JUMPS and not backward:
        allowed = min(products / 8, _SLOW_MOTION_PRODUCTS)
        slow = slow_motion(chain.source, chain.target, chain.rate, chain.exit_rate, allowed)
    jump = chain.jump(backward=backward)
    watch = probe or Probe(np.zeros(0), np.zeros((0, chain.size)))
    at, integrals = np.zeros((2, len(times), chain.size))
    probed = np.zeros((len(watch.times), len(watch.rewards)))
    stretches = max(math.ceil(chain.clock * duration / _STRETCH_JUMPS * (3 if slow else 1)), 1)
    span, vector, last_change = duration / stretches, start, math.inf
    for stretch in range(stretches):
        spent = stretch * _products(chain, span)
        hopeful = slow is not None and spent < 2 * _SLOW_MOTION_PRODUCTS
        if not hopeful and not chain.exit_rate.all():  # It absorbs, so it will not settle early.
            _refuse_past_limit(chain, duration, products)
        begin, terms = stretch * span, _terms(chain.clock * span)
        weights = _poisson(chain.clock * np.clip(times - begin, 0, span), terms)
        rows = np.vstack([weights, _span_weights(weights) / chain.clock])
        sums, rewards = _weighted_powers(jump, vector, rows, watch.rewards)
        ahead = times >= begin
        at[ahead] = sums[: len(times)][ahead]
        integrals += sums[len(times) :]
        ahead = watch.times >= begin
        means = chain.clock * np.minimum(watch.times[ahead] - begin, span)
        probed[ahead] = _poisson(means, terms) @ rewards

        # If no entry changed by more than a fraction d in one stretch, none can change by more
        # than (1 + d)^m in m more, because the transition matrix is non-negative.
        before, vector = vector, at[-1].copy()
        left = stretches - stretch - 1
        if left and np.all(np.abs(vector - before) * left <= 1e-9 * before + 1e-60):
            remaining = np.diff(np.maximum(times, begin + span), prepend=begin + span)
            integrals += np.outer(remaining, vector)
            break
        if left and slow and (parts := slow.split(vector)):
            rest = _evolve_slowly(slow, *parts, begin + span, times, watch)
            at[times > begin + span], probed[watch.times > begin + span] = rest.at, rest.probed
            integrals[times > begin + span] += rest.integral
            break
        change = float(np.linalg.norm(vector - before, np.inf if backward else 1))
        if left and not hopeful:
            needed = stretch + 1 + _stretches_to_settle(last_change, change, left)
            _refuse_past_limit(chain, duration, min(products, needed * _products(chain, span)))
        last_change = change
    return Evolution(at, integrals, probed if probe else None)


def _stretches_to_settle(last_change: float, change: float, left: int) -> float:
    """A hopeful forecast: the change over a stretch goes on falling as it just did."""
    enough = max(1e-9 / left, 1e-12)
    if change <= enough:
        return 0
    fall = math.log(last_change / change) if last_change > change else 0.0
    return min(math.log(change / enough) / max(fall, 1e-300), left)


def _evolve_slowly(
    slow: SlowMotion, start: Array, absorbed: Array, begin: float, times: Array, probe: Probe
) -> Evolution:
    """The evolution at those of the times that come after `begin`, from the slow motion alone."""
    source, target = np.nonzero(slow.rates)
    small = Generator(len(start), source, target, slow.rates[source, target])
    times = times[times > begin] - begin
    watch = Probe(probe.times[probe.times > begin] - begin, probe.rewards @ slow.shapes)
    solved = _evolve_by_squaring(small, start, times, watch, backward=False)
    at = solved.at @ slow.shapes.T + absorbed
    integral = solved.integral @ slow.shapes.T + np.outer(np.diff(times, prepend=0.0), absorbed)
    probed = np.reshape(np.asarray(solved.probed), (len(watch.times), len(watch.rewards)))
    return Evolution(np.maximum(at, 0), np.maximum(integral, 0), probed + probe.rewards @ absorbed)


def _span_weights(weights: Array) -> Array:
    """The Poisson weights integrated between consecutive times, times the clock rate."""
    origin = np.eye(1, weights.shape[1])
    weights = np.vstack([origin, weights])
    tails, heads = _tails(weights), np.cumsum(weights, axis=1)
    # Of the two equal differences, take the one between the smaller numbers.
    return np.maximum(
        np.where(tails[:-1] < 0.5, np.diff(tails, axis=0), -np.diff(heads, axis=0)), 0
    )


def _weighted_powers(
    jump: Any, vector: Array, weights: Array, rewards: Array
) -> tuple[Array, Array]:
    """Each row of `weights` applied to the powers of `jump`, and the rewards of each power."""
    terms = weights.shape[1]
    sums = np.zeros((len(weights), len(vector)))
    expected = np.empty((terms, len(rewards)))
    block = _BLOCK if len(vector) > 1000 else terms
    for first in range(0, terms, block):
        powers = _powers(jump, vector, min(block, terms - first))
        sums += weights[:, first : first + block] @ powers
        expected[first : first + block] = powers @ rewards.T
        vector = jump @ powers[-1]
    return sums, expected
