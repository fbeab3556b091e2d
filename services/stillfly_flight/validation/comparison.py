"""Our figures beside the references, with each aircraft left out of all that was fitted."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from statistics import median
from typing import Any

from scipy.stats import t as student

from stillfly_flight.aerodynamics import bands
from stillfly_flight.aerodynamics.constants import FITTED, Constants
from stillfly_flight.aerodynamics.derivatives import derivatives_of
from stillfly_flight.air_data import air_at
from stillfly_flight.aircraft.from_geometry import build
from stillfly_flight.validation import references
from stillfly_flight.validation.performance import minimum_control_speed, straight_flight

MARGIN, CLIMB, CONTROL_SPEED = "static_margin", "one_engine_climb", "minimum_control_speed"
# Each constant is set so that the median error of these quantities is zero.
FITTED_TO = {
    "section_slope": ("CL_alpha", "Cl_p"),
    "control_effectiveness": ("Cm_de", "Cl_da", "Cn_dr"),
    "tail_flow": (MARGIN,),
    "body_yaw": ("Cn_beta",),
    "cooling_drag": (CLIMB,),
}
# A minimum control speed is certified at a light weight, where the bank helps least.
LIGHT_WEIGHT = 0.8
_STEP = 0.05


@dataclass(frozen=True)
class Figure:
    """One quantity of one aircraft. `slopes` are those of ours by each fitted constant."""

    aircraft: str
    quantity: str
    reference: float
    ours: float
    scale: float = 1.0
    slopes: tuple[float, ...] = ()
    counts: bool = True  # False if the aircraft's own geometry was calibrated to its like.

    @property
    def error(self) -> float:
        """In points for the static margin, ft/min for a climb, and otherwise per cent."""
        if self.quantity in (MARGIN, CLIMB):
            return self.ours - self.reference
        return 100 * (self.ours / self.reference - 1) if self.reference else math.inf

    @property
    def miss(self) -> float:
        """The error, in the measure of the derivative's band."""
        if self.quantity in bands.FACTOR_WIDTHS:
            return math.log(self.ours / self.reference)
        return (self.ours - self.reference) / self.scale


def compare(constants: Constants = FITTED) -> list[Figure]:
    found: list[Figure] = []
    for aircraft, given in references.published_derivatives().items():
        found += _derivatives(aircraft, given, constants)
    for aircraft, given in references.published_twins().items():
        found += _performance(aircraft, given, constants)
    return found


def with_slopes(figures: Sequence[Figure]) -> list[Figure]:
    """The figures are nearly linear in the constants, so a refit needs no further lattice."""
    moved = [compare(replace(FITTED, **{k: v + _STEP})) for k, v in asdict(FITTED).items()]
    return [
        replace(figure, slopes=tuple((other.ours - figure.ours) / _STEP for other in others))
        for figure, *others in zip(figures, *moved, strict=True)
    ]


def fit(figures: Sequence[Figure]) -> dict[str, float]:
    """The constants that these figures give."""
    constants = asdict(FITTED)
    for _ in range(20):
        for index, name in enumerate(constants):
            constants[name] += median(
                (figure.reference - _at(figure, constants).ours) / figure.slopes[index]
                for figure in figures
                if figure.quantity in FITTED_TO[name] and figure.counts and figure.slopes[index]
            )
    return constants


def leave_each_out(figures: Sequence[Figure]) -> list[Figure]:
    """Each aircraft's figures, with the constants fitted to the other aircraft alone."""
    names = {figure.aircraft for figure in figures}
    constants = {name: fit([f for f in figures if f.aircraft != name]) for name in names}
    return [_at(figure, constants[figure.aircraft]) for figure in figures]


def band_width(figures: Sequence[Figure], quantity: str, without: str = "") -> float:
    """Half of a 90 % prediction interval about our value, from the errors' mean square."""
    misses = [f.miss for f in figures if f.quantity == quantity and f.aircraft != without]
    spread = math.sqrt(sum(miss**2 for miss in misses) / len(misses))
    return spread * float(student.ppf(0.95, len(misses)))


def within_band(figures: Sequence[Figure]) -> dict[tuple[str, str], bool]:
    """Whether each derivative's reference is in the band that the other aircraft give."""
    return {
        (f.aircraft, f.quantity): abs(f.miss) <= band_width(figures, f.quantity, f.aircraft)
        for f in figures
        if f.quantity in bands.FACTOR_WIDTHS | bands.INCREMENT_WIDTHS
    }


def medians(figures: Sequence[Figure]) -> dict[str, tuple[float, float]]:
    """For each quantity, the median error and the median of its size."""
    errors: dict[str, list[float]] = {}
    for figure in figures:
        errors.setdefault(figure.quantity, []).extend([figure.error] * figure.counts)
    return {name: (median(each), median(map(abs, each))) for name, each in errors.items()}


def _at(figure: Figure, constants: dict[str, float]) -> Figure:
    steps = (value - getattr(FITTED, name) for name, value in constants.items())
    change = sum(slope * step for slope, step in zip(figure.slopes, steps, strict=True))
    return replace(figure, ours=figure.ours + change)


def _derivatives(aircraft: str, given: dict[str, Any], constants: Constants) -> Iterator[Figure]:
    """The references are put on our mean chord, and ours into their axes."""
    airframe = build(references.geometry_of(aircraft), constants=constants)
    polar, theirs = airframe.polar, dict(given["derivatives"])
    values = derivatives_of(polar, airframe.groups)
    ours = _in_body_axes(values, polar.level["alpha"]) if given.get("body_axes") else dict(values)
    if given.get("Cm_q_includes_alphadot"):
        ours["Cm_q"] += ours["Cm_alphadot"]
    for name, power in (("Cm_alpha", 1), ("Cm_de", 1), ("Cm_q", 2), ("Cm_alphadot", 2)):
        if name in theirs:
            theirs[name] *= (given["chord_ft"] / polar.chord_ft) ** power
    if "Cm_alpha" in theirs:
        reference, own = (-100 * each["Cm_alpha"] / each["CL_alpha"] for each in (theirs, ours))
        yield Figure(aircraft, MARGIN, reference, own)
    for name, reference in theirs.items():
        yield Figure(aircraft, name, reference, ours[name], bands.scale(name, polar, values))


def _in_body_axes(values: dict[str, float], alpha: float) -> dict[str, float]:
    found, cos, sin = dict(values), math.cos(alpha), math.sin(alpha)
    pairs = [(f"Cl_{by}", f"Cn_{by}") for by in ("beta", "p", "r", "da", "dr")]
    for roll, yaw in [*pairs, *((f"{axis}_p", f"{axis}_r") for axis in ("CY", "Cl", "Cn"))]:
        a, b = found[roll], found[yaw]
        found[roll], found[yaw] = a * cos - b * sin, a * sin + b * cos
    return found


def _performance(aircraft: str, given: dict[str, Any], constants: Constants) -> Iterator[Figure]:
    """With the left engine failed, which is the critical one, or no better, on each of these."""
    geometry, air = references.geometry_of(aircraft), air_at(0, given["vyse_kt"])
    geometry.engines[0].power = given["power_hp"]
    airframe, weight = build(geometry, air, constants=constants), given["weight_lb"]
    climb = straight_flight(airframe, air, weight, failed=[0], feathered=True).climb_ft_min
    blind = not given.get("calibrated")
    yield Figure(aircraft, CLIMB, given["one_engine_climb_fpm"], climb, counts=blind)
    speed = minimum_control_speed(airframe, LIGHT_WEIGHT * weight, failed=0)
    yield Figure(aircraft, CONTROL_SPEED, given["vmc_kt"], speed)
