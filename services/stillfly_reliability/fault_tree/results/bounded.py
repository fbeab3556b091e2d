"""What a result says of a tree whose diagram did not fit, and that has only bounds."""

from stillfly.studies.outcome import Outcome
from stillfly_reliability.fault_tree.solver import Solver

LOWER, UPPER = "probability_lower_bound", "probability_upper_bound"


def add_bounds(solver: Solver, outcome: Outcome) -> None:
    """Add to an outcome that has the tree's probability and its quantiles."""
    metrics, study = outcome.metrics, solver.study
    metrics[LOWER], metrics[UPPER] = metrics["lower_quantile"], metrics["probability"]
    metrics["minimal_cut_sets"] = None
    sampled = " The Monte Carlo figures are upper bounds too." if study.monte_carlo else ""
    outcome.warnings.append(
        f"The tree's exact diagram needs more than {study.max_nodes:,} nodes, so probability is an "
        f"upper bound: the true value lies between {metrics[LOWER]:.4g} and {metrics[UPPER]:.4g}."
        f"{sampled} Cut sets, importance and sensitivities are left out. A larger max_nodes "
        "may give the exact value; a million nodes take about 50 MB.",
    )
