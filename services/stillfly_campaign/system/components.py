"""The keys that say what can fail, and the system that they describe."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from stillfly.arrays import Array
from stillfly.errors import InputError, KeyPath, quote, suggest, under
from stillfly.evidence.spec import UncertainHours
from stillfly.language.formula import Formula
from stillfly.language.spec import Number, OpenKeys, Spec
from stillfly.parts.life import OR_FILE, Life, Span
from stillfly.studies.model import Model
from stillfly.studies.states import describe_state
from stillfly_campaign.markov.states import Levels, StateSet
from stillfly_campaign.markov.system import ANY_BETTER_LEVEL, Event, Flags, Move, System
from stillfly_campaign.system.derived import Derived, check_derived, derive, derive_in_order
from stillfly_campaign.system.rates import AnyRate, GivenRate
from stillfly_campaign.system.shared_events import Sharing

MAX_COMPONENTS = 250
MAX_LEVELS = 20


class FailureMode(Spec):
    """One way to be failed: how it comes about, how it is repaired, and what it does."""

    failure_rate: AnyRate | None = Field(
        default=None,
        description="Failures per hour while working: a number, an interval, evidence, or another "
        "study's metric.",
    )
    mtbf: UncertainHours | None = Field(default=None, description="One over `failure_rate`.")
    repair_rate: AnyRate | None = Field(default=None, description="Repairs per hour while failed.")
    mttr: UncertainHours | None = Field(default=None, description="One over `repair_rate`.")
    effect: Any = Field(default=None, description="What the failure does; the model reads it.")
    capacity: Number | None = Field(
        default=None,
        description="In a `structure`: a component's performance while it works, or at a level.",
    )

    @field_validator("mtbf", "mttr", mode="before")
    @classmethod
    def _refuse_study(cls, value: Any) -> Any:
        if isinstance(value, dict) and "study" in value:
            raise InputError("a study's metric can be a failure_rate or a repair_rate, not a time")
        return value

    @model_validator(mode="after")
    def _check_one_of_each(self) -> Self:
        if self.failure_rate is not None and self.mtbf is not None:
            raise InputError("give failure_rate or mtbf, not both", ("mtbf",))
        if self.repair_rate is not None and self.mttr is not None:
            raise InputError("give repair_rate or mttr, not both", ("mttr",))
        return self


class Level(FailureMode):
    """One of the failed levels of a component."""

    sources: dict[str, AnyRate] = Field(
        default={}, alias="from", description="The rate into this level from each other level."
    )


class Component(FailureMode):
    """A part that works or has failed, or that has several failed `levels`."""

    levels: dict[str, Level] | None = Field(
        default=None,
        min_length=1,
        max_length=MAX_LEVELS,
        description="Failed levels, from the mildest. The model knows each as COMPONENT_LEVEL.",
    )
    life: Life | None = Field(
        default=None, description="In place of a rate: the age at failure of a part that wears."
    )
    replace_every: Span | None = Field(
        default=None, description="With a life: a working part is renewed at this age."
    )
    failure_factor: Formula | None = Field(
        default=None,
        description="Multiplies the failure rates, as a formula of the failures: `1 + other` "
        "shares a load, and `other` makes a cold spare.",
    )
    repair_factor: Formula | None = Field(
        default=None, description="Multiplies the repair rates, as a formula of the failures."
    )

    @model_validator(mode="after")
    def _check_life(self) -> Self:
        if self.life is None:
            if self.replace_every is not None:
                message = "this goes with a life: at a constant rate a new part is no better"
                raise InputError(message, ("replace_every",))
            return self
        for key in ("failure_rate", "mtbf", "levels"):
            if getattr(self, key) is not None:
                raise InputError(f"give life or {key}, not both", (key,))
        for key in ("repair_rate", "mttr", "failure_factor"):
            if getattr(self, key) is not None:
                message = "a part with a life ages from the start and stays failed, so this needs "
                raise InputError(message + "a constant failure_rate or mtbf", (key,))
        return self

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.levels is None:
            return self
        for key in ("failure_rate", "mtbf", "repair_rate", "mttr", "effect"):
            if getattr(self, key) is not None:
                raise InputError("a component with levels gives this in each level", (key,))
        for name, level in self.levels.items():
            others = [other for other in self.levels if other != name]
            for source in level.sources:
                if source not in others:
                    raise InputError(
                        f"no other level is named {source!r}{suggest(source, others)}",
                        ("levels", name, "from", source),
                    )
        return self


class CommonCause(Spec):
    """An event that fails several components at once."""

    rate: AnyRate = Field(description="Events per hour.")
    fails: list[str] = Field(min_length=1, description="The failures that it brings about.")


Components = Annotated[dict[str, Component], Field(max_length=MAX_COMPONENTS), OR_FILE]
CommonCauses = Annotated[dict[str, CommonCause], Field(max_length=MAX_COMPONENTS)]
LostValues = Annotated[dict[str, Number], OpenKeys()]


@dataclass(frozen=True)
class Failures:
    """A study's system, with the rate of each of its events as the study gave it."""

    system: System
    rates: list[GivenRate] = field(default_factory=list)
    effects: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    refusal: InputError | None = None
    derived: Mapping[str, Derived] = field(default_factory=dict)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Every failure that a formula may name: the components', and then the derived ones."""
        return (*self.system.mode_names, *self.derived)

    @cached_property
    def feeding(self) -> set[str]:
        """The failures from which others are derived."""
        return {name for each in self.derived.values() for name in each.when.names}

    def told_to(self, model: Model) -> tuple[str, ...]:
        """The failures that a model is told of: not those that act only through others."""
        if not (self.derived or model.by_effects):
            return self.names
        return tuple(
            name
            for name in self.names
            if name in self.effects
            or model.reads(name)
            or not (model.by_effects or name in self.feeding)
        )

    def positions(self, states: StateSet) -> Levels:
        """(states, `names`): as `StateSet.positions`, with the derived failures too."""
        if not self.derived:
            return states.positions
        if states.order is not None:
            return derive_in_order(self.derived, self.system.mode_names, states.positions)
        flags = derive(self.derived, self.system.mode_names, states.failed)
        return np.hstack([states.failed, flags]).view(np.uint8)

    def derived_in(self, states: StateSet) -> list[list[str]]:
        """The derived failures of each state."""
        names, flags = (
            list(self.derived),
            derive(self.derived, self.system.mode_names, states.failed),
        )
        return [[names[index] for index in np.flatnonzero(row)] for row in flags]

    def check(self) -> None:
        """Refuse trees that share an event which cannot be made a common cause."""
        if self.refusal:
            raise InputError(self.refusal.message, self.refusal.path)

    @cached_property
    def is_uncertain(self) -> bool:
        return any(rate.is_uncertain for rate in self.rates)


