"""Rates as a study gives them: numbers, intervals, evidence, or the metrics of other studies."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Protocol

import numpy as np
from pydantic import Discriminator, Tag

from stillfly.arrays import Array
from stillfly.errors import InputError, KeyPath, RunError, under
from stillfly.evidence.belief import FocalElements
from stillfly.evidence.spec import Evidence, Rate, focal_elements
from stillfly.language.spec import Spec
from stillfly.parts.ageing import Ageing, Scaled
from stillfly.parts.life import Life
from stillfly.studies.outcome import Outcome
from stillfly_campaign.markov.system import System
from stillfly_campaign.system.study_rates import MetricRange, StudyRate
from stillfly_campaign.system.tree_rates import TreeRate

if TYPE_CHECKING:
    from stillfly.studies.context import Context
    from stillfly.studies.files import Source

MAX_RATE_PER_H = 1e9


def _shape(value: Any) -> str:
    if isinstance(value, dict):
        return "(study)" if "study" in value or "metric" in value else "(mapping)"
    return {StudyRate: "(study)"}.get(
        type(value), "(mapping)" if isinstance(value, Spec) else "(number)"
    )


AnyRate = Annotated[
    Annotated[Rate, Tag("(number)")]
    | Annotated[Evidence[Rate], Tag("(mapping)")]
    | Annotated[StudyRate, Tag("(study)")],
    Discriminator(_shape),
]


@dataclass(frozen=True)
class GivenRate:
    """A rate's keys, or a life, and its path.

    With `time_key`, the keys give the mean time between events. Of a fault tree, the rate may be
    `without` the events that it shares with others, or that of one such event `only`.
    """

    value: Any
    path: KeyPath
    time_key: str | None = None
    replace_every: float | None = None
    without: tuple[str, ...] = ()
    only: str | None = None

    @property
    def written_at(self) -> KeyPath:
        return (*self.path[:-1], self.time_key) if self.time_key else self.path

    @property
    def name(self) -> str:
        return ".".join(map(str, (*self.path, *(("study", "events", self.only) * bool(self.only)))))

    @property
    def is_uncertain(self) -> bool:
        if isinstance(self.value, StudyRate):
            return isinstance(self.value.metric, MetricRange)
        if isinstance(self.value, Life):
            return self.value.data is not None
        return not isinstance(self.value, float)


class Given(Protocol):
    """A system, the rate of each of its events, and what the user should be told of them."""

    @property
    def system(self) -> System: ...
    @property
    def rates(self) -> list[GivenRate]: ...
    @property
    def notes(self) -> list[str]: ...
    def check(self) -> None: ...


@dataclass
class Rates:
    """The rate of each event. One that is uncertain has its evidence, and its point value here.

    `system` is the study's, with the ageing of each event whose hazard is not constant. Such an
    event's rate is its mean hazard over the time for which the rates were found.
    """

    system: System
    values: Array
    evidence: dict[int, FocalElements] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def hazards(self, begins: Array, ends: Array, values: Array | None = None) -> Array:
        """(..., events) cumulative hazards H from times to later times, in hours since all was new.

        An event that has not occurred by the one does so by the other with chance -expm1(-H).
        `values` replaces the point values, such as by an end of `hull`.
        """
        return (self.values if values is None else values) * self.system.exposures(begins, ends)

    def hull(self) -> tuple[Array, Array]:
        """The least and the greatest value of every rate."""
        low, high = self.values.copy(), self.values.copy()
        for index, body in self.evidence.items():
            low[index], high[index] = body.low.min(), body.high.max()
        return low, high


def resolve_rate_studies(document: dict[str, Any], source: Source) -> None:
    """Inline each study that a rate names, in an unvalidated document."""
    for key in ("components", "common_causes"):
        for path, holder in _study_holders(document.get(key), (key,)):
            with under(*path):
                source.study(holder, "study")


def _study_holders(node: Any, path: KeyPath) -> Iterator[tuple[KeyPath, dict[str, Any]]]:
    if not isinstance(node, dict) or (len(path) > 2 and path[-1] == "effect"):
        return
    is_rate = len(path) > 2 and (path[-2] == "from" or str(path[-1]).endswith("rate"))
    if is_rate and "study" in node:
        yield path, node
    else:
        for key, child in node.items():
            yield from _study_holders(child, (*path, key))


class _Found(NamedTuple):
    body: FocalElements
    ageing: Ageing | None = None
    warnings: tuple[str, ...] = ()


def find_rates(
    failures: Given, context: Context, hours: float, *, constant: str | None = None
) -> Rates:
    """Turn each rate into a number or evidence, running the studies that some of them name.

    `hours` is the time for which the parts age. A study that takes constant rates only says so in
    `constant`, which ends the refusal of any other.
    """
    failures.check()
    system, given = failures.system, failures.rates
    rates = Rates(system, np.empty(len(given)), warnings=list(failures.notes))

    def run(index: int) -> _Found:
        obstacle = constant or _why_constant(system, index)
        return _from_study(given[index], system, index, context, hours, obstacle)

    linked = [index for index, rate in enumerate(given) if isinstance(rate.value, StudyRate)]
    studied = dict(zip(linked, context.map(run, linked) if linked else (), strict=True))
    ageing = {}
    for index, rate in enumerate(given):
        if isinstance(rate.value, float):
            rates.values[index] = highest = 1 / rate.value if rate.time_key else rate.value
        else:
            found = studied.get(index) or _from_keys(rate, hours, constant)
            rates.warnings += found.warnings
            rates.values[index], highest = found.body.point, found.body.high.max()
            if rate.is_uncertain:
                rates.evidence[index] = found.body
            if found.ageing:
                ageing[index] = found.ageing
        if highest > MAX_RATE_PER_H:
            raise InputError(f"this gives a rate above {MAX_RATE_PER_H:g} /h", rate.written_at)
    if ageing:
        events = (replace(each, ageing=ageing.get(i)) for i, each in enumerate(system.events))
        rates.system = replace(system, events=tuple(events))
    rates.warnings = list(dict.fromkeys(rates.warnings))
    return rates


def _from_keys(rate: GivenRate, hours: float, constant: str | None) -> _Found:
    if not isinstance(life := rate.value, Life):
        if rate.time_key:
            return _Found(focal_elements(rate.value, lowest=1e-300).map(np.reciprocal))
        return _Found(focal_elements(rate.value, lowest=0.0))
    if constant:
        raise InputError(f"the hazard of a life changes with age, and {constant}", rate.path)
    with under(*rate.path):
        curve = life.ageing(rate.replace_every)
        factor = life.factor(min(hours, rate.replace_every or hours))
    mean = max(float(curve.cumulative(np.array(hours))) / hours, 1e-290)
    # A part far past its life has failed all the same, and needs no larger rate.
    top = min(1.0, MAX_RATE_PER_H / 2 / (mean * float(factor.high.max())))
    return _Found(factor.map(lambda each: each * mean * top), Scaled(curve, 1 / (mean * top)))


def _why_constant(system: System, index: int) -> str | None:
    """Why an event's hazard cannot go by the time since the start, if it cannot."""
    event = system.events[index]
    moved = {move.component for move in event.moves}
    if any(other.repair and other.moves[0].component in moved for other in system.events):
        return "a component that is repaired needs one"
    if event.factor:
        return "a component with a failure_factor needs one"
    if any(system.radices[component] > 2 for component in moved):
        return "a component with levels needs one"
    return None


