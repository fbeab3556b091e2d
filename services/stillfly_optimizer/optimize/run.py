"""Running an optimisation."""

from stillfly.result import FAILED_EVALUATIONS
from stillfly.studies.context import Context
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Rows
from stillfly_optimizer.optimize.mapping import solve_mapped
from stillfly_optimizer.optimize.problem import Design, Problem
from stillfly_optimizer.optimize.solve import Solution, solve
from stillfly_optimizer.optimize.spec import STEPPED, OptimizeSpec
from stillfly_optimizer.responses import designs
from stillfly_optimizer.variables import Values, overrides

MOST_STATE_ROWS = 1024


def run_optimize(spec: OptimizeSpec, context: Context) -> Outcome:
    needs_states = bool(spec.mapping) or not spec.names_in_use.isdisjoint(STEPPED)

    def evaluate(points: list[Values]) -> list[Outcome]:
        rows = [overrides(spec.variables, values) for values in points]
        return context.studies(spec.study, rows, states=needs_states)

    problem = Problem(spec, context, evaluate)
    solution, maps, warnings = (
        solve_mapped(problem, context) if spec.mapping else (solve(problem), [], [])
    )
    chosen, responses = solution.chosen, problem.responses
    columns = spec.named_first([*spec.variables, *responses.columns])
    metrics = {name: chosen.row.get(name) for name in columns}
    metrics |= {"feasible": chosen.feasible, "converged": not solution.doubts}
    metrics |= {
        "evaluations": problem.spent,
        FAILED_EVALUATIONS: responses.failures,
        "state_evaluations": problem.state_evaluations or None,
    }
    requirements = _requirements(problem, chosen)
    warnings = _warnings(problem, solution, requirements) + warnings

    def table(found: list[Design], names: list[str]) -> Rows:
        return [{name: design.row.get(name) for name in names} for design in found]

    flags = ["feasible"] * bool(spec.require) + ["error"]
    tables = {
        "front": table(solution.front, ["design", *columns]),
        "designs": table(problem.designs, ["design", "stage", *columns, *flags]),
    }
    extra = {"requirements": requirements, "states": _states(chosen), "maps": maps}
    tables |= {name: rows for name, rows in extra.items() if rows}
    return Outcome(metrics, tables if context.top else {}, responses.units, warnings)


def _requirements(problem: Problem, design: Design) -> Rows:
    numbers, units = design.numbers, problem.responses.formula_units
    return [
        {
            "requirement": requirement.text,
            "margin": float(requirement.margin(numbers, units)),
            "met": bool(requirement.holds(numbers, units)),
        }
        for requirement in problem.spec.require
    ]


def _states(design: Design) -> Rows:
    """The likeliest states of the chosen design."""
    if (view := design.states) is None:
        return []
    return [
        {
            "failed": view.states.failed(state),
            "probability": view.probability[state],
            "safe": view.safe[state],
            **{name: values[state] for name, values in view.outputs.items()},
        }
        for state in (-view.probability).argsort(kind="stable")[:MOST_STATE_ROWS].tolist()
    ]


def _warnings(problem: Problem, solution: Solution, requirements: Rows) -> list[str]:
    warnings = []
    if missed := [
        f"{r['requirement']!r} by {-r['margin']:.4g}" for r in requirements if not r["met"]
    ]:
        warnings.append(
            "No feasible design was found. The metrics are those of the nearest, which misses "
            f"{' and '.join(missed)}."
        )
    warnings += solution.doubts
    if failed := [design.row for design in problem.designs if design.failed]:
        warnings.append(
            f"{len(failed):,} of {designs(len(problem.designs))} failed, and the search went round "
            f"them. The first is design {failed[0]['design']}: {failed[0]['error']}"
        )
    if unranked := len(problem.designs) - len(failed) - len(problem.usable()):
        warnings.append(
            f"The search passed over {designs(unranked)} at which an objective or a requirement "
            "is undefined or infinite."
        )
    warnings += [f"At the chosen design: {text}" for text in solution.chosen.warnings]
    states = solution.chosen.states
    if states is not None and len(states.states) > MOST_STATE_ROWS:
        warnings.append(f"The table of states has only the {MOST_STATE_ROWS:,} likeliest.")
    return warnings + problem.spec.unused_keys()
