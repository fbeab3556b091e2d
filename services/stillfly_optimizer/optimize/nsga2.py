"""Fronts by NSGA-II (Deb et al., 2002), which needs no gradient and so sees true availability."""

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.config import Config
from pymoo.core.problem import Problem as PymooProblem

from stillfly.arrays import Array
from stillfly_optimizer import sampling
from stillfly_optimizer.optimize.problem import Design, Problem
from stillfly_optimizer.optimize.search import baseline
from stillfly_optimizer.pareto import nondominated

# Stands for the costs and violation of a design that failed, which any other then beats.
WORST = 1e300
# A gain of less than this fraction of the front's extent counts as none.
SETTLED = 0.02


def nsga2_population(problem: Problem) -> tuple[list[Design], bool]:
    """The last generation, and whether it had settled."""
    spec, axes = problem.spec, len(problem.variables)
    size = min(spec.population, problem.left)
    first = np.array([*baseline(problem), *sampling.latin_hypercube(size, axes, spec.seed)])[:size]
    Config.warnings["not_compiled"] = False
    algorithm = NSGA2(pop_size=size, sampling=first)
    shape = PymooProblem(n_var=axes, n_obj=len(problem.costs), n_ieq_constr=1, xl=0.0, xu=1.0)
    algorithm.setup(shape, termination=("n_gen", spec.generations), seed=spec.seed)
    generations: list[list[Design]] = []
    with problem.stage("search"):
        while algorithm.has_next() and (offspring := algorithm.ask()) is not None:
            designs = problem.evaluate(offspring.get("X"))
            problem.responses.raise_if_all_failed()
            costs = [
                [cost(d.numbers) if d.violation < np.inf else WORST for cost in problem.costs]
                for d in designs
            ]
            violations = [[min(design.violation, WORST)] for design in designs]
            offspring.set("F", np.array(costs), "G", np.array(violations))
            algorithm.tell(infills=offspring)
            generations.append(problem.evaluate(algorithm.pop.get("X")))
    return generations[-1], _has_settled(problem, generations)


def _has_settled(problem: Problem, generations: list[list[Design]]) -> bool:
    """Whether the last quarter of the generations gained little on the front before them."""
    earlier = generations[3 * (len(generations) - 1) // 4]
    if len(generations) < 2:
        return False
    if not any(design.feasible for design in earlier):
        before, after = (min(d.violation for d in each) for each in (earlier, generations[-1]))
        return after >= (1 - SETTLED) * before
    old, new = (_front_costs(problem, each) for each in (earlier, generations[-1]))
    span = np.maximum(np.ptp(new, axis=0), np.abs(new).min(axis=0) if len(new) == 1 else 0)
    span = np.maximum(span, 1e-3 * np.ptp(problem.cost_table(problem.usable()), axis=0)) + 1e-300
    beaten_by = np.min((old[:, None] - new[None]) / span, axis=2).max()
    extended_by = np.max((old.min(axis=0) - new.min(axis=0)) / span)
    return bool(max(beaten_by, extended_by) <= SETTLED)


def _front_costs(problem: Problem, designs: list[Design]) -> Array:
    costs = problem.cost_table([design for design in designs if design.feasible])
    return np.unique(costs[nondominated(costs)], axis=0)
