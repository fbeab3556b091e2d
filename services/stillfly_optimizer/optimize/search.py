"""The best design for one objective: several starts, a refinement, and a second stage."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from stillfly.arrays import Array
from stillfly_optimizer import sampling
from stillfly_optimizer.optimize.availability import Availability, View, true_view
from stillfly_optimizer.optimize.descent import Descent, Measure, descend
from stillfly_optimizer.optimize.problem import Cost, Design, Numbers, Problem

Goals = Callable[[Numbers], Array]
# What a second stage makes small, from a design and its numbers as the search sees them.
Preference = Callable[[Design, Numbers], float]

SAMPLES_A_VARIABLE = 20
# Starts are at least this far apart, as a fraction of the unit cube's diagonal.
START_SPACING = 0.15
# How far along each axis a finished search looks for a better design, as a fraction of the range.
PROBE = 0.01
MOST_REFINEMENTS = 10
TIE = 1e-11
# How far inside the requirements a search for a feasible design aims, as a fraction of each limit.
ROOM = 0.01


def sample(problem: Problem) -> None:
    """Evaluate the study's own design and a Latin hypercube, for each combination of choices."""
    spec, ranges = problem.spec, problem.continuous
    wanted = spec.samples or min(SAMPLES_A_VARIABLE * int(ranges.sum()), problem.left // 4)
    count = max(1, wanted // spec.combinations) if ranges.any() else 1
    levels = [len(variable.choices) or 1 for variable in problem.variables]
    points = np.repeat((sampling.grid(levels) + 0.5) / levels, count, axis=0)
    if ranges.any():
        cube = sampling.latin_hypercube(count, int(ranges.sum()), spec.seed)
        points[:, ranges] = np.tile(cube, (spec.combinations, 1))
    with problem.stage("sample"):
        problem.evaluate([*baseline(problem), *points][: problem.left])
    problem.responses.raise_if_all_failed()


def baseline(problem: Problem) -> list[Array]:
    """The point of the inner study as it is written, if that lies in the design space."""
    point = np.array([variable.fraction(variable.baseline) for variable in problem.variables])
    return [point] if ((point >= 0) & (point <= 1)).all() else []


def best_of(designs: Sequence[Design], cost: Cost) -> Design:
    """The feasible design of least cost, or else the one nearest to being feasible."""
    return min(designs, key=lambda design: (design.violation, cost(design.numbers)))


class Search:
    """Gradient searches in a problem that has its first sample.

    `doubts` gathers the reasons for which the result may not be an optimum.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.availability = Availability.of(problem)
        self.doubts: dict[str, None] = {}

    def explore(self, costs: Sequence[Cost], starts: int) -> None:
        """Climb from the most promising designs so far, for each of `costs`."""
        self._restore_feasibility(costs[0], starts)
        if not any(design.feasible for design in self.problem.designs) and not self.availability:
            return
        view: View = true_view
        if self.availability:
            view = self.availability.smooth(self.problem.spec.surrogate.bases[0])
        seen = {design: view(design)[0] for design in self.problem.usable()}
        climbs = []
        for cost in costs:
            ranked = sorted(seen, key=lambda design: (design.violation, cost(seen[design])))
            climbs += [(start, _goal(cost)) for start in self._spread(ranked, starts)]
        self.problem.side_by_side(lambda climb: self.climb(*climb), climbs)

    def climb(self, start: Design, goals: Goals) -> Descent:
        """One local search. Availability goes through the surrogate, with a rising base."""
        problem, availability = self.problem, self.availability
        if availability is None:
            return descend(problem, start, self.measure(goals, true_view))
        bases = problem.spec.surrogate.bases
        for base in bases:
            measure = self.measure(goals, availability.smooth(base))
            start = descend(problem, start, measure, iterations=25, rough=True).design
        # The surrogate gives credit for states that fall just short: try to earn it.
        reach = availability.within_reach(start, bases[-1])
        if start.states is not None and (reach != start.states.safe).any():
            measure = self.measure(goals, availability.holding(start, reach))
            descend(problem, start, measure, iterations=15)
        return descend(problem, start, self.measure(goals, self.holding(start)))

    def refine(self, cost: Cost, name: str) -> None:
        """Search on from the best design until no step along an axis improves on it."""
        problem = self.problem
        self._restore_feasibility(cost, 1)
        if self.availability:
            self._win_states(self.availability, cost)
        for _ in range(MOST_REFINEMENTS):
            start = best_of(problem.usable(), cost)
            if not start.feasible:
                return
            spread = self._spread_of(cost)
            size = min(spread, abs(cost(start.numbers)))
            measure = self.measure(_goal(cost), self.holding(start))
            found = descend(problem, start, measure, size=size)
            best = best_of(problem.usable(), cost)
            probes = [design for design in self._probes(best) if design.violation < np.inf]
            gain = cost(best.numbers) - cost(best_of([best, *probes], cost).numbers)
            if gain <= max(problem.spec.step**2, 1e-9) * size:
                if not found.converged:
                    self.doubts[f"The search for the best {name} did not settle."] = None
                if found.flat and self.availability is None and spread > 0 and probes:
                    self.doubts[
                        f"{name} has no slope at the best design, so a gradient search may have "
                        "missed better ones. Try a larger step, or the method nsga2."
                    ] = None
                self._note_steps(best, probes, cost)
                return
        self.doubts[
            f"The search for the best {name} was still improving when it ended. If the model is "
            "noisy, give a larger step."
        ] = None

    def second_stage(self, cost: Cost, prefer: Preference, starts: int) -> None:
        """Among the designs that tie in `cost`, search for the least `prefer`.

        The acceptable states are held, and only the variables move that leave `cost` as it is.
        """
        tied = self.tied(cost)
        if not tied[0].feasible:
            return
        free = self._idle_axes(tied[0], cost)

        def improve(start: Design) -> Descent:
            view = self.holding(start)

            def measure(design: Design) -> tuple[Array, Array]:
                numbers, held = view(design)
                slack = np.concatenate([self.problem.slack(numbers), held])
                return np.array([prefer(design, numbers)]), slack

            return descend(self.problem, start, measure, free=free)

        origins = self._spread(_by_preference(tied, prefer), starts)
        ended = [found for found in self.problem.side_by_side(improve, origins) if found]
        if ended and not any(found.converged for found in ended):
            self.doubts["The second stage did not settle."] = None

    def preferred(self, cost: Cost, prefer: Preference) -> Design:
        """The design of least `prefer` among those that tie in `cost`."""
        return _by_preference(self.tied(cost), prefer)[0]

    def tied(self, cost: Cost) -> list[Design]:
        """The best design, and then the others that equal it but for rounding."""
        designs = self.problem.usable()
        best = best_of(designs, cost)
        ceiling = cost(best.numbers) + TIE * abs(cost(best.numbers))
        equal = [d for d in designs if d.violation <= best.violation and cost(d.numbers) <= ceiling]
        return [best, *(design for design in equal if design is not best)]

    def holding(self, design: Design) -> View:
        return self.availability.holding(design) if self.availability else true_view

    def measure(self, goals: Goals, view: View) -> Measure:
        def measure(design: Design) -> tuple[Array, Array]:
            numbers, held = view(design)
            return goals(numbers), np.concatenate([self.problem.slack(numbers), held])

        return measure

    def _restore_feasibility(self, cost: Cost, starts: int) -> None:
        """If no design is feasible, make the worst shortfall small: that is the nearest design."""
        problem = self.problem
        ranked = sorted(problem.usable(), key=lambda d: (d.violation, cost(d.numbers)))

        def approach(start: Design, view: View, rough: bool) -> Design:
            def measure(design: Design) -> tuple[Array, Array]:
                numbers, held = view(design)
                # Past a little room to spare there is nothing more to gain.
                return np.append(problem.shortfalls(numbers), -ROOM), held

            return descend(problem, start, measure, iterations=30, rough=rough).design

        def restore(design: Design) -> None:
            if self.availability:
                for base in problem.spec.surrogate.bases:
                    design = approach(design, self.availability.smooth(base), rough=True)
            approach(design, self.holding(design), rough=False)

        if not ranked[0].feasible:
            problem.side_by_side(restore, self._spread(ranked, starts))

    def _win_states(self, availability: Availability, cost: Cost) -> None:
        """Try for one more acceptable state at a time: the surrogate neglects an unlikely one."""
        problem = self.problem
        best = best_of(problem.usable(), cost)
        for _ in range(MOST_REFINEMENTS):
            view = availability.holding(best, availability.with_nearest(best))
            here, hoped = cost(availability.holding(best)(best)[0]), cost(view(best)[0])
            if not best.feasible or not hoped < here:
                return
            descend(problem, best, self.measure(_goal(cost), view), iterations=15)
            best = best_of(problem.usable(), cost)
            if cost(best.numbers) > (here + hoped) / 2:
                return

    def _note_steps(self, best: Design, probes: list[Design], cost: Cost) -> None:
        """Doubt a result that stopped short of a requirement which has no slope to follow."""
        problem, here = self.problem, cost(best.numbers)
        for probe in probes:
            if probe.feasible or cost(probe.numbers) >= here:
                continue
            towards = np.sign(probe.point - best.point)
            (near,) = problem.evaluate([best.point + problem.spec.step * towards])
            if near.feasible and cost(near.numbers) < here:
                broken = problem.slack(probe.numbers) <= 0
                if (problem.slack(near.numbers) == problem.slack(best.numbers))[broken].all():
                    self.doubts[
                        "A requirement changes in a step beside the best design, which a gradient "
                        "does not see, so a slightly better one exists. Try the method nsga2."
                    ] = None

    def _probes(self, design: Design) -> list[Design]:
        """The designs a short way along each range, down and then up."""
        distance = max(PROBE, 2 * self.problem.spec.step)
        moves = distance * np.eye(len(design.point))[self.problem.continuous]
        return self.problem.evaluate([design.point + s * move for move in moves for s in (-1, 1)])

    def _idle_axes(self, design: Design, cost: Cost) -> np.ndarray:
        view = self.holding(design)
        here = cost(view(design)[0])
        unmoved = [
            probe.failed or abs(cost(view(probe)[0]) - here) <= TIE * abs(here)
            for probe in self._probes(design)
        ]
        idle = self.problem.continuous.copy()
        idle[idle] = np.reshape(unmoved, (-1, 2)).all(axis=1)
        return idle

    def _spread_of(self, cost: Cost) -> float:
        return float(np.ptp([cost(design.numbers) for design in self.problem.usable()]))

    def _spread(self, ranked: Sequence[Design], count: int) -> list[Design]:
        """The first `count` designs that lie apart, for each combination of choices."""
        ranges = self.problem.continuous
        spacing = START_SPACING * math.sqrt(ranges.sum())
        groups: dict[bytes, list[Design]] = {}
        for design in ranked:
            group = groups.setdefault(design.point[~ranges].tobytes(), [])
            if len(group) < count and all(
                np.linalg.norm(design.point - other.point) > spacing for other in group
            ):
                group.append(design)
        return [design for group in groups.values() for design in group]


def _goal(cost: Cost) -> Goals:
    return lambda numbers: np.array([cost(numbers)])


def _by_preference(designs: list[Design], prefer: Preference) -> list[Design]:
    """The designs from the best to the worst, where one without a value is worst of all."""
    return sorted(designs, key=lambda d: np.nan_to_num(prefer(d, d.numbers), nan=np.inf))