def failure_modes(
    components: Mapping[str, Component],
) -> Iterator[tuple[str, FailureMode, KeyPath]]:
    """Each failure that a model can be told of: its name, its keys, and where they are."""
    for name, component in components.items():
        if component.levels is None:
            yield name, component, ("components", name)
        for level, mode in (component.levels or {}).items():
            yield f"{name}_{level}", mode, ("components", name, "levels", level)


def describe_failures(
    components: Mapping[str, Component],
    causes: Mapping[str, CommonCause],
    *,
    ordered: bool,
    need_rates: bool = True,
    derived: Mapping[str, Derived] | None = None,
) -> Failures:
    names: list[str] = []
    effects = {}
    for name, mode, path in failure_modes(components):
        if not name.strip() or name in names:
            raise InputError(f"each failure needs a name of its own, and {name!r} is not", path)
        names.append(name)
        if mode.effect is not None:
            effects[name] = mode.effect
    derived = derived or {}
    check_derived(derived, names, [*components, *causes])
    effects |= {name: each.effect for name, each in derived.items() if each.effect is not None}
    modes = tuple(
        tuple(f"{name}_{level}" for level in component.levels) if component.levels else (name,)
        for name, component in components.items()
    )
    bare = System(tuple(components), modes, (), ordered)
    if not need_rates:
        return Failures(bare, [], effects, derived=derived)
    pairs = [
        pair
        for index, (name, component) in enumerate(components.items())
        for pair in _component_events(index, name, component, names)
    ]
    pairs += [_cause_event(name, cause, bare) for name, cause in causes.items()]
    sharing, refusal = Sharing(pairs, {*names, *causes}), None
    try:
        sharing.join()
    except InputError as error:
        refusal = error
    system = System(bare.components, modes, tuple(event for event, _ in pairs), ordered)
    return Failures(system, [rate for _, rate in pairs], effects, sharing.notes, refusal, derived)


