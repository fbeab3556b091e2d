"""Which states a multistate study evaluates, and the process that gives their probabilities."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError, quote
from stillfly.studies.states import Evaluation
from stillfly_campaign.evaluation.evaluator import Evaluator, name_some
from stillfly_campaign.evaluation.exploration import Explorer
from stillfly_campaign.evaluation.verdicts import Verdicts
from stillfly_campaign.kinds.multistate.spec import REDUCING_OPTIONS, MultistateSpec
from stillfly_campaign.markov.chain import Chain, Graph
from stillfly_campaign.markov.independent import Independent, fewest_to_keep, likeliest_states
from stillfly_campaign.markov.process import Process
from stillfly_campaign.markov.states import (
    StateSet,
    all_states,
    count_states,
    named_states,
    states_to_depth,
)
from stillfly_campaign.markov.system import Flags, System
from stillfly_campaign.system.limits import MAX_CHAIN_STATES, state_limit, too_many

# Up to this size the whole chain is solved even where few states are evaluated. What is left out
# is then the chance of being in another state, not the larger one of ever having reached it.
_WHOLE_CHAIN_STATES = 2**14


@dataclass
class Selection:
    """Chooses states and has them evaluated. `rates` and `time` say which are likeliest."""

    study: MultistateSpec
    evaluator: Evaluator
    system: System
    rates: Array
    time: float

    def __post_init__(self) -> None:
        assert self.study.model
        self._limit = state_limit(self.study.model, self.study.is_independent)

    def analyse(self) -> tuple[Verdicts, Process]:
        chain = None if self.study.is_independent else self._evaluate_chain()
        if chain is None:
            self._evaluate_independent()
        states, evaluation = self.evaluator.gathered()
        verdicts = self._judge(states, evaluation)[0]
        return verdicts, chain or Independent(self.system, states)

    def _evaluate_independent(self) -> None:
        study, system = self.study, self.system
        if study.skip_unsafe:
            failing = replace(system, events=tuple(e for e in system.events if not e.repair))
            Explorer(Graph(failing), self._evaluate, self._limit, "`depth`").walk(study.depth)
        elif study.only_states:
            self.evaluator(named_states(system, study.only_states))
        elif study.tolerance:
            states = likeliest_states(system, self.rates, self.time, study.tolerance, self._limit)
            if states is None:
                raise too_many("too many likely", self._limit, "a wider `tolerance`")
            self.evaluator(states)
        elif study.depth is not None:
            self.evaluator(states_to_depth(system.radices, study.depth))
        else:
            self.evaluator(all_states(system.radices))

    def _evaluate_chain(self) -> Chain:
        study, graph = self.study, Graph(self.system)
        # Where the outputs steer the search, each layer is evaluated as it is found.
        layered = study.skip_unsafe or study.absorbs_by_outputs
        visit = self._evaluate if layered else self._look
        limit = self._limit if layered else MAX_CHAIN_STATES
        options = "a wider `tolerance`" if study.tolerance else REDUCING_OPTIONS
        explorer = Explorer(graph, visit, limit, options)
        whole = count_states(self.system) <= _WHOLE_CHAIN_STATES and not study.absorbs_by_outputs
        if study.tolerance and not whole:
            explorer.grow(self.rates, self.time, study.tolerance / (1 if layered else 4))
        else:
            explorer.walk(study.depth)
        listed = explorer.visited
        if whole:
            explorer.visit = self._look
            explorer.walk()
        if layered:
            return Chain(graph, listed)

        if study.only_states:
            listed = graph.add(named_states(self.system, study.only_states))
        elif study.tolerance:
            end = Chain(graph, listed).at(self.rates, self.time)
            listed = listed[fewest_to_keep(end[:-1], end[-1], study.tolerance)]
        if len(listed) > self._limit:
            raise too_many(f"{len(listed):,}", self._limit, options)
        self.evaluator(graph.states[listed])
        return Chain(graph, listed)

    def _evaluate(self, states: StateSet) -> tuple[Flags, Flags]:
        verdicts, absorbs = self._judge(states, self.evaluator(states))
        return absorbs, np.logical_or(verdicts.safe_in.any(axis=0), not self.study.skip_unsafe)

    def _look(self, states: StateSet) -> tuple[Flags, Flags]:
        """Visit states without evaluating them."""
        nothing = np.zeros(len(states), dtype=bool)
        blank = Verdicts(states, Evaluation({}, nothing, nothing), self.study.failures, [[]], None)
        return self._absorbs(blank), ~nothing

    def _judge(self, states: StateSet, evaluation: Evaluation) -> tuple[Verdicts, Flags]:
        verdicts = Verdicts(
            states, evaluation, self.study.failures, self.study.demands, self.study.model
        )
        absorbs = self._absorbs(verdicts)
        if self.study.absorbing:
            verdicts.lose(absorbs)
        return verdicts, absorbs

    def _absorbs(self, verdicts: Verdicts) -> Flags:
        formula, path = self.study.absorbing, ("absorbing",)
        if formula is None:
            return np.zeros(len(verdicts.states), dtype=bool)
        words = {"lost": verdicts.lost, "unsafe": ~verdicts.safe}
        own = self.system.mode_places
        values = {
            name: words[name] if name in words and name not in own else verdicts.value(name, path)
            for name in formula.names
        }
        value = np.broadcast_to(formula(values), len(verdicts.states))
        # A lost or undetermined state may lack an output that the condition uses. It absorbs.
        if len(
            rows := np.flatnonzero(np.isnan(value) & ~(verdicts.lost | verdicts.evaluation.excused))
        ):
            place = name_some(verdicts.states, rows, verdicts.failures)
            raise InputError(f"{quote(formula.text)} has no value in the state {place}", path)
        return np.asarray(value != 0)
