"""Running a `campaign` study."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from stillfly.arrays import Array
from stillfly.evidence.belief import FocalElements
from stillfly.studies.outcome import Outcome, StateView
from stillfly.studies.states import Evaluation
from stillfly_campaign.evaluation.evaluator import (
    Evaluator,
    as_rows,
    attach_model_tables,
    model_warnings,
    output_cells,
    output_column,
)
from stillfly_campaign.evaluation.exploration import Explorer
from stillfly_campaign.evaluation.uncertainty import (
    add_belief,
    add_ranges,
    availability_evidence,
    refuse_long_search,
    searched_boxes,
)
from stillfly_campaign.evaluation.verdicts import Verdicts
from stillfly_campaign.kinds.campaign.spec import REDUCING_OPTIONS, CampaignSpec
from stillfly_campaign.markov.chain import Graph
from stillfly_campaign.markov.extremes import BoxSearch
from stillfly_campaign.markov.states import StateSet
from stillfly_campaign.markov.system import Flags, Indices
from stillfly_campaign.markov.transient import evolve
from stillfly_campaign.results.tables import listed_rows, rate_rows
from stillfly_campaign.sorties.layered import HISTORIES, layered_campaign
from stillfly_campaign.sorties.renewal import renewal_campaign
from stillfly_campaign.sorties.simulation import simulate_campaigns
from stillfly_campaign.sorties.vehicle import (
    ABORT,
    CLASS_NAMES,
    LOSS,
    Schedule,
    Totals,
    Vehicle,
    poisson_quantile,
)
from stillfly_campaign.system.limits import MAX_CAMPAIGN_STATES
from stillfly_campaign.system.rates import Rates, find_rates

if TYPE_CHECKING:
    from stillfly.studies.context import Context

_GROUNDED = Totals(0.0, 1.0, 0.0, 0.0, 0.0, 0.0)
# Below this many sorties, starting with a vehicle on station matters.
_FEW_SORTIES = 30


def run_campaign(study: CampaignSpec, context: Context) -> Outcome:
    rates = find_rates(
        study.failures, context, study.sortie, constant="a campaign takes only a constant rate"
    )
    schedule = Schedule(study.sortie, study.transit, study.reaction, study.duration)
    verdicts, classes, vehicle_at = _explore(study, context)
    vehicle = vehicle_at(rates.values)

    outcome = Outcome(warnings=list(rates.warnings))
    totals, spares = _estimate(study, vehicle, schedule, outcome)
    # A relief is launched every station time, and each vehicle is away for a sortie and its rest.
    operating = study.operating_aircraft or math.ceil(
        (study.sortie + study.turnaround) / schedule.station_h - 1e-9
    )
    nominal = output_column(verdicts.evaluation, study.performance, ("performance",))[0]
    outcome.metrics = {
        **dict(zip(study.total_names, _as_vector(totals).tolist(), strict=True)),
        "abort_probability": totals.aborted / totals.sorties if totals.sorties else None,
        "loss_probability": totals.lost / totals.sorties if totals.sorties else None,
        "undetermined_probability": 0.0,
        "downtime": totals.unavailability * study.duration,
        "operating_aircraft": operating,
        "spare_aircraft": spares,
        "fleet_size": operating + spares,
        f"nominal_{study.performance}": None if np.isnan(nominal) else float(nominal),
        "states_evaluated": len(classes),
        **totals.more,
    }
    outcome.warnings += _warnings(study, verdicts, classes, totals)
    undetermined = verdicts.evaluation.undetermined
    if context.top or context.wants_states or undetermined.any():
        start = np.eye(1, len(classes))[0]
        probability = evolve(vehicle.chain, start, np.array([study.sortie])).at[0]
        outcome.metrics["undetermined_probability"] = float(probability @ undetermined)
        if context.wants_states:
            outcome.states = _view(study, verdicts, classes, probability)
        if context.top:
            _add_tables(outcome, study, verdicts, classes, probability, rates)
    body = _add_bounds(outcome, study, rates, lambda r: _computed(study, vehicle_at(r), schedule))
    add_belief(outcome, study, body, context.top)
    outcome.metrics = dict.fromkeys(study.metric_names()) | outcome.metrics

    outcome.units |= {**verdicts.units, "downtime": "h"}
    if unit := verdicts.units.get(study.performance):
        own = (f"expected_{study.performance}", f"nominal_{study.performance}")
        endings = ("", "_low", "_high", "_standard_error")
        names = [name + ending for name in own for ending in endings]
        names += ["nominal_class_performance", "degraded_class_performance"]
        outcome.units |= {name: unit for name in names if name in outcome.metrics}
    return outcome


def _explore(
    study: CampaignSpec, context: Context
) -> tuple[Verdicts, Indices, Callable[[Array], Vehicle]]:
    """Evaluate every state that can be reached before a loss, and class each."""
    evaluator = Evaluator(study.model, study.failures, context)

    def classify(states: StateSet, evaluation: Evaluation) -> tuple[Verdicts, Indices]:
        verdicts = Verdicts(states, evaluation, study.failures, [study.demands], study.model)
        performance = output_column(evaluation, study.performance, ("performance",))
        # A state that is undetermined, and has no performance either, is taken at its worst.
        if (lost := evaluation.lost | np.isnan(performance)).all():
            return verdicts, np.full(len(states), LOSS)
        limits = study.thresholds.values(verdicts.units.get(study.performance))
        classes = (performance[:, None] < limits).sum(axis=1)
        classes = np.where(verdicts.safe, classes, np.maximum(classes, ABORT))
        return verdicts, np.where(lost, LOSS, classes)

    def visit(states: StateSet) -> tuple[Flags, Flags]:
        lost = classify(states, evaluator(states))[1] == LOSS
        return lost, ~lost

    graph = Graph(study.failures.system)
    explorer = Explorer(graph, visit, MAX_CAMPAIGN_STATES, REDUCING_OPTIONS)
    explorer.walk()
    verdicts, classes = classify(*evaluator.gathered())
    moves = graph.transitions().among(explorer.visited, len(graph))
    performance = np.nan_to_num(
        output_column(verdicts.evaluation, study.performance, ("performance",))
    )
    return (
        verdicts,
        classes,
        lambda r: Vehicle(moves.generator(len(classes), r), classes, performance),
    )


def _computed(study: CampaignSpec, vehicle: Vehicle, schedule: Schedule) -> Totals:
    """The totals by the study's method, or by the exact one in place of a simulation."""
    if vehicle.classes[0] >= ABORT:
        return _GROUNDED
    if study.method == "layered":
        return layered_campaign(vehicle, schedule).totals
    return renewal_campaign(vehicle, schedule)


