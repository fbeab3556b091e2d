"""What a study of causes, such as a fault tree, tells a study that takes a rate from it.

The outer study sets the key `as_rate` in it. The metrics in `RATE_METRICS` then cover the horizon,
and `hazard_metrics()` name the cumulative hazard of its first failure at `ageing.hazard_times`.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from pydantic import Field

from stillfly.language.spec import Hours, Spec
from stillfly.parts.ageing import EVEN_STEPS, HALVINGS

# Each rate, with the probability that it stands for.
RATE_METRICS = {
    "failure_rate": "probability",
    "lower_mean_failure_rate": "lower_mean",
    "upper_mean_failure_rate": "upper_mean",
}


def hazard_metrics() -> list[str]:
    return [f"cumulative_hazard_{step + 1}" for step in range(HALVINGS + EVEN_STEPS)]


class AsRate(Spec):
    """What a study that takes a rate from this one asks of it."""

    horizon: Hours = Field(gt=0, le=1e12, description="The time that the rates are to cover.")
    without: list[str] = Field(default=[], description="Events that never occur.")
    only: str | None = Field(default=None, description="The one event that can occur.")


@dataclass(frozen=True)
class Cause:
    """A basic event.

    definition: equal for two events that are given alike.
    timed:      its probability depends on time.
    ages:       its hazard depends on its age.
    repaired:   it has a repair rate.
    once:       it is a chance in each duration, however long: a probability, or an exposure.
    """

    definition: str
    timed: bool
    ages: bool
    repaired: bool
    once: bool


@runtime_checkable
class HasCauses(Protocol):
    duration: float | None

    def causes(self) -> dict[str, Cause]:
        """The basic events under the top, by name."""

    def suffices(self, cause: str) -> bool:
        """Whether the event brings the top about, whatever the others do."""

    def may_suffice(self, causes: Collection[str]) -> bool:
        """False only if the top cannot occur without an event other than these."""
