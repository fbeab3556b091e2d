"""A checked fault tree with the evidence on each part: what is solved, and what is improved."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from stillfly.arrays import Array
from stillfly.errors import InputError, KeyPath, quote, suggest
from stillfly.evidence.belief import FocalElements
from stillfly.studies.states import Rows
from stillfly_reliability.fault_tree.probability import expressions, part_chooser
from stillfly_reliability.fault_tree.probability.laws import Law
from stillfly_reliability.fault_tree.spec.events import Choice, Event, Group, Priced, overlay
from stillfly_reliability.fault_tree.spec.gates import Gate
from stillfly_reliability.fault_tree.spec.likelihood import SCHEDULE, Exposure, Likelihood

if TYPE_CHECKING:
    from stillfly_reliability.fault_tree.spec.tree import FaultTreeSpec, Step

# Open-PSA files hold no mission time, and its tools assume a year.
DEFAULT_MISSION_H = 8760.0
DEFAULT_DURATION_H = 1.0


@dataclass(frozen=True)
class Part:
    """A basic event. A member of a common-cause group has no evidence of its own."""

    given: Priced
    place: KeyPath
    evidence: FocalElements | None
    choices: Rows = field(default_factory=list)


@dataclass(frozen=True)
class CommonCause:
    """A group that is given by a rate or a life has its `law`, and shares out the hazard.

    `evidence` is then on the law's quantity. Any other shares out its probability, as in Open-PSA.
    """

    given: Group
    evidence: FocalElements
    shares: dict[int, Any]
    law: Law | None = None

    @classmethod
    def of(cls, group: Group, exposure: Exposure, place: KeyPath) -> CommonCause:
        evidence, shares = group.elements(exposure, place), group.shares(exposure.scope, place)
        accounts = group.accounts(exposure, place)
        law = accounts[0].law
        if any(leaf.expression is not None for leaf in group.leaves()) or not law.timed:
            return cls(group, evidence, shares)
        if any(account.law != law for account in accounts):
            return cls(group, evidence, shares)
        rates = FocalElements.mix([a.body for a in accounts], [a.weight for a in accounts])
        return cls(group, rates, shares, law)

    def sets(self, name: str) -> dict[str, tuple[str, ...]]:
        """The members that each of the group's events fails, by that event's name."""
        return {
            members[0] if size == 1 else f"{name}[{', '.join(members)}]": members
            for size in self.shares
            for members in itertools.combinations(self.given.members, size)
        }

    def probability(self, total: Array, share: Any) -> Array:
        """That of one set of members, from the group's quantity."""
        return self.law.probability(total * share) if self.law else total * share


