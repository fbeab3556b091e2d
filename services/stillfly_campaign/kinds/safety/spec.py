"""The keys of a `safety` study."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from stillfly.errors import InputError, quote, suggest, under
from stillfly.language.requirement import Requirement
from stillfly.language.spec import Hours, OpenKeys, Spec
from stillfly.parts.ageing import whole_flights
from stillfly.parts.life import OR_FILE, Span
from stillfly.parts.parts_list import PartsList
from stillfly.parts.per_flight import without_flights
from stillfly.studies.model import Model, ModelBlock, parse_model
from stillfly.studies.overrides import override
from stillfly_campaign.evaluation.model_error.spec import ModelErrorKey
from stillfly_campaign.evaluation.verdicts import Demands, check_demands, names_in
from stillfly_campaign.kinds.safety.objectives import Allowed, Condition, Objectives, allowances
from stillfly_campaign.markov.states import count_states
from stillfly_campaign.remedies.spec import Curable
from stillfly_campaign.system.components import (
    MAX_COMPONENTS,
    CommonCauses,
    Component,
    Failures,
    check_model,
    describe_failures,
)
from stillfly_campaign.system.derived import DerivedFailures
from stillfly_campaign.system.spec import resolve_model, resolve_parts

if TYPE_CHECKING:
    from stillfly.studies.files import Source

RULING_WORDS = ("lost", "unsafe")
BOUND_ENDINGS = ("low", "high", "lower_mean", "upper_mean")


class Part(Component):
    """A component that is sound at each take-off, or that stays failed until it is checked."""

    check_interval: Span | None = Field(
        default=None, description="The time between checks, for a failure that nobody notices."
    )


class Phase(Spec):
    """A part of each flight."""

    duration: Hours = Field(ge=1e-9, le=1e6, description="How long it lasts.")
    set: Annotated[dict[str, Any], OpenKeys()] = Field(
        default={}, description="Paths within the model, and their values in this phase."
    )
    require: list[Requirement] = Field(
        default=[], description="What a safe state must meet, beside the study's `require`."
    )


class SafetySpec(Curable):
    """The keys of a `safety` study, and the checks across them."""

    kind: Literal["safety"] = Field(description="The kind of study.")
    components: Annotated[dict[str, Part], OR_FILE] = Field(
        min_length=1, max_length=MAX_COMPONENTS, description="What can fail, by name."
    )
    parts_list: PartsList = None
    common_causes: CommonCauses = Field(
        default={}, description="Events that fail several components at once, by name."
    )
    derived: DerivedFailures = Field(default={})
    model: ModelBlock | None = Field(
        default=None, description="What maps a design and its failures to outputs."
    )
    require: list[Requirement] = Field(default=[], description="What is not `unsafe` meets these.")
    phases: dict[str, Phase] = Field(
        min_length=1, max_length=20, description="By name and in order; together, one flight."
    )
    conditions: dict[str, Condition] = Field(
        min_length=1, max_length=50, description="The failure conditions, by name."
    )
    objectives: Objectives = Field(
        default="part-25", description="A class of aircraft, or a probability for each severity."
    )
    tolerance: Allowed | None = Field(
        default=None,
        description="The most, per flight hour, that states which are not evaluated may add to a "
        "condition. By default, a tenth of the strictest objective.",
    )
    depth: int | None = Field(
        default=None, ge=1, description="Or evaluate every state with at most this many failures."
    )
    model_error: ModelErrorKey = False
    seed: int = Field(default=0, ge=0, description="The seed of whatever is sampled.")

    @classmethod
    def resolve(cls, document: dict[str, Any], source: Source) -> None:
        resolve_parts(document, source, Part)
        block, phases = document.get("model"), document.get("phases")
        for name, phase in phases.items() if isinstance(phases, dict) else ():
            changes = phase.get("set") if isinstance(phase, dict) else None
            if isinstance(changes, dict) and isinstance(block, dict):
                _resolve_files(name, changes, document, source)

    @model_validator(mode="before")
    @classmethod
    def _count_in_hours(cls, given: Any) -> Any:
        return without_flights(given, ("components", "common_causes"))

    @cached_property
    def flight_hours(self) -> float:
        return math.fsum(phase.duration for phase in self.phases.values())

    def flights_in(self, interval: float | None) -> int:
        return whole_flights(interval, self.flight_hours) if interval else 1

    @cached_property
    def failures(self) -> Failures:
        """With no repair, and with each replacement after a whole number of flights."""
        parts = dict(self.components)
        for name, part in parts.items():
            if part.life and not part.replace_every:
                raise InputError(
                    "a part that wears has no mean over its flights unless it is renewed; give "
                    "`replace_every`, or the aircraft's own life there",
                    ("components", name, "life"),
                )
            if part.life:
                hours = self.flights_in(part.replace_every) * self.flight_hours
                parts[name] = part.model_copy(update={"replace_every": hours})
        given = describe_failures(parts, self.common_causes, ordered=False, derived=self.derived)
        pairs = list(zip(given.system.events, given.rates, strict=True))
        notes = list(given.notes)
        if repaired := list(dict.fromkeys(event.owner for event, _ in pairs if event.repair)):
            notes.append(
                f"Nothing is repaired in flight, so the repair of {', '.join(repaired[:5])}"
                f"{' and others' * bool(repaired[5:])} is not used. A failure that can go "
                "unnoticed from flight to flight needs a `check_interval`."
            )
        system = replace(given.system, events=tuple(e for e, _ in pairs if not e.repair))
        if not system.events:
            raise InputError("nothing here can fail", ("components",))
        rates = [rate for event, rate in pairs if not event.repair]
        return replace(given, system=system, rates=rates, notes=notes)

    @cached_property
    def models(self) -> list[Model | None]:
        """The model of each phase."""
        return [self._model_in(name) for name in self.phases]

    @cached_property
    def demands(self) -> list[Demands]:
        """The requirements of each phase."""
        always = [(each, ("require", index)) for index, each in enumerate(self.require)]
        return [
            [*always, *((r, ("phases", name, "require", i)) for i, r in enumerate(phase.require))]
            for name, phase in self.phases.items()
        ]

    @cached_property
    def allowed(self) -> list[float]:
        """Each condition's objective, per flight hour."""
        given = allowances(self.objectives)
        for name, condition in self.conditions.items():
            if condition.severity not in given:
                message = f"give a probability for {condition.severity}, which {name!r} is"
                raise InputError(message, ("objectives",))
        return [given[each.severity] for each in self.conditions.values()]

    def phases_of(self, condition: Condition) -> list[str]:
        return [name for name in self.phases if name in (condition.phases or self.phases)]

    def _model_in(self, phase: str) -> Model | None:
        changes = self.phases[phase].set
        if self.model is None:
            if changes:
                raise InputError("the study has no `model` to set", ("phases", phase, "set"))
            return None
        block = self.document["model"]
        if "evidence" in type(self.model).model_fields:
            # The time histories of a thousand flights would outweigh all else.
            block = {**block, "evidence": False}
        with self.blaming(phase):
            for path in changes:
                _check_path(path, self.model)
            with under("model"):
                return parse_model(override(block, changes))

    @contextmanager
    def blaming(self, phase: str) -> Iterator[None]:
        """Lay an error in a phase's model at the key that the phase sets, or name the phase."""
        try:
            yield
        except InputError as error:
            inside = error.path[1:] if error.path[:1] == ("model",) else ()
            for path in self.phases[phase].set:
                keys = tuple(path.split("."))
                if tuple(map(str, inside[: len(keys)])) == keys:
                    place = ("phases", phase, "set", path, *inside[len(keys) :])
                    raise InputError(error.message, place) from None
            if self.phases[phase].set:
                raise InputError(f"in the phase {phase!r}: {error.message}", error.path) from None
            raise

    @model_validator(mode="wrap")
    @classmethod
    def _check(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        study = validate(given)
        if study.depth is not None and study.tolerance is not None:
            raise InputError("this cannot be combined with `tolerance`", ("depth",))
        if study.model_error and not study.model:
            raise InputError("the study has no `model` to be in error", ("model_error",))
        study._check_conditions()
        named = names_in(*study.demands).union(*(c.when.names for c in study.conditions.values()))
        for phase, model, demands in zip(study.phases, study.models, study.demands, strict=True):
            outputs = model.output_names() if model else []
            with study.blaming(phase):
                if model:
                    check_model(model, study.components, study.failures, named)
                    outputs = model.output_names()
                check_demands(demands, outputs, study.failures, model)
                known = (
                    None if outputs is None else [*outputs, *study.failures.names, *RULING_WORDS]
                )
                for name, condition in study.conditions.items():
                    if phase in study.phases_of(condition):
                        with under("conditions", name, "when"):
                            condition.when.check(known, model.units() if model else {})
        return study

    def _check_conditions(self) -> None:
        repeated = [name for name, count in Counter(self.metric_names()).items() if count > 1]
        for (name, condition), _ in zip(self.conditions.items(), self.allowed, strict=True):
            if not name.strip() or f"{name}_per_hour" in repeated:
                message = f"another metric is named {name}_per_hour; rename the condition"
                raise InputError(message, ("conditions", name))
            for index, phase in enumerate(condition.phases or ()):
                if phase not in self.phases:
                    message = f"no phase is named {quote(phase)}{suggest(phase, self.phases)}"
                    raise InputError(message, ("conditions", name, "phases", index))
            rulings = set(condition.when.names) & set(RULING_WORDS) - set(self.failures.names)
            if self.model is None and rulings - ({"unsafe"} if any(self.demands) else set()):
                message = f"no state is {min(rulings)} in a study without a `model`"
                raise InputError(message, ("conditions", name, "when"))

    def check_runnable(self) -> None:
        super().check_runnable()
        self.failures.check()

    def metric_names(self) -> list[str]:
        names = ["meets_objectives", "objective_ratio", "single_points_of_failure"]
        uncertain = self.failures.is_uncertain
        names += ["belief", "plausibility"] * uncertain
        for name in self.conditions:
            names += [f"{name}_per_hour", f"{name}_worst_per_hour", f"{name}_meets"]
            names += [f"{name}_per_hour_{ending}" for ending in BOUND_ENDINGS if uncertain]
            names += [f"{name}_per_hour_{end}" for end in ("p05", "p95") if self.model_error]
        names += ["left_out_per_hour", "undetermined_per_hour"]
        names += ["model_error_evaluations"] * bool(self.model_error)
        return [*names, "flight_duration", "states_followed", "states_evaluated"]

    def rows_per_task(self) -> int:
        if self.model_error:
            return 1
        if self.model and not self.model.vectorised:
            return 2
        few = count_states(self.failures.system) <= 256 and not self.failures.is_uncertain
        return 16 if few else 1


def _check_path(path: str, model: Model) -> None:
    """A model would take a misspelt design variable as a new one, and never read it."""
    first, _, rest = path.partition(".")
    if first == "model":
        raise InputError(
            f"paths start inside the model: write {rest!r}", ("model", *path.split("."))
        )
    if first == "name":
        raise InputError("every phase has the same kind of model", ("model", first))
    known = getattr(model, first, None) if first in ("design", "outputs") else None
    if isinstance(known, dict) and rest and rest not in known and rest.split(".")[0] not in known:
        message = f"the model's {first} has no {quote(rest)}{suggest(rest, known)}"
        raise InputError(message, ("model", *path.split(".")))


def _resolve_files(
    phase: str, changes: dict[str, Any], study: dict[str, Any], source: Source
) -> None:
    """Inline the files that a phase sets, such as a table of its own."""
    if not any(isinstance(changes.get(key), str) for key in ("states", "aircraft")):
        return
    own: dict[str, Any] = {key: changes[key] for key in ("states", "aircraft") if key in changes}
    probe: dict[str, Any] = {**study, "model": {"name": study["model"].get("name"), **own}}
    try:
        resolve_model(probe, source)
    except InputError as error:
        if error.path[:1] == ("model",):
            error.path = ("phases", phase, "set", *error.path[1:])
        raise
    changes |= {k: v for k, v in probe["model"].items() if k in own or k not in ("name", *changes)}