def _estimate(
    study: CampaignSpec, vehicle: Vehicle, schedule: Schedule, outcome: Outcome
) -> tuple[Totals, int]:
    """The totals, and the losses that are not exceeded at the study's confidence."""
    if vehicle.classes[0] >= ABORT:
        return _GROUNDED, 0
    if study.method == "layered":
        layers = layered_campaign(vehicle, schedule)
        edges = [layers.rates.get(name) for name in HISTORIES]
        outcome.tables["histories"] = as_rows(
            {
                "history": HISTORIES,
                "probability": [layers.probabilities[name] for name in HISTORIES],
                "rate_per_h": edges,
                "mean_time_h": [1 / rate if rate else None for rate in edges],
            }
        )
        return layers.totals, poisson_quantile(layers.totals.lost, study.confidence)
    exact = renewal_campaign(vehicle, schedule)
    if study.method == "exact":
        return exact, poisson_quantile(exact.lost, study.confidence)

    runs = simulate_campaigns(vehicle, schedule, study.samples, study.seed, exact.sorties)
    columns = np.array(
        [
            runs.availability,
            1 - runs.availability,
            runs.performance,
            runs.sorties,
            runs.aborted,
            runs.lost,
        ]
    )
    errors = columns.std(axis=1, ddof=1) / math.sqrt(study.samples)
    more = {
        f"{name}_standard_error": float(e)
        for name, e in zip(study.total_names, errors, strict=True)
    }
    for name, counts, expected in (
        ("aborted", runs.aborted, exact.aborted),
        ("lost", runs.lost, exact.lost),
    ):
        if counts.sum() < 10 and expected > 0:
            outcome.warnings.append(
                f"Only {counts.sum():.0f} simulated sorties were {name}, too few to estimate their "
                f"number or its error; the exact method gives {expected:.3g} a campaign."
            )
    availability, unavailability, performance, sorties, aborted, lost = columns.mean(
        axis=1
    ).tolist()
    spares = int(np.quantile(runs.lost, study.confidence, method="inverted_cdf"))
    return Totals(availability, unavailability, performance, sorties, aborted, lost, more), spares


