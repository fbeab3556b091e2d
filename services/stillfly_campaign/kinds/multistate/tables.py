"""The tables of a multistate study that the user ran."""

from __future__ import annotations

from typing import Any

import numpy as np

from stillfly.arrays import Array
from stillfly.parts.probability_plot import life_tables
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Rows
from stillfly_campaign.evaluation.evaluator import as_rows, attach_model_tables, output_cells
from stillfly_campaign.kinds.multistate.analysis import Analysis
from stillfly_campaign.kinds.multistate.measures import AVAILABILITY, UNAVAILABILITY
from stillfly_campaign.markov.chain import Chain, Graph
from stillfly_campaign.markov.independent import Independent
from stillfly_campaign.markov.process import Probe, Process, Solution
from stillfly_campaign.markov.system import Indices
from stillfly_campaign.results.tables import largest, listed_rows, rate_rows

_CRITICAL_STATES = 50
_DISTRIBUTION_ROWS = 200
_GRAPH_STATES = 256
_MARGINS_IF_CUT = 256


def probe(analysis: Analysis) -> Probe:
    """What the timeline needs: safe and unsafe in each phase, then the outputs."""
    measures = analysis.measures
    verdicts = [measures.table("point", z)[: UNAVAILABILITY + 1] for z in range(len(analysis.ends))]
    outputs = measures.rewards[[analysis.row_of(name) for name in analysis.focus]]
    times = np.linspace(0, analysis.duration, analysis.study.timeline_points)
    return Probe(times, np.vstack([*verdicts, outputs]))


def add_tables(outcome: Outcome, analysis: Analysis, solution: Solution) -> None:
    study, verdicts, tables = analysis.study, analysis.verdicts, outcome.tables
    probability = solution.end[:-1]
    if study.model:
        rows = listed_rows(verdicts.states, probability, study.states_listed, outcome)
        tables["states"] = _states(analysis, solution, rows)
        tables["critical_states"] = _critical_states(analysis, solution)
        tables["failure_modes"] = _failure_modes(analysis, probability)
        is_cut = len(rows) < len(probability)
        tables["margins"] = verdicts.margin_rows(rows[:_MARGINS_IF_CUT] if is_cut else rows)
        tables["transitions"] = _transitions(analysis)
    tables["distribution"] = [
        row for name in analysis.focus for row in _distribution(analysis, name, probability)
    ]
    tables["timeline"] = _timeline(analysis, solution)

    slow = _is_slow(analysis.process)
    sensitive = not slow if study.sensitivities is None else study.sensitivities
    if slow and study.sensitivities is None:
        outcome.warnings.append("For this many states, sensitivities need `sensitivities: true`.")
    tables["components"] = _components(analysis, solution, sensitive)
    if sensitive:
        tables["sensitivities"] = _sensitivities(analysis, solution)
    tables["rates"] = rate_rows(study.failures, analysis.rates)
    tables |= life_tables({name: each.life for name, each in study.components.items()})
    outcome.tables = {name: rows for name, rows in tables.items() if rows}
    if study.model:
        attach_model_tables(outcome, verdicts.evaluation, verdicts.states, study.failures)


def _is_slow(process: Process) -> bool:
    """Whether sensitivities would cost many times the solution itself, and more than a second."""
    if isinstance(process, Independent) and not process.complete:
        return len(process.states) * len(process.system.components) ** 2 > 5e7
    return isinstance(process, Chain) and process.size > 512


def _states(analysis: Analysis, solution: Solution, rows: Indices) -> Rows:
    verdicts, study = analysis.verdicts, analysis.study
    columns: dict[str, Any] = {
        "failed": verdicts.states[rows].names(study.failures.system),
        "probability": solution.end[rows],
        "safe": verdicts.safe[rows],
    }
    columns |= {f"safe_{n}": s[rows] for n, s in zip(study.phases, verdicts.safe_in, strict=False)}
    columns |= output_cells(verdicts.evaluation, rows)
    columns["mean_probability"] = analysis.measures.shares @ solution.means[:, rows]
    columns["lost"] = verdicts.lost[rows]
    columns["reason"] = [verdicts.reason(row) for row in rows.tolist()]
    columns.setdefault("verdict", verdicts.words(rows))
    if study.derived:
        columns["derived"] = study.failures.derived_in(verdicts.states[rows])
    return as_rows(columns)


