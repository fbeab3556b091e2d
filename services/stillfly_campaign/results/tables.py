"""The parts of tables that multistate and campaign studies share."""

from __future__ import annotations

import numpy as np

from stillfly.arrays import Array
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Rows
from stillfly_campaign.evaluation.evaluator import as_rows
from stillfly_campaign.markov.states import StateSet
from stillfly_campaign.markov.system import Indices
from stillfly_campaign.system.components import Failures
from stillfly_campaign.system.rates import Rates


def largest(values: Array, count: int) -> Indices:
    """The rows of the largest values, descending, found without sorting the rest."""
    least = np.partition(values, -count)[-count] if len(values) > count else -np.inf
    rows = np.flatnonzero(values >= least)
    return rows[np.argsort(-values[rows], kind="stable")[:count]]


def listed_rows(states: StateSet, probability: Array, most: int, outcome: Outcome) -> Indices:
    """The rows of the table of states: all in listing order, or else the likeliest, marked so."""
    if len(states) <= most:
        return states.listing_order()
    rows = largest(probability, most)
    outcome.metrics["states_listed"] = most
    outcome.warnings.append(
        f"The table of states is cut to the {most:,} likeliest of {len(states):,}; the others "
        f"have a probability of {np.delete(probability, rows).sum():.3g}. The metrics cover all."
    )
    return rows


def rate_rows(failures: Failures, rates: Rates) -> Rows:
    """Each rate as it was used, if any is uncertain or comes from another study."""
    if all(isinstance(rate.value, float) for rate in failures.rates):
        return []
    low, high = rates.hull()
    paths = [rate.name for rate in failures.rates]
    return as_rows(
        {"path": paths, "rate_per_h": rates.values, "low_per_h": low, "high_per_h": high}
    )
