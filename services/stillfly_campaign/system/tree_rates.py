"""A fault tree as a component's hazard, over the time for which the outer study needs it.

The tree is solved over its own duration and over that time. A constant rate stands for it only
where it can; otherwise the component ages as the tree does, or the rate is refused.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly.evidence.belief import FocalElements
from stillfly.parts.ageing import CERTAIN, Ageing, Tabulated, hazard_times
from stillfly.parts.causes import RATE_METRICS, Cause, hazard_metrics
from stillfly.studies.outcome import Outcome
from stillfly_campaign.system.study_rates import StudyRate

_RATE_OF = {**{name: name for name in RATE_METRICS}, **{p: r for r, p in RATE_METRICS.items()}}
# The share by which two rates may differ and be the same, nearly so, and close enough to stand in.
_SAME, _NEARLY, _CLOSE = 1e-3, 0.01, 0.1
# A larger cumulative hazard comes from a probability too near 1 to have kept its digits.
_READABLE = 25.0


@dataclass(frozen=True)
class Curve:
    """A tree's outcome over some horizon, and its mean hazard up to each of `times`, per hour."""

    outcome: Outcome
    times: Array
    rates: Array

    @classmethod
    def of(cls, outcome: Outcome, horizon: float) -> Curve:
        times = hazard_times(horizon)
        hazards = np.array([outcome.metrics[name] for name in hazard_metrics()], dtype=float)
        if not (known := int(np.logical_and.accumulate(hazards < _READABLE).sum())):
            raise InputError("the tree's top is certain, so it has no rate", ("metric",))
        last = np.minimum(np.arange(len(times)), known - 1)
        return cls(outcome, times, (hazards / times)[last])

    @property
    def mean(self) -> float:
        return float(self.rates[-1])

    @property
    def late(self) -> Array:
        """The rates past the first quarter, which a repair's transient does not sway."""
        return self.rates[self.times >= self.times[-1] / 4]

    def is_steady(self, tolerance: float) -> bool:
        return bool(np.ptp(self.late) <= tolerance * self.mean)

    def metric(self, name: str) -> float:
        value = float(self.outcome.metrics[name])
        if value * self.times[-1] < _READABLE:
            return value
        return max(self.mean, value if value < math.inf else CERTAIN / self.times[-1])


