"""What `multistate` and `campaign` studies have in common: components that fail at some rate."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pydantic import Field, field_validator, model_validator

from stillfly.language.spec import Number
from stillfly.parts.parts_list import PartsList, inline_parts
from stillfly.parts.per_flight import FlightDuration, without_flights
from stillfly.studies.model import model_class
from stillfly.studies.study import Study
from stillfly_campaign.system.components import (
    CommonCauses,
    Component,
    Components,
    Failures,
    describe_failures,
)
from stillfly_campaign.system.derived import DerivedFailures
from stillfly_campaign.system.rates import resolve_rate_studies

if TYPE_CHECKING:
    from stillfly.studies.files import Source


def resolve_parts(
    document: dict[str, Any], source: Source, part: type[Component] = Component
) -> None:
    """Inline the files that an unvalidated study's components, model and rates name.

    `part` is the class of one component, whose keys a parts list may have as columns.
    """
    inline_parts(document, "components", part, source)
    resolve_model(document, source)
    resolve_rate_studies(document, source)


def resolve_model(document: dict[str, Any], source: Source) -> None:
    """Inline the files that an unvalidated study's model names."""
    block = document.get("model")
    reads_table = isinstance(block, dict) and isinstance(block.get("states"), str)
    source.model(document, "model")
    if reads_table and block and isinstance(name := block.get("name"), str):
        # A spreadsheet's headings seldom have the letter case of the names in a formula.
        keys = (
            "require",
            "phases",
            "conditions",
            "performance",
            "absorbing",
            "duration",
            "lost_values",
        )
        text = str([*filter(None, [*map(document.get, keys), block.get("default")])])
        model_class(name).respell(block, re.findall(r"\w+", text))


class _LastComponents(threading.local):
    """The rows of a sweep mostly share their components, whose checks cost more than a run."""

    def __init__(self) -> None:
        self.text = ""
        self.components: Any = None
        self.failures: dict[bool, Failures] = {}


_LAST = _LastComponents()


class SystemStudy(Study):
    """The keys that describe a system of failing components."""

    components: Components = Field(min_length=1, description="What can fail, by name.")
    parts_list: PartsList = None
    flight_duration: FlightDuration = None
    common_causes: CommonCauses = Field(
        default={}, description="Events that fail several components at once, by name."
    )
    derived: DerivedFailures = Field(default={})
    ordered: bool = Field(
        default=False, description="Whether the order of the failures makes a different state."
    )
    availability_target: Number | None = Field(
        default=None,
        ge=0,
        le=1,
        description="Gives the belief and plausibility that availability is at least this.",
    )
    seed: int = Field(default=0, ge=0, description="The seed of whatever is sampled.")
    states_listed: int = Field(
        default=4096, ge=1, le=100_000, description="The table of states is cut to this many rows."
    )

    @classmethod
    def resolve(cls, document: dict[str, Any], source: Source) -> None:
        resolve_parts(document, source)

    @model_validator(mode="before")
    @classmethod
    def _count_in_hours(cls, given: Any) -> Any:
        return without_flights(given, ("components", "common_causes"))

    @field_validator("components", mode="wrap")
    @classmethod
    def _reuse_components(cls, given: Any, validate: Callable[[Any], Any]) -> Any:
        if (text := repr(given)) != _LAST.text:
            _LAST.components, _LAST.text, _LAST.failures = validate(given), text, {}
        return _LAST.components

    @cached_property
    def failures(self) -> Failures:
        reusable = self.components is _LAST.components and not (self.common_causes or self.derived)
        known = _LAST.failures if reusable else {}
        if self.ordered not in known:
            known[self.ordered] = describe_failures(
                self.components, self.common_causes, ordered=self.ordered, derived=self.derived
            )
        return known[self.ordered]

    def check_runnable(self) -> None:
        self.failures.check()

    @property
    def is_uncertain(self) -> bool:
        return self.failures.is_uncertain

    def belief_metric_names(self) -> list[str]:
        names = ["availability_lower_mean", "availability_upper_mean"] if self.is_uncertain else []
        return names + ([] if self.availability_target is None else ["belief", "plausibility"])
