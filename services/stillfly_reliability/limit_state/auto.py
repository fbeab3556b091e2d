"""The default method: always a sampled answer, from the cheapest estimator that is safe.

A common failure is counted by plain Monte Carlo. For a rare one, subset simulation, widely spread
samples and design-point searches each look for failure regions, and each mode of a series system
is searched alone. Importance sampling then covers all that was found, and the subset runs check it.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from stillfly.arrays import Array
from stillfly_reliability.limit_state import form
from stillfly_reliability.limit_state.estimate import Estimate, Sampler
from stillfly_reliability.limit_state.importance import Importance
from stillfly_reliability.limit_state.mixture import Ellipsoid, Mixture
from stillfly_reliability.limit_state.modes import Witness, hidden_modes
from stillfly_reliability.limit_state.monte_carlo import MonteCarlo
from stillfly_reliability.limit_state.problem import LimitState, squared_norm
from stillfly_reliability.limit_state.regions import Regions, scout
from stillfly_reliability.limit_state.subset import Subset, level_size

# Components centred on the origin: they reach regions that surround it, and any that were missed.
_WIDE_SCALES = np.array([1.25, 1.6, 2.2])
_TRACING_ROUNDS = 8
# Subset simulation can be misled, so it must be this many times cheaper to be chosen.
_SUBSET_PENALTY = 3
# Stages smaller than this cannot support subset simulation or the fitting of a mixture.
_SMALLEST_STAGE = 200
# A smaller budget cuts the search for failure regions short.
_FULL_SEARCH = 1_000_000


@dataclass(frozen=True)
class Finding:
    """The sampler that gives the answer, the other estimates, and the design points found.

    `doubts` are warnings that the answer may be lower than its interval allows.
    """

    answer: Sampler
    checks: list[Estimate]
    design_points: list[form.DesignPoint]
    doubts: list[str] = field(default_factory=list)


def estimate(g: LimitState, rng: np.random.Generator) -> Finding:
    budget = g.settings.max_evaluations
    stage = int(np.clip(budget / 50, 10, 20_000))
    regions = Regions(g, rng)
    crude = MonteCarlo(g, rng)
    crude.draw(min(stage, 10_000))
    starts = form.starting_points(rng, g.settings.starts, g.dimension)

    affordable = min(budget / 4, 1_000_000 / math.sqrt(g.dimension))
    if crude.needed() <= affordable:
        starts = np.vstack([starts[::2], crude.failure_points[: g.settings.starts // 2]])
        regions.search_from(starts, budget / 4)
        crude.run()
        return Finding(crude, [], regions.design_points)

    regions.search_from(starts, budget / 3)
    subset = Subset(g, rng, min(stage // 2, 3000))
    if stage >= _SMALLEST_STAGE:
        subset.allowance = budget / 4
        subset.draw(1)
    modes = hidden_modes(g, rng, subset, budget / 5)
    seen = np.vstack(
        [crude.failure_points, subset.failure_points, *(mode.points for mode in modes)]
    )
    # With few variables, points are cheap enough to look for small islands of failure.
    scouts = max(2 * stage, min(budget // 100, 300_000 // g.dimension))
    _trace(g, rng, regions, seen, scout(g, rng, scouts))

    checks = [sampler.estimate() for sampler in (crude, subset) if sampler.samples]
    answer: Sampler = crude
    if len(regions.centres):
        answer = _sample_regions(g, rng, regions, subset, modes, stage, checks)
    if not answer.failures:
        answer = crude
        crude.run(at_most=3 * affordable)
    if answer is crude and crude.failures:
        crude.run()
    method = answer.estimate().method
    checks = [check for check in checks if check.method != method]
    return Finding(answer, checks, regions.design_points, _doubts(g, answer, crude, subset, modes))


def _doubts(
    g: LimitState, answer: Sampler, crude: MonteCarlo, subset: Subset, modes: list[Witness]
) -> list[str]:
    doubts = []
    if answer is not crude and (budget := g.settings.max_evaluations) < _FULL_SEARCH:
        doubts.append(
            f"`max_evaluations` ({budget:,}) allows only a brief search for failure regions. One "
            "that the limit state's slope does not lead to, such as a sudden stall or resonance, "
            "could hide from it and make the answer too low."
        )
    if isinstance(answer, Importance):
        found = answer.estimate()
        needed = _foreseen_samples(g, answer.mixture, _witnesses(subset, modes), found)
        # The samples give a cov of over 5 % by this reckoning, and over twice their own.
        if needed * g.settings.cov**2 > answer.samples * max(0.05, 2 * (found.cov or 1)) ** 2:
            doubts.append(
                "Subset simulation found failures that importance sampling seldom reaches, so the "
                "answer may be too low by more than its interval shows."
            )
    return doubts


def disagree(first: Estimate, second: Estimate) -> bool:
    """Whether two estimates differ by more than 10 %, and by more than chance explains."""
    if first.cov is None or second.cov is None:
        found, bound = (first, second) if second.cov is None else (second, first)
        return found.cov is not None and found.low > 4 * bound.high
    gap = abs(math.log(first.probability / second.probability))
    # A rough estimate is skewed, so it strays further than its cov suggests.
    cov = math.hypot(first.cov, second.cov)
    return gap > max(math.log(1.1), 4 * cov * (1 + cov))


def _trace(
    g: LimitState,
    rng: np.random.Generator,
    regions: Regions,
    seen: Array,
    scouted: Array,
) -> None:
    """Follow up the failures that no known region accounts for, likeliest first."""
    pending = np.vstack([rng.permutation(seen), scouted])
    batch = 2 * g.settings.starts
    for _ in range(_TRACING_ROUNDS):
        pending = pending[~regions.reached(pending)]
        if not len(pending) or g.remaining < g.settings.max_evaluations / 2:
            return
        # Some from the front and the rest from all over, so that no source crowds out another.
        spread = np.linspace(0, 1, batch) ** 2 * (len(pending) - 1)
        chosen = np.unique(spread.astype(int))
        regions.trace(pending[chosen], pending, g.settings.max_evaluations / 10)
        pending = np.delete(pending, chosen, axis=0)


def _first_mixture(regions: Regions, subset: Subset, modes: list[Witness]) -> Mixture:
    centres, n = regions.centres, regions.centres.shape[1]
    log_tails = special.log_ndtr(-np.sqrt(squared_norm(centres)))
    # A region beyond a plane holds no more than the half-space does.
    floor = math.log(1e-5 * subset.estimate().probability) if subset.failures else -math.inf
    matter = log_tails >= min(floor, log_tails.max())
    centres, log_tails = centres[matter], log_tails[matter]
    shares = [
        0.6 * special.softmax(log_tails) + 0.3 / len(centres),
        np.full(len(_WIDE_SCALES), 0.1 / len(_WIDE_SCALES)),
    ]
    # A narrow component on each witness's failures suits a bounded region, or a corner.
    witnesses = _witnesses(subset, modes)
    means = [each.points.mean(axis=0) for each in witnesses]
    spreads = [np.clip(1.5 * each.points.std(axis=0), 1e-4, 1) for each in witnesses]
    total = sum(each.probability for each in witnesses)
    shares.append(np.array([0.2 * each.probability / total for each in witnesses]))
    ellipsoid = None
    if len(points := subset.failure_points) > 3 * n:
        # Successive states of a chain are alike, so they count for fewer.
        ellipsoid = Ellipsoid.fit(points, np.ones(len(points)), len(points) / 10)
        shares.append(np.array([0.4]))
    joined = np.concatenate(shares)
    return Mixture(
        np.vstack([centres, np.zeros((len(_WIDE_SCALES), n)), *means]),
        np.vstack([np.ones_like(centres), np.outer(_WIDE_SCALES, np.ones(n)), *spreads]),
        joined / joined.sum(),
        ellipsoid,
    )


def _sample_regions(
    g: LimitState,
    rng: np.random.Generator,
    regions: Regions,
    subset: Subset,
    modes: list[Witness],
    stage: int,
    checks: list[Estimate],
) -> Sampler:
    """Importance sampling, or more subset runs where that would be slow or has missed something."""
    mixture = _first_mixture(regions, subset, modes)
    if stage >= _SMALLEST_STAGE:
        for _ in range(2 if g.dimension < 10 else 4):
            u = mixture.draw(rng, min(stage, 2000 + 200 * g.dimension, g.remaining // 8))
            failures = u[g.probe(u) < 0]
            if len(failures) >= 30:
                mixture = mixture.refit(failures)
    importance = Importance(g, rng, mixture)
    importance.draw(min(stage, g.remaining))
    foreseen = _foreseen_samples(g, mixture, _witnesses(subset, modes), importance.estimate())
    rough = subset.estimate()
    # More subset runs would miss a hidden mode as the first one did.
    if not subset.failures or sum(mode.probability for mode in modes) > 0.02 * rough.probability:
        importance.run(foreseen, math.inf if importance.failures or modes else 50 * stage)
        return importance

    def importance_is_better(other: Subset) -> bool:
        # An estimator that misses a region errs low, so of two that disagree the higher is right.
        ours, theirs = importance.estimate(), other.estimate()
        if _exceeds(ours, theirs) or _exceeds(theirs, ours):
            return _exceeds(ours, theirs)
        return max(importance.needed(), foreseen) < _SUBSET_PENALTY * other.needed() * other.cost

    if importance_is_better(subset):
        importance.run(at_least=foreseen, at_most=0.7 * g.remaining)
    if importance_is_better(subset) or (importance.failures and g.remaining < 4 * subset.cost):
        importance.run()
        return importance
    if g.remaining < 4 * subset.cost:
        return subset
    larger = Subset(g, rng, level_size(g))
    larger.run()
    if _exceeds(importance.estimate(), larger.estimate()):
        checks[checks.index(rough)] = larger.estimate()
        importance.run()
        return importance
    checks.append(importance.estimate())
    return larger if larger.failures else subset


def _exceeds(first: Estimate, second: Estimate) -> bool:
    if first.cov is None:
        return False
    return second.cov is None or (first.low > second.high and disagree(first, second))


def _witnesses(subset: Subset, modes: list[Witness]) -> list[Witness]:
    if not subset.failures:
        return modes
    return [Witness(subset.estimate().probability, subset.failure_points), *modes]


def _foreseen_samples(
    g: LimitState, mixture: Mixture, witnesses: list[Witness], early: Estimate
) -> float:
    """The samples that importance sampling needs, judged from the failures of subset runs.

    Its own variance cannot show the large weights that it has not yet drawn. The mean weight over
    independent failures can, because it is the second moment divided by the probability.
    """
    total = max([early.probability if early.cov else 0.0, *(w.probability for w in witnesses)])
    moment = 0.0
    for witness in witnesses:
        log_weights = np.sort(mixture.weigh(witness.points)[0]) - math.log(total)
        # Leaving out 1 % of the probability costs less accuracy than the target allows.
        share = witness.probability / total
        kept = log_weights[: math.ceil(max(1 - 0.01 / share, 0) * len(log_weights) - 0.5)]
        moment += share * float(np.exp(np.minimum(kept, 100)).sum()) / len(log_weights)
    return moment / g.settings.cov**2