def _as_vector(t: Totals) -> Array:
    return np.array([t.availability, t.unavailability, t.performance, t.sorties, t.aborted, t.lost])


def _add_bounds(
    outcome: Outcome, study: CampaignSpec, rates: Rates, totals_at: Callable[[Array], Totals]
) -> FocalElements | None:
    if not rates.evidence:
        return None
    refuse_long_search(rates)
    search, every = BoxSearch(lambda r: _as_vector(totals_at(r))), [*range(len(study.total_names))]
    add_ranges(outcome, study.total_names, *search.extremes(*rates.hull(), every, every))
    metrics = outcome.metrics
    fleets = [
        np.array([metrics["operating_aircraft"] + poisson_quantile(metrics[end], study.confidence)])
        for end in ("lost_low", "lost_high")
    ]
    add_ranges(outcome, ["fleet_size"], *fleets)
    return availability_evidence(rates, *searched_boxes(search, rates, 0, 0), study.seed)


def _warnings(
    study: CampaignSpec, verdicts: Verdicts, classes: Indices, totals: Totals
) -> Iterator[str]:
    yield from model_warnings(verdicts.evaluation, verdicts.states, study.failures)
    yield from verdicts.undetermined_warnings()
    if classes[0] >= ABORT:
        reason = verdicts.reason(0) or f"its {study.performance} is below the degraded threshold"
        yield f"Even with nothing failed the vehicle cannot hold station ({reason}); none is flown."
    elif study.method == "layered" and study.transit:
        yield "The layered method ignores failures in transit, so it tends to be optimistic."
    elif study.method == "exact" and totals.sorties < _FEW_SORTIES:
        yield (
            "The exact method gives long-run values, and this campaign has few sorties; "
            "`method: simulation` follows it from its start."
        )


def _view(
    study: CampaignSpec, verdicts: Verdicts, classes: Indices, probability: Array
) -> StateView:
    """The states at the end of one sortie. Those that can hold station are safe."""
    view = verdicts.view(probability)
    view.safe = classes < ABORT
    if not verdicts.evaluation.lost.all() and study.performance in view.outputs:
        limit = study.thresholds.values(verdicts.units.get(study.performance))[1]
        text, margin = f"{study.performance} >= degraded", view.outputs[study.performance] - limit
        view.margins[text] = np.where(verdicts.evaluation.unsafe, -np.inf, margin)
    return view


def _add_tables(
    outcome: Outcome,
    study: CampaignSpec,
    verdicts: Verdicts,
    classes: Indices,
    probability: Array,
    rates: Rates,
) -> None:
    rows = listed_rows(verdicts.states, probability, study.states_listed, outcome)
    states = {
        "failed": verdicts.states[rows].names(study.failures.system),
        "probability": probability[rows],
        "class": [CLASS_NAMES[index] for index in classes[rows]],
        "safe": classes[rows] < ABORT,
        **output_cells(verdicts.evaluation, rows),
        "reason": [verdicts.reason(row) for row in rows.tolist()],
    }
    cases = verdicts.evaluation.undetermined[rows], classes[rows] == LOSS, classes[rows] == ABORT
    states.setdefault("verdict", np.select(cases, ["undetermined", "lost", "unsafe"], "safe"))
    flown, aborted, lost = (outcome.metrics[name] for name in ("sorties", "aborted", "lost"))
    counts = np.array([max(flown - aborted - lost, 0.0), aborted, lost])
    outcomes = {
        "outcome": ["completed", "aborted", "lost"],
        "sorties": counts,
        "share": counts / (flown or 1),
    }
    tables = {"outcomes": as_rows(outcomes), "states": as_rows(states), **outcome.tables}
    if given := rate_rows(study.failures, rates):
        tables["rates"] = given
    outcome.tables = tables
    attach_model_tables(outcome, verdicts.evaluation, verdicts.states, study.failures)