def _component_events(
    index: int, name: str, component: Component, names: list[str]
) -> Iterator[tuple[Event, GivenRate]]:
    fail = _factor(component.failure_factor, names, ("components", name, "failure_factor"))
    mend = _factor(component.repair_factor, names, ("components", name, "repair_factor"))
    levels, repaired = list(component.levels or ()), False
    for level, (_, mode, path) in enumerate(failure_modes({name: component}), start=1):
        sources = mode.sources if isinstance(mode, Level) else {}
        if component.life:
            life = GivenRate(component.life, (*path, "life"), None, component.replace_every)
            yield Event(name, (Move(index, 0, level),)), life
        elif failure := _given(mode.failure_rate, mode.mtbf, path, "failure_rate", "mtbf"):
            yield Event(name, (Move(index, 0, level),), factor=fail), failure
        elif not sources:
            raise InputError(f"give failure_rate or mtbf, or {'from' if levels else 'life'}", path)
        for source, rate in sources.items():
            move = Move(index, levels.index(source) + 1, level)
            # A move to a milder level is a partial repair.
            mends = move.source > level
            repaired |= mends
            event = Event(name, (move,), repair=mends, factor=mend if mends else fail)
            yield event, GivenRate(rate, (*path, "from", source))
        if repair := _given(mode.repair_rate, mode.mttr, path, "repair_rate", "mttr"):
            repaired = True
            yield Event(name, (Move(index, level, 0),), repair=True, factor=mend), repair
    if mend and not repaired:
        raise InputError("the component has no repair", ("components", name, "repair_factor"))


def _given(rate: Any, time: Any, path: KeyPath, rate_key: str, time_key: str) -> GivenRate | None:
    if time is not None:
        return GivenRate(time, (*path, rate_key), time_key)
    return None if rate is None else GivenRate(rate, (*path, rate_key))


def _cause_event(name: str, cause: CommonCause, system: System) -> tuple[Event, GivenRate]:
    path = ("common_causes", name)
    if name in system.components:
        raise InputError(f"{name!r} is also a component", path)
    check_state(cause.fails, system, (*path, "fails"))
    places = (system.mode_places[mode] for mode in cause.fails)
    moves = tuple(Move(component, ANY_BETTER_LEVEL, level) for component, level in places)
    return Event(name, moves), GivenRate(cause.rate, (*path, "rate"))


def _factor(
    formula: Formula | None, names: list[str], path: KeyPath
) -> Callable[[Flags], Array] | None:
    if formula is None:
        return None
    with under(*path):
        formula.check_names(names)

    def factor(failed: Flags) -> Array:
        values = formula({name: failed[:, names.index(name)] for name in formula.names})
        values = np.broadcast_to(values, len(failed))
        if len(bad := np.flatnonzero(~((values >= 0) & (values < math.inf)))):
            state = describe_state([names[i] for i in np.flatnonzero(failed[bad[0]])])
            raise InputError(
                f"{quote(formula.text)} is {values[bad[0]]:g} in the state '{state}', but a rate "
                "must be finite and not negative",
                path,
            )
        return values

    return factor


def check_state(failed: list[str], system: System, path: KeyPath) -> None:
    """Refuse a list of failures that is no state of the system."""
    seen: dict[int, str] = {}
    for index, name in enumerate(failed):
        if name not in system.mode_places:
            hint = suggest(name, system.mode_names)
            raise InputError(f"nothing named {quote(name)} can fail{hint}", (*path, index))
        component = system.mode_places[name][0]
        if component in seen:
            raise InputError(
                f"{system.components[component]!r} is already failed here, as {seen[component]!r}",
                (*path, index),
            )
        seen[component] = name


def check_model(
    model: Model,
    components: Mapping[str, Component],
    failures: Failures,
    named: Collection[str] = (),
) -> None:
    """Let the model refuse failures or effects that it cannot take.

    A failure needs no effect if another is derived from it, or if it is among those `named`.
    """
    with under("model"):
        model.check_failures(failures.told_to(model))
    paths = {name: path for name, _, path in failure_modes(components)}
    for name in failures.names:
        if name in failures.effects or not (name in failures.feeding or name in named):
            with under(*paths.get(name, ("derived", name)), "effect"):
                model.check_effect(failures.effects.get(name))
