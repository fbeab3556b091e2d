"""Judging what a model said of some states against a study's requirements."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError, KeyPath, quote, under
from stillfly.language.requirement import Requirement
from stillfly.studies.model import Model
from stillfly.studies.outcome import StateView
from stillfly.studies.states import Evaluation, Rows, States, describe_state
from stillfly_campaign.evaluation.evaluator import name_some, output_column
from stillfly_campaign.markov.states import Levels, StateSet
from stillfly_campaign.markov.system import Flags
from stillfly_campaign.system.components import Failures

# The requirements in force in one phase of a mission, each with its place in the study.
Demands = Sequence[tuple[Requirement, KeyPath]]

_MARGINAL = 0.05
# A margin that falls by less than this share of its own size or its limit's has not changed.
_UNCHANGED = 1e-3


def check_demands(
    demands: Demands, outputs: Sequence[str] | None, failures: Failures, model: Model | None
) -> None:
    """Refuse an unknown name or a wrong unit, as far as the model tells its own before a run."""
    units = model.units() if model and demands else {}
    for requirement, path in demands:
        with under(*path):
            if outputs is not None:
                requirement.check_names([*outputs, *failures.names])
            if outputs is not None or units.keys() >= set(requirement.names):
                requirement.check_units(units)


def names_in(*phases: Demands) -> set[str]:
    return {name for demands in phases for each, _ in demands for name in each.names}


class Verdicts:
    """Which states are safe in each phase, and by what margin to each requirement."""

    def __init__(
        self,
        states: StateSet,
        evaluation: Evaluation,
        failures: Failures,
        phases: Sequence[Demands],
        model: Model | None,
    ) -> None:
        self.states, self.evaluation, self.failures = states, evaluation, failures
        self.model = model
        self.units = {**(model.units() if model else {}), **evaluation.units}
        self.lost = evaluation.lost
        self.requirements: dict[str, Requirement] = {}
        self.margins: dict[str, Array] = {}
        self.met: dict[str, Flags] = {}
        self.safe_in = np.empty((len(phases), len(states)), dtype=bool)
        self.safe_in[:] = ~evaluation.unsafe
        for safe, demands in zip(self.safe_in, phases, strict=True):
            for requirement, path in demands:
                if requirement.text not in self.met:
                    self._judge(requirement, path)
                safe &= self.met[requirement.text]
        self.safe: Flags = np.logical_and.reduce(self.safe_in)

    def lose(self, absorbing: Flags) -> None:
        """Count these states as lost, whatever the model said."""
        self.lost = self.lost | absorbing
        self.safe_in &= ~absorbing
        self.safe &= ~absorbing

    def value(self, name: str, path: KeyPath) -> Any:
        """What a name stands for in a formula: an output, or else a failure."""
        names = self.failures.names
        if name in names and name not in self.evaluation.outputs:
            return self._positions[:, names.index(name)] > 0
        return output_column(self.evaluation, name, path)

    @cached_property
    def _positions(self) -> Levels:
        return self.failures.positions(self.states)

    def _judge(self, requirement: Requirement, path: KeyPath) -> None:
        values = {name: self.value(name, path) for name in requirement.names}
        margin, met = np.full(len(self.states), np.nan), np.zeros(len(self.states), dtype=bool)
        # With every state excused there may be no output, and so no unit, to compare.
        if values.keys() <= self.evaluation.outputs.keys() or not self.evaluation.excused.all():
            with under(*path):
                margin[:] = requirement.margin(values, self.units)
                met[:] = requirement.holds(values, self.units)
        if (undefined := np.isnan(margin) & ~self.evaluation.unsafe).any():
            place = name_some(self.states, np.flatnonzero(undefined), self.failures)
            raise InputError(f"{quote(requirement.text)} has no value in the state {place}", path)
        text = requirement.text
        self.requirements[text], self.margins[text], self.met[text] = requirement, margin, met

    def words(self, rows: np.ndarray) -> list[str]:
        """The verdicts of some states. What is safe in some phases only is unsafe."""
        cases = self.safe[rows], self.evaluation.undetermined[rows], self.lost[rows]
        words: list[str] = np.select(cases, ["safe", "undetermined", "lost"], "unsafe").tolist()
        return words

    def is_degraded(self, row: int, nominal: int) -> bool:
        """Whether a state is nearer to a limit than the nominal one, by more than noise."""
        resolutions = self.model.resolutions if self.model else {}
        for text, margin in self.margins.items():
            requirement = self.requirements[text]
            limits = requirement.limits(self.units)
            size = max(abs(margin[nominal]), requirement.scale(self.units) if limits else 0.0)
            noise = max(_UNCHANGED * size, resolutions.get(limits[0], 0.0) if limits else 0.0)
            if margin[row] < margin[nominal] - noise:
                return True
        return False

    def reason(self, row: int) -> str:
        """Why a state is not safe; or what the model says that a safe one gives up."""
        given = self.evaluation.reasons.get(row, "")
        if self.safe[row]:
            return given if self.model and self.model.explains_safe else ""
        if self.evaluation.lost[row] or self.evaluation.undetermined[row]:
            word = "lost" if self.evaluation.lost[row] else "undetermined"
            return given if given.startswith(word) else ": ".join(filter(None, [word, given]))
        parts = ["an absorbing loss"] if self.lost[row] else []
        parts.append(given or ("unsafe by the model" if self.evaluation.unsafe[row] else ""))
        shortfalls = self.model.shortfalls if self.model else {}
        for text, requirement in self.requirements.items():
            if not self.met[text][row]:
                words = next((shortfalls[n] for n in requirement.names if n in shortfalls), None)
                parts.append(f"{words} ({text} not met)" if words else f"{text} not met")
        return "; ".join(filter(None, parts))

    def view(self, probability: Array) -> StateView:
        """These states as an outer study sees them."""
        ruled_out = self.lost | self.evaluation.unsafe
        simulated = self.model is not None and not self.model.vectorised
        hidden = ruled_out
        if simulated:
            # A state that misses a requirement anyway keeps its margins, to guide a search.
            short = np.any([margin < 0 for margin in self.margins.values()], axis=0)
            known = np.all([np.isfinite(margin) for margin in self.margins.values()], axis=0)
            hidden = ruled_out & ~(short & known & ~self.lost & ~self.evaluation.undetermined)
        margins = {text: np.where(hidden, -np.inf, m) for text, m in self.margins.items()}
        states = States(self.failures.system.mode_names, self.states.positions)
        outputs = self.evaluation.outputs
        view = StateView(states, probability, self.safe, outputs, margins)
        # A vectorised model may have a million states, and words for each would outweigh the rest.
        if simulated:
            view.reasons = {row: self.reason(row) for row in np.flatnonzero(ruled_out).tolist()}
        return view

    def margin_rows(self, rows: np.ndarray) -> Rows:
        return [
            {
                "failed": failed,
                "requirement": text,
                "margin": None if np.isnan(margin[row]) else float(margin[row]),
                "met": bool(self.met[text][row]),
            }
            for row, failed in zip(rows, self.states[rows].names(self.failures.system), strict=True)
            for text, margin in self.margins.items()
        ]

    def marginal_warnings(self, fraction: float | None = None) -> Iterator[str]:
        """Name the states whose verdict a small error in the model could change."""
        if fraction is None:
            fraction = _MARGINAL if self.model and not self.model.vectorised else 0.0
        # A limit's unit cannot be converted if no state lived to give the output's own.
        if not fraction or self.evaluation.excused.all():
            return
        scales = {text: each.scale(self.units) for text, each in self.requirements.items()}
        close = {t: np.abs(m) < fraction * scales[t] for t, m in self.margins.items()}
        open_to_doubt = ~(self.lost | self.evaluation.unsafe)
        for text, near in close.items():
            open_to_doubt &= near | self.met[text]
        for text, near in close.items():
            if len(rows := np.flatnonzero(near & open_to_doubt)):
                yield (
                    f"The verdict is marginal with {name_some(self.states, rows, self.failures)}: "
                    f"within {100 * fraction:g} % of the limit in {text}."
                )

    def undetermined_warnings(self) -> Iterator[str]:
        if len(rows := np.flatnonzero(self.evaluation.undetermined)):
            yield (
                f"The model cannot decide {name_some(self.states, rows, self.failures)}. An "
                "undetermined state is counted as not safe, and may or may not be a loss."
            )

    def describe(self, row: int) -> str:
        return describe_state(self.states[row : row + 1].names(self.failures.system)[0])
