"""Optimising through state performance maps (Agte, section 7), with the real model as judge."""

from stillfly.studies.context import Context
from stillfly.studies.states import Rows
from stillfly_optimizer.optimize.predictor import Predictor, UnmappableError
from stillfly_optimizer.optimize.problem import Problem
from stillfly_optimizer.optimize.solve import Solution, begin, conclude, finish, solve


def solve_mapped(problem: Problem, context: Context) -> tuple[Solution, Rows, list[str]]:
    """The solution, the table of maps, and warnings. Every design in the solution was run."""
    spec = problem.spec
    assert spec.mapping is not None
    maps = Predictor(spec, spec.mapping, context, problem)
    try:
        maps.fit()
    except UnmappableError as reason:
        maps.charge()
        warning = f"State mapping was not used, and every design was run in full: {reason}."
        return solve(problem), maps.table, [warning]
    predicted = Problem(spec, context, maps.predict, publish=False)
    # A derived column may name metrics that the search does not use, and no map predicts.
    predicted.responses.metrics |= problem.responses.metrics
    if maps.direct:
        # The states that still run may take half of what is left.
        room = (problem.budget - problem.spent) * len(maps.first.states) - maps.evaluations
        predicted.budget = max(4, min(spec.budget, room // (2 * len(maps.direct))))
    guess = solve(predicted)
    maps.charge()
    checked = []
    with problem.stage("check"):
        points = [design.point for design in guess.front or [guess.chosen]]
        checked = problem.evaluate(points[: problem.left])
    search = begin(problem)
    search.doubts |= dict.fromkeys(guess.doubts)
    warnings = []
    if maps.direct:
        warnings.append(f"{len(maps.direct)} of the states had no sound map, and ran directly.")
    if len(problem.costs) == 1 and spec.chosen_method == "gradient":
        return finish(search, 1), maps.table, warnings
    warnings.append(
        "The designs were found on the maps and then run once. Their values are true, but "
        "slightly better ones may lie close by."
    )
    return conclude(search, checked), maps.table, warnings