@dataclass(frozen=True)
class TreeRate:
    """`hours` is the outer study's time. `obstacle` says why its component cannot age, if so."""

    given: StudyRate
    hours: float
    obstacle: str | None
    without: tuple[str, ...] = ()
    only: str | None = None

    @property
    def duration(self) -> float:
        return (self.given.tree and self.given.tree.duration) or 0.0

    @property
    def causes(self) -> list[Cause]:
        return list(self._named_causes.values())

    @property
    def _named_causes(self) -> dict[str, Cause]:
        assert self.given.tree
        return {
            name: cause
            for name, cause in self.given.tree.causes().items()
            if name not in self.without and self.only in (None, name)
        }

    def rows(self) -> list[dict[str, Any]]:
        """The overrides that solve the tree over its own duration and, if need be, over `hours`."""
        horizons = [self.duration]
        if not self.given.renewed and any(cause.timed for cause in self.causes):
            horizons.append(self.hours)
        mask = {"without": list(self.without), "only": self.only}
        return [{"as_rate": {"horizon": each, **mask}} for each in dict.fromkeys(horizons)]

    def read(
        self, outcomes: list[Outcome], notes: list[str]
    ) -> tuple[FocalElements, Ageing | None]:
        """The mean rate per hour over `hours`, and how it builds up if it is not constant."""
        self.given.refuse_unknown(list(outcomes[0].metrics))
        own = Curve.of(outcomes[0], self.duration)
        notes += self._diluted()
        if self.given.renewed or not any(cause.timed for cause in self.causes):
            return self._body(own, own), None
        whole = Curve.of(outcomes[-1], self.hours)
        differ = not math.isclose(own.mean, whole.mean, rel_tol=_CLOSE)
        rates = (
            f"{own.mean:.3g} /h over its own {self.duration:g} h, and {whole.mean:.3g} /h over the "
            f"study's {self.hours:g} h"
        )
        renewal = f"`renewed: true` if all its parts are as new after each {self.duration:g} h"
        constant = own.is_steady(_NEARLY) and whole.late.max() <= own.mean * (1 + _SAME)
        if constant or (self.hours < self.duration and whole.mean < own.mean):
            if differ and any(cause.ages for cause in self.causes):
                raise InputError(
                    f"no constant rate stands for this tree, whose parts age: it gives {rates}. "
                    f"Give it that duration if they start new, or write {renewal}"
                )
            if differ:
                notes.append(f"The tree gives {rates}. The higher is used; write {renewal}.")
            return self._body(own, own), None
        if self.obstacle and not whole.is_steady(_CLOSE):
            raise InputError(
                f"no constant rate stands for this tree: its mean rate is {whole.late[0]:.3g} /h "
                f"over {self.hours / 4:g} h and {whole.mean:.3g} /h over {self.hours:g} h, and "
                f"{self.obstacle}. Make its redundant parts components, give its events a "
                f"check_interval, or write {renewal}"
            )
        if differ:
            notes.append(
                f"The tree gives {rates}. It is followed through all that time; write {renewal}."
            )
        body = self._body(whole, own)
        if self.obstacle or whole.is_steady(_SAME):
            return body, None
        return body, Tabulated(whole.times, whole.rates * whole.times / whole.mean)

    def _diluted(self) -> Iterator[str]:
        """A warning if a chance that each mission may meet in full is spread over a longer time."""
        given = self.given
        if given.renewed or given.over or self.hours >= self.duration * (1 - _SAME):
            return
        once = [name for name, cause in self._named_causes.items() if cause.once]
        if once and given.tree and given.tree.may_suffice(once):
            yield (
                f"The tree's fixed probabilities and exposures, such as that of {once[0]!r}, count "
                f"once in its {self.duration:g} h, so the study's {self.hours:g} h meet only "
                f"{100 * self.hours / self.duration:.3g} % of them. If each mission meets them in "
                f"full, the rate is too low: make the tree's duration {self.hours:g} h. "
                "`renewed: true` says that they are spread over its time."
            )

    def _body(self, curve: Curve, own: Curve) -> FocalElements:
        return self.given.between([self._rate(name, curve, own) for name in self.given.metrics])

    def _rate(self, name: str, curve: Curve, own: Curve) -> float:
        given, outcome = self.given, own.outcome
        is_chance = given.covered(name, outcome) is not None
        if name in _RATE_OF:
            return curve.metric(_RATE_OF[name])
        rate = given.rate(name, outcome)
        # Only the initial design is followed through time, and a twin changes the hazard's shape.
        as_solved = given.renewed or math.isclose(self.hours, self.duration, rel_tol=_SAME)
        if name.startswith("improved_") and not as_solved and any(c.timed for c in self.causes):
            raise InputError(
                f"{name} holds for the tree's {self.duration:g} h alone, and the study lasts "
                f"{self.hours:g} h. Write the improved design as a tree of its own, or "
                f"`renewed: true` if all its parts are as new after each {self.duration:g} h",
                ("metric",),
            )
        plain = curve is own and not self.without and not self.only
        if plain and is_chance:
            usual = -math.log1p(-min(outcome.metrics["probability"], 1 - 1e-16)) / self.duration
            plain = math.isclose(usual, outcome.metrics["failure_rate"], rel_tol=_NEARLY)
        if not plain:
            raise InputError(
                f"{name} cannot stand for this tree's rate, because of repair, checks, a changing "
                f"hazard or a shared event; take one of {', '.join(RATE_METRICS)}",
                ("metric",),
            )
        return rate
