"""The keys of a `multistate` study."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from stillfly.errors import InputError, under
from stillfly.language.formula import Formula
from stillfly.language.requirement import Requirement
from stillfly.language.spec import Hours, Interval, Number, Spec, Unit
from stillfly.studies.model import ModelBlock
from stillfly_campaign.evaluation.evaluator import unknown_output
from stillfly_campaign.evaluation.model_error.spec import ModelErrorKey
from stillfly_campaign.evaluation.verdicts import Demands, check_demands, names_in
from stillfly_campaign.kinds.multistate.structure import Structure
from stillfly_campaign.markov.states import count_states
from stillfly_campaign.remedies.spec import Curable
from stillfly_campaign.system.components import LostValues, check_model, check_state
from stillfly_campaign.system.limits import MAX_DURATION_H, refuse_too_many, state_limit
from stillfly_campaign.system.spec import SystemStudy

REDUCING_OPTIONS = "`depth`, `tolerance` or `skip_unsafe`"
_REDUCING_KEYS = ("depth", "tolerance", "only_states")


def _duration_shape(value: Any) -> str:
    text = value.strip() if isinstance(value, str) else ""
    is_formula = text[:1].isalpha() or text[:1] in ("(", "_", "`") or "*" in text
    return "(formula)" if is_formula or isinstance(value, Formula) else "(number)"


Duration = Annotated[
    Annotated[float, Field(gt=0, le=MAX_DURATION_H), Unit("h"), Tag("(number)")]
    | Annotated[Formula, Tag("(formula)")],
    Discriminator(_duration_shape),
]


class Phase(Spec):
    """A part of the mission with requirements of its own. One phase may take the time left."""

    duration: Hours | None = Field(default=None, gt=0, description="How long it lasts.")
    fraction: Number | None = Field(default=None, gt=0, le=1, description="Or its share of all.")
    require: list[Requirement] = Field(
        default=[], description="What must hold in this phase, beside the study's `require`."
    )


class MultistateSpec(Curable, SystemStudy):
    """The keys of a `multistate` study, and the checks across them."""

    kind: Literal["multistate"] = Field(description="The kind of study.")
    duration: Duration = Field(
        description="The mission's length, or a formula of the nominal state's outputs."
    )
    model: ModelBlock | None = Field(
        default=None, description="What maps a design and its failures to outputs."
    )
    structure: Structure | None = Field(
        default=None, description="In place of a model: capacities in series and in parallel."
    )
    require: list[Requirement] = Field(default=[], description="What a safe state must meet.")
    phases: dict[str, Phase] = Field(
        default={}, max_length=20, description="The phases of the mission, by name and in order."
    )
    absorbing: Formula | None = Field(
        default=None,
        description="A condition on failures, outputs, `lost` and `unsafe`. A state that meets it "
        "is lost, and nothing more fails or is repaired in it.",
    )
    depth: int | None = Field(
        default=None, ge=0, description="Evaluate only states with at most this many failures."
    )
    skip_unsafe: bool = Field(
        default=False, description="Skip the states that lie only behind unsafe ones."
    )
    tolerance: Number | None = Field(
        default=None,
        ge=1e-25,
        lt=1,
        description="Evaluate the likeliest states until availability is bracketed this tightly.",
    )
    only_states: list[list[str]] | None = Field(
        default=None, min_length=1, description="Evaluate only these states."
    )
    lost_values: LostValues = Field(
        default={}, description="What an output counts as in a lost state."
    )
    output_ranges: dict[str, Interval] = Field(
        default={}, description="The range of an output in the states that are left out."
    )
    sensitivities: bool | None = Field(
        default=None,
        description="Whether to find derivatives by the rates, and what each component costs. By "
        "default they are found unless that would be slow.",
    )
    marginal: Number | None = Field(
        default=None,
        ge=0,
        description="Warn of a verdict within this fraction of a limit. The default is 0.05, or "
        "no warning for a table or a formula.",
    )
    model_error: ModelErrorKey = False
    timeline_points: int = Field(default=51, ge=2, le=1001, description="Rows of the timeline.")

    @cached_property
    def demands(self) -> list[Demands]:
        """The requirements of each phase."""
        always = [(each, ("require", index)) for index, each in enumerate(self.require)]
        return [
            [*always, *((r, ("phases", name, "require", i)) for i, r in enumerate(phase.require))]
            for name, phase in self.phases.items()
        ] or [always]

    @cached_property
    def is_partial(self) -> bool:
        """Whether some states may be left out."""
        return self.skip_unsafe or any(getattr(self, key) is not None for key in _REDUCING_KEYS)

    @property
    def is_independent(self) -> bool:
        return self.failures.system.independent and self.absorbing is None

    @property
    def absorbs_by_outputs(self) -> bool:
        modes = self.failures.names
        return self.absorbing is not None and any(n not in modes for n in self.absorbing.names)

    def output_names(self) -> list[str] | None:
        if self.structure:
            return [self.structure.output]
        return self.model.output_names() if self.model else None

    def phase_hours(self, duration: float) -> list[float]:
        """The length of each phase in a mission of this duration."""
        given = [
            phase.fraction * duration if phase.fraction else phase.duration
            for phase in self.phases.values()
        ] or [None]
        total = math.fsum(hours for hours in given if hours)
        if (
            (total >= duration)
            if None in given
            else not math.isclose(total, duration, rel_tol=1e-6)
        ):
            raise InputError(
                f"the phases take {total:g} h of a {duration:g} h mission", ("phases",)
            )
        return [hours or duration - total for hours in given]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.model is None) == (self.structure is None):
            raise InputError("give a `model`, or else a `structure`", ("model",))
        failures = self.failures
        if self.model:
            named = names_in(*self.demands).union(self.absorbing.names if self.absorbing else ())
            check_model(self.model, self.components, failures, named)
        else:
            self._check_structure()
        outputs = self.output_names()
        for demands in self.demands:
            check_demands(demands, outputs, failures, self.model)
        if outputs is not None:
            self.check_outputs(outputs)
        self._check_phases()
        self._check_selection()
        if self.model_error and not self.model:
            raise InputError("a structure has no model to be in error", ("model_error",))
        if self.model_error and self.absorbs_by_outputs:
            raise InputError(
                "`absorbing` must name failures alone, or each error would give another chain",
                ("model_error",),
            )
        return self

    def check_outputs(self, outputs: list[str]) -> None:
        """Refuse the keys, other than requirements, that name an output which there is not."""
        named = [
            (n, (key, n)) for key in ("lost_values", "output_ranges") for n in getattr(self, key)
        ]
        for name, path in named:
            if name not in outputs:
                raise unknown_output(name, outputs, path)
        others = [*self.failures.names, "lost", "unsafe"]
        for key, known in (("duration", outputs), ("absorbing", [*outputs, *others])):
            if isinstance(formula := getattr(self, key), Formula):
                with under(key):
                    formula.check_names(known)

    def _check_structure(self) -> None:
        assert self.structure
        self.structure.check(self.components)
        if self.is_partial or self.derived or not self.is_independent:
            raise InputError(
                "a structure needs independent components, and leaves no state out; for anything "
                "else write a `formula` model, with min() for series and + for parallel",
                ("structure",),
            )
        for requirement, path in (pair for demands in self.demands for pair in demands):
            if requirement.names != (self.structure.output,):
                raise unknown_output(" ".join(requirement.names), [self.structure.output], path)

    def _check_phases(self) -> None:
        for name, phase in self.phases.items():
            if name in ("low", "high"):
                raise InputError(
                    f"mean_availability_{name} is a bound; rename the phase", ("phases", name)
                )
            if phase.duration and phase.fraction:
                raise InputError("give duration or fraction, not both", ("phases", name))
        if sum(not (p.duration or p.fraction) for p in self.phases.values()) > 1:
            raise InputError("only one phase may lack a duration or a fraction", ("phases",))
        if self.phases and isinstance(self.duration, float):
            self.phase_hours(self.duration)
        if self.phases and self.absorbing and "unsafe" in self.absorbing.names:
            raise InputError(
                "what is unsafe varies by phase, so write the condition", ("absorbing",)
            )

    def _check_selection(self) -> None:
        system = self.failures.system
        chosen = [key for key in _REDUCING_KEYS if getattr(self, key) is not None]
        if len(chosen) > 1 or (self.skip_unsafe and chosen not in ([], ["depth"])):
            other = chosen[1] if len(chosen) > 1 else "skip_unsafe"
            raise InputError(f"this cannot be combined with `{other}`", (chosen[0],))
        seen = set()
        for index, failed in enumerate(self.only_states or ()):
            check_state(failed, system, ("only_states", index))
            if (state := tuple(failed if self.ordered else sorted(failed))) in seen:
                raise InputError("this state is repeated", ("only_states", index))
            seen.add(state)
        if self.only_states and self.absorbs_by_outputs:
            raise InputError("`absorbing` needs the outputs of every state", ("only_states",))
        # Otherwise the count is known only as the states are found, and is checked then.
        if self.model and not self.absorbing and not self.skip_unsafe and chosen in ([], ["depth"]):
            # A factor can be zero, so only the other components are sure to reach every level.
            free = [c.failure_factor is None for c in self.components.values()]
            if not all(free):
                system = replace(system, modes=tuple(compress(system.modes, free)))
            count, limit = (
                count_states(system, self.depth),
                state_limit(self.model, self.is_independent),
            )
            refuse_too_many(count, limit, REDUCING_OPTIONS, exact=all(free))

    def metric_names(self) -> list[str] | None:
        outputs = self.output_names()
        return None if outputs is None else self.metric_names_for(outputs)

    def metric_names_for(self, outputs: list[str]) -> list[str]:
        """The metrics in the order in which they are shown."""
        endings = ["", "_low", "_high"] if self.is_partial or self.is_uncertain else [""]

        def family(*names: str) -> list[str]:
            return [name + ending for name in names for ending in endings]

        names = [*family("availability"), *self.belief_metric_names()]
        if self.model_error:
            names += [f"{un}availability_{end}" for un in ("", "un") for end in ("p05", "p95")]
            names += ["doubtful_states", "model_error_evaluations"]
        chances = "unavailability", "loss_probability", "undetermined_probability"
        names += family(*chances, "mean_availability", *(f"mean_{name}" for name in chances))
        names += [f"mean_availability_{name}" for name in self.phases]
        names += ["duration"] if isinstance(self.duration, Formula) else []
        names += ["states_evaluated", "safe_states"] if self.model else []
        names += ["left_out_probability"] if self.is_partial else []
        for name in outputs:
            names += [f"nominal_{name}", *family(f"expected_{name}", f"mean_expected_{name}")]
        return names

    def rows_per_task(self) -> int:
        if self.model_error:
            return 1
        if self.model and not self.model.vectorised:
            return 4
        cost = count_states(self.failures.system, self.depth) if self.model else 4096
        cost *= (1 if self.is_independent else 100) * (100 if self.is_uncertain else 1)
        return max(min(2**17 // cost, 200), 1)