@dataclass(frozen=True)
class Design:
    """`twins` holds, for an event, the redundant copies that must fail with it."""

    top: str
    gates: dict[str, Gate]
    parts: dict[str, Part]
    houses: dict[str, bool]
    groups: dict[str, CommonCause]
    exposure: Exposure
    confidence: float
    risk: float
    twins: dict[str, list[str]] = field(default_factory=dict)
    other_spending: float = 0.0

    @classmethod
    def of(cls, study: FaultTreeSpec) -> Design:
        """Raises `InputError`, with its place, for a tree that cannot be solved."""
        scope = expressions.Scope(study.parameters, study.duration or assumed_duration(study))
        by_flights = any(leaf.check_interval or leaf.exposure for leaf in likelihoods(study))
        if by_flights and study.duration is None:
            message = "with check_interval or exposure, give the length of one flight"
            raise InputError(message, ("duration",))
        exposure = Exposure(scope, study.rate_model == "linear", by_flights)
        groups = {
            name: CommonCause.of(group, exposure, ("common_cause", name))
            for name, group in study.common_cause.items()
        }
        gates, top = dict(study.gates), study.top
        if isinstance(study.cut_sets, list):
            if gates:
                raise InputError("give the tree as gates or as cut sets, not both", ("cut_sets",))
            top = top or "top"
            gates[top] = Gate(cut_sets=study.cut_sets)
        top = top or _only_root(gates, study.events)
        design = cls(
            top, gates, {}, study.house_events, groups, exposure, study.confidence, study.risk
        )
        for name, event in study.events.items():
            design.parts[name] = design._part(event, ("events", name))
        for member, group_name in design.group_of.items():
            design.parts.setdefault(member, Part(Priced(), ("common_cause", group_name), None))
        listed = isinstance(study.cut_sets, list)
        design._check({name: () if listed else ("gates", name) for name in gates})
        return design

    @cached_property
    def group_of(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for name, group in self.groups.items():
            for index, member in enumerate(group.given.members):
                if member in found:
                    message = f"{member!r} is already in the group {found[member]!r}"
                    raise InputError(message, ("common_cause", name, "members", index))
                found[member] = name
        return found

    @cached_property
    def used(self) -> list[str]:
        """The top and all that is under it, each gate after its inputs."""
        return self._inputs_first([self.top], {})

    @property
    def used_parts(self) -> dict[str, Part]:
        names = (copy for name in self.used for copy in (name, *self.twins.get(name, ())))
        return {name: self.parts[name] for name in names if name in self.parts}

    @property
    def cost(self) -> float:
        """A part counts once, however many gates use it."""
        return self.other_spending + sum(part.given.cost or 0 for part in self.used_parts.values())

    def after(self, step: Step, place: KeyPath) -> Design:
        parts = dict(self.parts)
        for name, change in step.events.items():
            before = dict(parts[name].given) if name in parts else {}
            keys = overlay(before, {key: each for key, each in change if each is not None})
            parts[name] = self._part(Event.model_construct(**keys), (*place, "events", name))
        spent = self.other_spending + step.cost
        design = replace(self, parts=parts, gates=self.gates | step.gates, other_spending=spent)
        design._check({name: (*place, "gates", name) for name in step.gates})
        for index, name in enumerate(step.duplicate):
            changeable = [n for n, part in design.used_parts.items() if part.evidence is not None]
            if name not in changeable:
                message = f"{quote(name)} is not an independent event under the top"
                raise InputError(message + suggest(name, changeable), (*place, "duplicate", index))
            design = design.with_twin(name)
        used = design.used_parts
        if idle := [name for name in step.events if name not in used]:
            message = f"no gate under the top uses this event{suggest(idle[0], used)}"
            raise InputError(message, (*place, "events", idle[0]))
        return design

    def with_twin(self, name: str) -> Design:
        first = next((event for event, copies in self.twins.items() if name in copies), name)
        taken = self.parts.keys() | self.gates.keys() | self.houses.keys()
        twin = next(f"{first}_{n}" for n in itertools.count(2) if f"{first}_{n}" not in taken)
        twins = self.twins | {first: [*self.twins.get(first, []), twin]}
        return replace(self, parts=self.parts | {twin: self.parts[name]}, twins=twins)

    def with_evidence(self, name: str, evidence: FocalElements, extra_cost: float) -> Design:
        part = self.parts[name]
        given = part.given.model_copy(update={"cost": (part.given.cost or 0) + extra_cost})
        return replace(
            self, parts=self.parts | {name: replace(part, given=given, evidence=evidence)}
        )

    def _part(self, event: Event, place: KeyPath) -> Part:
        if event.choose is not None:
            return self._choose(event, event.choose, (*place, "choose"))
        return Part(event, place, event.elements(self.exposure, place) if event.way else None)

    def _choose(self, event: Event, choice: Choice, place: KeyPath) -> Part:
        parts, criteria = {}, {}
        for name, given in choice.candidates.items():
            at, candidate = (*place, "candidates", name), given.within(event)
            evidence = candidate.elements(self.exposure, at)
            own = {key: getattr(candidate, key) for key in ("label", "cost", "mati")}
            own = {key: getattr(event, key) if each is None else each for key, each in own.items()}
            parts[name] = Part(candidate.model_copy(update=own), at, evidence)
            known = {
                **candidate.traits,
                "probability": evidence.value_at(self.confidence, self.risk),
                "average_width": evidence.average_width,
                **{key: own[key] for key in ("cost", "mati") if own[key] is not None},
            }
            for key in choice.weights:
                if key not in known:
                    message = f"{name!r} has no such value{suggest(key, known)}"
                    raise InputError(message, (*place, "weights", key))
                if key in choice.higher_is_better:
                    if known[key] < 1e-300:
                        raise InputError(f"{key} is scored by its reciprocal, so cannot be 0", at)
                    known[key] = 1 / known[key]
            criteria[name] = known
        scores = part_chooser.scores(criteria, choice.weights)
        winner = min(scores, key=scores.__getitem__)
        rows = [{"candidate": n, "score": s, "chosen": n == winner} for n, s in scores.items()]
        return replace(parts[winner], choices=rows)

    def _check(self, places: dict[str, KeyPath]) -> None:
        """`places` says where the gates that are not yet checked were written."""
        for name in self.houses:
            if name in self.gates or name in self.parts:
                raise InputError("a gate or an event has this name too", ("house_events", name))
        for name, part in self.parts.items():
            if name in self.gates:
                raise InputError(f"{name!r} is both a gate and an event", part.place)
            if part.evidence is not None and name in self.group_of:
                message = (
                    f"its group {self.group_of[name]!r} gives its probability; remove this one"
                )
                raise InputError(message, (*part.place, part.given.way or ""))
            for key in SCHEDULE if name in self.group_of else ():
                if getattr(part.given, key):
                    message = f"give this in its group, {self.group_of[name]!r}, for all members"
                    raise InputError(message, (*part.place, key))
        known = {**self.gates, **self.parts, **self.houses}
        references = [(self.top, ("top",))] + [
            found for name, place in places.items() for found in self.gates[name].references(place)
        ]
        for name, place in references:
            if name not in known:
                message = f"{quote(name)} is not a defined gate or event{suggest(name, known)}"
                raise InputError(message, place)
        self._inputs_first(list(places), places)
        for name, part in self.used_parts.items():
            if name not in self.group_of:
                part.given.require_way(part.place)

    def _inputs_first(self, roots: list[str], places: dict[str, KeyPath]) -> list[str]:
        done: dict[str, None] = {}
        trail: dict[str, None] = {}
        stack = [(name, False) for name in reversed(roots)]
        while stack:
            name, leaving = stack.pop()
            if leaving:
                done[trail.popitem()[0]] = None
            elif name in trail:
                raise self._cycle(list(trail)[list(trail).index(name) :], places)
            elif name not in self.gates:
                done[name] = None
            elif name not in done:
                trail[name] = None
                stack.append((name, True))
                stack += [(each, False) for each, _ in self.gates[name].references()][::-1]
        return list(done)

    def _cycle(self, names: list[str], places: dict[str, KeyPath]) -> InputError:
        loop = [*names, names[0]]
        gate, used = [pair for pair in itertools.pairwise(loop) if pair[0] in places][-1]
        place = next(at for name, at in self.gates[gate].references(places[gate]) if name == used)
        shown = loop if len(loop) <= 12 else [*loop[:6], "...", *loop[-5:]]
        return InputError(f"the gates form a cycle: {' > '.join(shown)}", place)


def _only_root(gates: dict[str, Gate], events: dict[str, Event]) -> str:
    used = {name for gate in gates.values() for name, _ in gate.references()}
    # Where every gate is used there is a cycle, which the check of the design names.
    roots = [name for name in gates if name not in used] or list(gates)[:1] or list(events)
    if len(roots) != 1:
        problem = (
            f"say which is the top{suggest('', roots)}" if roots else "there is no gate or event"
        )
        raise InputError(problem, ("top",) if roots else ())
    return roots[0]


def likelihoods(study: FaultTreeSpec) -> list[Likelihood]:
    """Each account of how likely something is, those of candidates and later steps included."""
    changes = [event for step in study.steps for event in step.events.values()]
    givens = [*study.events.values(), *study.common_cause.values(), *changes]
    return [leaf for given in givens for leaf in given.leaves()]


def terms(study: FaultTreeSpec) -> list[Any]:
    """Each part of each expression in the study."""
    whole = [leaf.expression for leaf in likelihoods(study)]
    whole += [
        *study.parameters.values(),
        *(f for g in study.common_cause.values() for f in g.factors),
    ]
    return [part for expression in whole for part in expressions.walk(expression)]


def assumed_duration(study: FaultTreeSpec) -> float:
    return (
        DEFAULT_MISSION_H if {expressions.MISSION_TIME: []} in terms(study) else DEFAULT_DURATION_H
    )