def _critical_states(analysis: Analysis, solution: Solution) -> Rows:
    """The unsafe states, by the availability that each costs."""
    cost = analysis.measures.rewards[UNAVAILABILITY] * solution.end
    costly = np.flatnonzero(cost[:-1])
    rows = costly[largest(cost[costly], _CRITICAL_STATES)]
    verdicts = analysis.verdicts
    return as_rows(
        {
            "failed": verdicts.states[rows].names(verdicts.failures.system),
            "unavailability": cost[rows],
            "share": cost[rows] / (cost.sum() or 1.0),
            "reason": [verdicts.reason(row) for row in rows.tolist()],
        }
    )


def _failure_modes(analysis: Analysis, probability: Array) -> Rows:
    """Failure modes and effects: each failure alone, and its part in the unavailability."""
    verdicts, system = analysis.verdicts, analysis.study.failures.system
    states, rewards = verdicts.states, analysis.measures.rewards
    cost = rewards[UNAVAILABILITY, :-1] * probability
    singles = np.flatnonzero(states.depth == 1)
    alone = dict(zip((f[0] for f in states[singles].names(system)), singles.tolist(), strict=True))
    table, total = [], float(cost.sum())
    for mode, (component, level) in system.mode_places.items():
        present, row = states.levels[:, component] == level, alone.get(mode)
        causes = [
            index
            for index, event in enumerate(system.events)
            if any((m.component, m.source, m.target) == (component, 0, level) for m in event.moves)
        ]
        cells: dict[str, Any] = {
            "failure": mode,
            "component": system.components[component],
            "rate_per_h": float(analysis.rates.values[causes].sum()),
            "probability": float(probability @ present),
            "severity": None if row is None else _severity(analysis, row),
            "reason": "not evaluated alone" if row is None else verdicts.reason(row),
            "unavailability_share": float(cost @ present) / total if total else 0.0,
        }
        for name in analysis.focus:
            column, nominal = analysis.outputs[name], analysis.nominal
            change = np.nan if row is None or nominal is None else column[row] - column[nominal]
            cells[f"change_in_{name}"] = None if np.isnan(change) else float(change)
        table.append(cells)
    return table


def _severity(analysis: Analysis, row: int) -> str:
    verdicts, nominal = analysis.verdicts, analysis.nominal
    (verdict,) = verdicts.words(np.array([row]))
    degraded = verdict == "safe" and nominal is not None and verdicts.is_degraded(row, nominal)
    return "degraded" if degraded else verdict


def _transitions(analysis: Analysis) -> Rows:
    """The edges of the Markov graph among the evaluated states, if they are few."""
    verdicts, system = analysis.verdicts, analysis.study.failures.system
    if len(verdicts.states) > _GRAPH_STATES:
        return []
    if isinstance(analysis.process, Chain):
        moves = analysis.process.among_listed()
    else:
        graph = Graph(system)
        numbers = graph.add(verdicts.states)
        moves = graph.expand(numbers).among(numbers, len(graph))
    names = verdicts.states.names(system)
    return as_rows(
        {
            "from": [names[row] for row in moves.source],
            "to": [names[row] for row in moves.target],
            "cause": [system.events[event].owner for event in moves.event],
            "repair": [system.events[event].repair for event in moves.event],
            "rate_per_h": analysis.rates.values[moves.event] * moves.factor,
        }
    )


def _distribution(analysis: Analysis, name: str, probability: Array) -> Rows:
    """An output's distribution at the end. A row gathers the values from `value` to `up_to`.

    States for which the model gave only a stand-in have a last row, with no value.
    """
    column = analysis.measures.rewards[analysis.row_of(name), :-1]
    stand_ins = {} if name in analysis.study.lost_values else analysis.verdicts.evaluation.stand_ins
    if not (unmeasured := [row for row, given in stand_ins.items() if name in given]):
        return _gathered(name, column, probability)
    rest = {"output": name, "value": None, "up_to": None}
    return [
        *_gathered(name, np.delete(column, unmeasured), np.delete(probability, unmeasured)),
        {**rest, "probability": float(probability[unmeasured].sum()), "at_least": None},
    ]


