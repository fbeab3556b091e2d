"""How far to go: follow and evaluate more states until what is left cannot matter."""

from __future__ import annotations

import math

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly_campaign.kinds.safety.findings import Findings, Judgement, Record
from stillfly_campaign.kinds.safety.objectives import allowances
from stillfly_campaign.markov.states import count_states
from stillfly_campaign.markov.system import Flags
from stillfly_campaign.risk.figures import Risk
from stillfly_campaign.risk.latent import latent_groups
from stillfly_campaign.risk.schedule import Schedule
from stillfly_campaign.risk.space import Search, TooManyStatesError
from stillfly_campaign.system.limits import MAX_SIMULATED_STATES

MAX_STATES = 400_000
_MAX_CELLS = 30_000_000
_ALL_FOLLOWED = 4096
# With no more cases than these, a slow model, and any other, is asked about all.
_ALL_FLOWN, _ALL_CALLED = 16, 1024
# Up to so many cases, each layer is evaluated whole, so that other rates seldom need a new flight.
_WHOLE_LAYER = 128
# Up to so many states, a vectorised model is followed to this share of each figure.
_CHEAP_STATES, _CHEAP_SHARE = 20_000, 1e-6
# What is left does not matter if it is this share of a figure that misses in any case.
_MISSED_SHARE = 1e-3
_WEIGHT_STEP = 30.0


class Descent:
    """After `run`, `risk` holds the states followed and `judgement` what is known of them.

    `first` is `Risk.first_met` of all that counts, and `shortfall` the conditions for which the
    limits on size left more than was wanted.
    """

    def __init__(self, findings: Findings, schedule: Schedule, rates: Array) -> None:
        self.findings, self._schedule, self._rates = findings, schedule, rates
        self._study = study = findings.study
        self._groups = latent_groups(schedule)
        self._search = Search(schedule, self._groups, rates)
        self._limit = min(MAX_STATES, _MAX_CELLS // len(schedule.system.events))
        self._cheap = study.model is None or study.model.vectorised
        whole = study.depth is None and count_states(schedule.system) <= _ALL_FOLLOWED
        self._least, self._step = 0.0 if whole else math.inf, _WEIGHT_STEP
        self.shortfall = np.zeros(len(study.conditions), dtype=bool)

    def run(self) -> None:
        try:
            self._follow(self._least)
        except TooManyStatesError:
            message = f"this gives over {self._limit:,} states; leave it out, or give a `tolerance`"
            raise InputError(message, ("depth",)) from None
        while True:
            self.judgement = judgement = self.findings.judge()
            self.first = self.risk.first_met(self._rates, judgement.counted)
            if self._study.depth is not None:
                return
            found, left = self.total(judgement.met), self.total(judgement.open)
            short = left > (wanted := self._wanted(found))
            outside = self.first[:, :, -1].sum(axis=1) > wanted / 3
            if not short.any():
                return
            if not (
                ((short & outside).any() and self._widen()) or self._ask(judgement, wanted, short)
            ):
                self.shortfall = left > self._needed(found)
                return

    def total(self, where: Flags) -> Array:
        """For each condition, how much of `first` is in these phases and states."""
        return np.asarray((self.first * where).sum(axis=(1, 2)))

    def _needed(self, found: Array) -> Array:
        """The most that may be left of each condition."""
        study, allowed = self._study, np.array(self._study.allowed)
        usual = study.tolerance or min(allowances(study.objectives).values()) / 10
        missed = usual if study.tolerance else np.maximum(usual, _MISSED_SHARE * found)
        # Nor should what is left decide the verdict.
        return np.where(found > allowed, missed, np.clip(allowed - found, usual / 100, usual))

    def _wanted(self, found: Array) -> Array:
        if self._cheap and not self._study.tolerance and len(self.findings.states) < _CHEAP_STATES:
            return np.minimum(self._needed(found), _CHEAP_SHARE * found)
        return self._needed(found)

    def _follow(self, least: float) -> None:
        study, findings = self._study, self.findings
        space = self._search.space(study.depth or 1, least, self._limit)
        self._least, self.risk = least, Risk(self._schedule, self._groups, space, study.seed)
        findings.attend(space.states)
        single = space.states.depth <= (study.depth or 1)
        single[space.moves.target[space.moves.source == 0]] = True
        wanted = {}
        for record in findings.distinct:
            model, count = record.model, len(record.answers)
            few = count <= (_ALL_FLOWN if model.pairs_per_task() == 1 else _ALL_CALLED)
            wanted[record] = np.full(count, model.vectorised or (few and not study.tolerance))
            wanted[record][record.case_of[single]] = True
            if not model.vectorised and wanted[record].sum() > MAX_SIMULATED_STATES:
                message = f"the model may be run in {MAX_SIMULATED_STATES:,} states of a phase"
                raise InputError(message, ("depth",))
        findings.evaluate(wanted)

    def _widen(self) -> bool:
        """Follow less likely states, if there is room."""
        while self._step > 2 and self._least > 0:
            try:
                self._follow(min(self._least, self.risk.space.nearest) / self._step)
            except TooManyStatesError:
                self._step = math.sqrt(self._step)
            else:
                return True
        return False

    def _ask(self, judgement: Judgement, allowed: Array, short: Flags) -> bool:
        """Evaluate the cases that hold the most of what is left. False if there are none."""
        records = list(self.findings.distinct)
        if not records:
            return False
        ends = np.cumsum([len(record.answers) for record in records])
        chosen = np.zeros(ends[-1], dtype=bool)
        for condition in np.flatnonzero(short):
            first = self.first[condition] * judgement.open[condition]
            stakes = np.concatenate([self._stakes(record, first) for record in records])
            order = np.argsort(stakes, kind="stable")
            # Evaluated states pass a little on to deeper ones, so aim below what is allowed.
            spare = 0.8 * max(allowed[condition] - first[:, -1].sum(), allowed[condition] / 2)
            chosen[order[np.cumsum(stakes[order]) > spare]] = True
        parts = dict(zip(records, np.split(chosen, ends[:-1]), strict=True))
        layers = {int(n) for record, own in parts.items() for n in np.unique(record.sizes[own])}
        for record, own in parts.items():
            small = [n for n in layers if (record.sizes <= n).sum() <= _WHOLE_LAYER]
            own |= np.isin(record.sizes, small)
            if (own | (record.answers >= 0)).sum() > MAX_SIMULATED_STATES:
                return False
        self.findings.evaluate(parts)
        return bool(layers)

    def _stakes(self, record: Record, first: Array) -> Array:
        """What rests on each of a record's cases, from the (phases, states + 1) figures."""
        own = [each is record for each in self.findings.records]
        stakes = np.bincount(record.case_of, first[own, :-1].sum(axis=0), len(record.answers))
        return stakes.astype(float)