def _from_study(
    rate: GivenRate,
    system: System,
    index: int,
    context: Context,
    hours: float,
    obstacle: str | None,
) -> _Found:
    given: StudyRate = rate.value
    event = system.events[index]
    if given.tree and event.repair:
        raise InputError("a fault tree gives a rate of failure, not one of repair", rate.path)
    tree = TreeRate(given, hours, obstacle, rate.without, rate.only)
    outcomes = context.studies(given.document, tree.rows() if tree.duration else [{}])
    for outcome in outcomes:
        _raise_error(outcome, rate)
    notes = list(given.warnings(outcomes[0], hours))
    with under(*rate.path):
        body, ageing = (
            tree.read(outcomes, notes) if tree.duration else (given.elements(outcomes[0]), None)
        )
    mended = any(other.repair and other.owner == event.owner for other in system.events)
    if tree.duration and not (mended or rate.only) and any(c.repaired for c in tree.causes):
        notes.append(
            f"The tree's parts are repaired until its top occurs; {event.owner!r} then stays "
            "failed. Give it a repair_rate or mttr if it is restored."
        )
    name = ".".join(map(str, rate.path))
    return _Found(body, ageing, tuple(f"{name}: {each}" for each in notes))


def _raise_error(outcome: Outcome, rate: GivenRate) -> None:
    if isinstance(outcome.error, InputError):
        raise InputError(outcome.error.message, (*rate.path, "study", *outcome.error.path))
    if outcome.error:
        raise RunError(f"the study that gives {rate.name} failed: {outcome.error}")