def _gathered(name: str, column: Array, probability: Array) -> Rows:
    if not len(column):
        return []
    values = np.sort(column)
    firsts = np.flatnonzero(np.diff(values, prepend=-np.inf))
    if len(firsts) > _DISTRIBUTION_ROWS:
        edges = np.linspace(values[0], values[-1], _DISTRIBUTION_ROWS)
        firsts = np.unique(np.searchsorted(values, edges))
    mass = np.bincount(np.searchsorted(values[firsts], column, side="right") - 1, probability)
    return as_rows(
        {
            "output": [name] * len(firsts),
            "value": values[firsts],
            "up_to": values[np.append(firsts[1:], len(values)) - 1],
            "probability": mass,
            "at_least": np.minimum(np.cumsum(mass[::-1])[::-1], 1.0),
        }
    )


def _timeline(analysis: Analysis, solution: Solution) -> Rows:
    assert solution.timeline is not None
    times = np.linspace(0, analysis.duration, analysis.study.timeline_points)
    phases = len(analysis.ends)
    phase = np.minimum(np.searchsorted(analysis.ends, times), phases - 1)
    verdicts = solution.timeline[:, : 2 * phases].reshape(len(times), phases, 2)
    verdicts = np.minimum(verdicts[np.arange(len(times)), phase], 1.0)
    columns: dict[str, Any] = {"time_h": times}
    if names := list(analysis.study.phases):
        columns["phase"] = [names[index] for index in phase]
    columns["availability"] = verdicts[:, AVAILABILITY]
    columns["unavailability"] = verdicts[:, UNAVAILABILITY]
    for name, values in zip(analysis.focus, solution.timeline[:, 2 * phases :].T, strict=True):
        columns[f"expected_{name}"] = values
    return as_rows(columns)


def _components(analysis: Analysis, solution: Solution, sensitive: bool) -> Rows:
    """Components and common causes, by the availability gained if each never failed."""
    study, system = analysis.study, analysis.study.failures.system
    unsafe = analysis.measures.rewards[UNAVAILABILITY]
    total = float(unsafe @ solution.end)
    cost = (unsafe * solution.end)[:-1]
    evaluated = float(cost.sum())
    names = list(dict.fromkeys([*system.components, *(event.owner for event in system.events)]))
    gains = total - _unavailability_without(analysis, names) if sensitive else None
    table = []
    for index, name in enumerate(names):
        cells: dict[str, Any] = {"component": name}
        if gains is not None:
            # What is left of a difference of equal sums is rounding.
            cells["availability_gain"] = float(
                gains[index] if abs(gains[index]) > 1e-12 * total else 0
            )
        if study.model:
            cells["unavailability_share"] = None
            if index < len(system.components) and evaluated:
                failed = analysis.verdicts.states.levels[:, index] > 0
                cells["unavailability_share"] = float(cost @ failed) / evaluated
        table.append(cells)
    key = "availability_gain" if sensitive else "unavailability_share"
    return sorted(table, key=lambda cells: -(cells.get(key) or 0.0))


def _unavailability_without(analysis: Analysis, names: list[str]) -> Array:
    """The unavailability if each of these components or causes, in turn, never failed."""
    process, rates, time = analysis.process, analysis.rates.values, analysis.duration
    unsafe = analysis.measures.rewards[UNAVAILABILITY]
    if isinstance(process, Independent) and process.complete:
        return np.array([given[0, 0] for given in process.conditionals(rates, time, unsafe[None])])
    events = analysis.study.failures.system.events
    own = ([event.owner == name and not event.repair for event in events] for name in names)
    return np.array([unsafe @ process.at(np.where(mask, 0.0, rates), time) for mask in own])


def _sensitivities(analysis: Analysis, solution: Solution) -> Rows:
    """Exact derivatives, at the end of the mission, by each rate per hour."""
    rates = analysis.rates.values
    rewards = analysis.measures.rewards[[UNAVAILABILITY, *map(analysis.row_of, analysis.focus)]]
    unsafe, *outputs = analysis.process.gradient(rates, analysis.duration, rewards)
    total = float(rewards[0] @ solution.end)
    return as_rows(
        {
            "path": [rate.name for rate in analysis.study.failures.rates],
            "rate_per_h": rates,
            "d_availability": 0.0 - unsafe,
            "unavailability_elasticity": unsafe * rates / total if total else [None] * len(rates),
            **{f"d_expected_{n}": d for n, d in zip(analysis.focus, outputs, strict=True)},
        }
    )
