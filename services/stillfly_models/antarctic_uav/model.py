"""The two aircraft as models: `antarctic-uav` (Scenario I) and `antarctic-uav-40h` (II)."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

import stillfly
from stillfly.arrays import Array
from stillfly_models.antarctic_uav import weights
from stillfly_models.antarctic_uav.airframe import Airframe
from stillfly_models.antarctic_uav.constants import COMPONENTS, SCENARIO_I, SCENARIO_II, Scenario
from stillfly_models.antarctic_uav.cost import unit_cost_usd
from stillfly_models.antarctic_uav.cruise import cruise
from stillfly_models.antarctic_uav.derivatives import lateral_derivatives
from stillfly_models.antarctic_uav.trim import Failed, best_trim

OUTPUTS = {
    "speed": "kt",
    "altitude": "ft",
    "endurance": "h",
    "range": "nmi",
    "rudder_angle": "deg",
    "aileron_angle": "deg",
    "sideslip": "deg",
    "bank": "deg",
    "usable_engines": "",
    "lift_coefficient": "",
    "weight": "lb",
    "cost": "USD",
    "relative_cost": "",
}


def variables(scenario: Scenario) -> dict[str, stillfly.Variable]:
    """The statistical equations are trusted from a third of the baseline to three times it."""

    def near_baseline(name: str, unit: str, description: str) -> dict[str, stillfly.Variable]:
        value = scenario.baseline[name]
        return {name: stillfly.Variable(value, unit, description, round(value / 3), 3 * value)}

    position, sweep = scenario.baseline["engine_position"], scenario.baseline["sweep"]
    return {
        **near_baseline("wing_area", "ft2", "The wing's area."),
        **near_baseline("span", "ft", "The wing's span."),
        **near_baseline("fin_height", "ft", "The fin's height; its area grows as the square."),
        "engine_position": stillfly.Variable(
            position, "percent", "Centreline to inboard engine, of the span.", low=2, high=25
        ),
        "sweep": stillfly.Variable(sweep, "deg", "The wing's sweep.", low=0, high=45),
        **near_baseline("engine_power", "hp", "Each engine's power at sea level."),
        **near_baseline("tailplane_area", "ft2", "The tailplane's area."),
        **near_baseline("tailplane_span", "ft", "The tailplane's span."),
    }


@stillfly.model(
    design=variables(SCENARIO_I), components=COMPONENTS, outputs=OUTPUTS, vectorised=True
)
def scenario_one(design: Mapping[str, Array], failed: Failed) -> dict[str, Any]:
    """A reconstruction of Agte's hydrogen and solar UAV, which flies one sortie of 90 days."""
    return fly(design, failed, SCENARIO_I)


@stillfly.model(
    design=variables(SCENARIO_II), components=COMPONENTS, outputs=OUTPUTS, vectorised=True
)
def scenario_two(design: Mapping[str, Array], failed: Failed) -> dict[str, Any]:
    """A reconstruction of Agte's piston-engined UAV, which flies sorties of 40 hours."""
    return fly(design, failed, SCENARIO_II)


def fly(design: Mapping[str, Array], failed: Failed, scenario: Scenario) -> dict[str, Any]:
    airframe = Airframe(design, scenario)
    empty_lb, gross_lb = weights.size(airframe)
    # States that cannot fly divide by zero on the way, and are marked as lost below.
    with np.errstate(divide="ignore", invalid="ignore"):
        trim = best_trim(airframe, lateral_derivatives(airframe), failed)
        flight = cruise(airframe, gross_lb, trim)
        performance = {
            "speed": flight.speed_kt,
            "altitude": flight.altitude_ft,
            "endurance": flight.range_nmi / flight.speed_kt,
            "range": flight.range_nmi,
            "rudder_angle": np.degrees(trim.rudder),
            "aileron_angle": np.degrees(trim.aileron),
            "sideslip": np.degrees(trim.sideslip),
            "bank": np.degrees(np.arcsin(-trim.side_force / flight.lift_coefficient)),
            "usable_engines": trim.engines,
            "lift_coefficient": flight.lift_coefficient,
        }
    causes = {
        "no pitch control": failed["elevator"],
        "cannot trim the yaw of the dead engines": trim.engines <= 0,
        "too little power to fly at sea level": flight.ceiling_ft < 0,
    }
    reason = np.select(list(causes.values()), list(causes), "")
    lost = reason != ""
    cost_usd = unit_cost_usd(airframe, empty_lb)
    return {
        # Adding zero turns -0.0 into 0.0.
        **{name: np.where(lost, np.nan, values + 0.0) for name, values in performance.items()},
        "weight": gross_lb,
        "cost": cost_usd,
        "relative_cost": cost_usd / _baseline_cost_usd(scenario),
        "lost": lost,
        "reason": reason,
    }


@lru_cache(maxsize=2)
def _baseline_cost_usd(scenario: Scenario) -> Array:
    design = {name: np.array(float(value)) for name, value in scenario.baseline.items()}
    airframe = Airframe(design, scenario)
    return unit_cost_usd(airframe, weights.size(airframe)[0])
