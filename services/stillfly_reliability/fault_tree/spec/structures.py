"""The keys of an event whose probability comes from stress and strength."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from stillfly.errors import InputError
from stillfly.evidence.spec import Range, ends
from stillfly.language.spec import Number, Spec, Unit
from stillfly_reliability.fault_tree.probability import stress_strength

Spread = Annotated[float, Field(ge=0), Unit("")]
Inches = Annotated[float, Field(ge=1e-6, le=1e6), Unit("in")]
Force = Annotated[float, Field(ge=1e-9, le=1e12), Unit("lbf")]
Moment = Annotated[float, Field(ge=0, le=1e18), Unit("lbf*in")]
Stress = Annotated[float, Field(ge=0, le=1e12), Unit("psi")]
Modulus = Annotated[float, Field(ge=1, le=1e12), Unit("psi")]


class SpreadRange(Range[Spread]):
    """An interval of a standard deviation."""


class ForceRange(Range[Force]):
    """An interval of a force."""


class MomentRange(Range[Moment]):
    """An interval of a bending moment."""


class StressRange(Range[Stress]):
    """An interval of a stress."""


class StressStrength(Spec):
    """A normal load against a normal strength, in any one unit. Each may be an interval."""

    load_mean: Number | Range[Number] = Field(description="The mean load.")
    load_std: Spread | SpreadRange = Field(description="The load's standard deviation.")
    strength_mean: Number | Range[Number] = Field(description="The mean strength.")
    strength_std: Spread | SpreadRange = Field(description="The strength's standard deviation.")

    def bounds(self) -> tuple[float, float]:
        given = self.load_mean, self.load_std, self.strength_mean, self.strength_std
        return stress_strength.interference_bounds(*map(ends, given))


class Strut(Spec):
    """A pinned strut from the fuselage to the spar."""

    station: Inches = Field(description="From the wing root to the strut's joint.")
    angle: Annotated[float, Unit("deg")] = Field(ge=1, le=89, description="To the spar.")
    area: Annotated[float, Unit("in^2")] = Field(ge=1e-9, le=1e9, description="Cross-section.")
    modulus: Modulus | None = Field(default=None, description="Young's; by default the spar's.")


class Spar(Spec):
    """One side's tubular wing spar, which fails when bending stress passes its strength."""

    semi_span: Inches = Field(description="From root to tip.")
    outer_radius: Inches = Field(description="Of the tube.")
    inner_radius: Annotated[float, Unit("in")] = Field(ge=0, description="0 for a rod.")
    lift: Force | ForceRange | None = Field(
        default=None, description="On this side of the wing, load factor included."
    )
    lift_distribution: Literal["uniform", "elliptic"] = Field(
        default="uniform", description="Along the span."
    )
    moment: Moment | MomentRange | None = Field(
        default=None, description="In place of lift: an estimate of the peak bending moment."
    )
    stress_std: Stress | StressRange = Field(description="The scatter of the bending stress.")
    strength_mean: Stress | StressRange = Field(description="The material's mean yield stress.")
    strength_std: Stress | StressRange = Field(description="Its standard deviation.")
    modulus: Modulus | None = Field(default=None, description="Young's; needed with a strut.")
    density: Annotated[float, Unit("lb/in^3")] | None = Field(
        default=None, gt=0, description="Of spar and strut; gives their mass."
    )
    strut: Strut | None = Field(default=None, description="A strut that relieves the root.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.lift is None) == (self.moment is None):
            raise InputError("give either lift or moment")
        if self.inner_radius >= self.outer_radius * (1 - 1e-9):
            raise InputError("must be less than outer_radius", ("inner_radius",))
        if self.strut and self.strut.station > self.semi_span:
            raise InputError("the joint is beyond the tip", ("strut", "station"))
        if self.strut and self.lift is not None:
            if self.modulus is None:
                raise InputError("a braced spar needs this to share the load", ("modulus",))
            if self.lift_distribution != "uniform":
                raise InputError("a strut is sized under uniform lift only", ("lift_distribution",))
        return self

    @property
    def tube(self) -> stress_strength.Tube:
        return stress_strength.Tube(self.outer_radius, self.inner_radius)

    def _loads(self, lift: float) -> stress_strength.Bracing:
        if self.strut is None or self.modulus is None:
            root = stress_strength.root_moment(
                lift, self.semi_span, self.lift_distribution == "elliptic"
            )
            return stress_strength.Bracing(0.0, root, root)
        return stress_strength.brace(
            lift,
            self.semi_span,
            self.modulus * self.tube.second_moment,
            self.strut.station,
            math.radians(self.strut.angle),
            (self.strut.modulus or self.modulus) * self.strut.area,
        )

    def _peak_moments(self) -> tuple[float, float]:
        if self.lift is None:
            return ends(self.moment or 0.0)
        least, most = ends(self.lift)
        return self._loads(least).peak_moment, self._loads(most).peak_moment

    def bounds(self) -> tuple[float, float]:
        least, most = map(self.tube.stress, self._peak_moments())
        scatter = self.stress_std, self.strength_mean, self.strength_std
        return stress_strength.interference_bounds((least, most), *map(ends, scatter))

    def sizing(self) -> dict[str, Any]:
        """Loads at the largest lift, and masses."""
        loads = None if self.lift is None else self._loads(ends(self.lift)[1])
        peak, strut, density = self._peak_moments()[1], self.strut, self.density
        strut_volume = (
            strut.area * strut.station / math.cos(math.radians(strut.angle)) if strut else 0
        )
        return {
            "root_moment": loads and loads.root_moment,
            "peak_moment": peak,
            "stress": self.tube.stress(peak),
            "strut_tension": loads.tension if loads and strut else None,
            "spar_mass": density and density * self.tube.area * self.semi_span,
            "strut_mass": density and density * strut_volume,
        }
