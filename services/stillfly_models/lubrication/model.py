"""The oil system as the model `lubrication`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import stillfly
from stillfly import Variable
from stillfly.arrays import Array
from stillfly_models.lubrication import constants as c
from stillfly_models.lubrication.flows import pumped_flow, split, valve_opening
from stillfly_models.lubrication.heat import balance, cooling_rate, fahrenheit, heat_load

Failed = Mapping[str, NDArray[np.bool_]]

# The defaults are published: the start of Agte's search, in Table 6.3.
DESIGN = {
    "oil_mass": Variable(55, "kg", "It sets only how fast temperatures settle.", 0, 1000),
    "air_oil_area": Variable(1, "m2", "The air-oil heat exchanger's area.", 0, 100),
    "fuel_oil_area": Variable(1, "m2", "The fuel-oil heat exchanger's area.", 0, 100),
    "sr1": Variable(0.5, "", "The share of the main line that goes to the bearings.", 0, 1),
    "sr2": Variable(0.5, "", "The low bearing's share of that.", 0, 1),
    "sr3": Variable(0.2, "", "How far the fan gear's own line is closed.", 0, 1),
    "sr4": Variable(0.55, "", "The share of the oil that the air-oil exchanger cools.", 0, 1),
    "pump_power": Variable(1, "kW", "The power of the main pumps.", 0, 100),
}
OUTPUTS = {
    "mean_temperature": "degF",
    **{f"{name}_temperature": "degF" for name in c.COMPARTMENTS},
    "supply_temperature": "degF",
    **{f"{name}_flow": "kg/s" for name in (*c.COMPARTMENTS, "bypass")},
    "heat_to_air": "kW",
    "heat_to_fuel": "kW",
    "time_constant": "s",
    "cooling_size": "m2",
}


@stillfly.model(design=DESIGN, components=c.COMPONENTS, outputs=OUTPUTS, vectorised=True)
def lubrication(design: Mapping[str, Array], failed: Failed) -> dict[str, Any]:
    """A reconstruction of Agte's oil system for a geared turbofan, in steady cruise."""
    return circulate(design, failed, c.CALIBRATION)


# A dry compartment or a missing cooler divides by zero on the way, and is marked as lost.
@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def circulate(design: Mapping[str, Array], failed: Failed, fitted: c.Calibration) -> dict[str, Any]:
    pressure_share = np.where(failed["main_pump"], c.PRESSURE_LEFT_BY_MAIN_PUMP, 1.0)
    total = pumped_flow(1000 * design["pump_power"], pressure_share)
    pump_w = 1000 * design["pump_power"] * pressure_share**1.5
    diverted = failed["auxiliary_pump"] * fitted.auxiliary_flow_loss * (1 - design["sr1"])
    sr1, sr3, sr4 = design["sr1"] + diverted, design["sr3"], design["sr4"]
    flows = split(total, sr1, design["sr2"], sr3, valve_opening(total, sr1, sr3))

    # Fuel thins only the oil that passes the seal, so the air side is a remedy (Agte, Table 6.2).
    scale = fitted.heat_scale * (1 + failed["seal"] * fitted.seal_heating * (1 - sr4))
    heat = {name: scale * heat_load(name, flows[name]) for name in c.COMPARTMENTS}
    air_area, fuel_area = design["air_oil_area"], design["fuel_oil_area"]
    air = cooling_rate(c.AIR_CONDUCTANCE * air_area, total * sr4, c.AIR_CAPACITY_RATE)
    fuel = cooling_rate(c.FUEL_CONDUCTANCE * fuel_area, total * (1 - sr4), c.FUEL_CAPACITY_RATE)
    state = balance(flows, heat, pump_w, air, fuel)

    # Temperatures stop at the oil's breakdown. Left out, they would count as 0 in an expectation,
    # and the hottest designs would look the coolest.
    kelvin = state.compartments | {"supply": state.supply}
    temperatures = {name: np.fmin(fahrenheit(k), c.BREAKDOWN_F) for name, k in kelvin.items()}
    temperatures["mean"] = np.mean([temperatures[name] for name in c.COMPARTMENTS], axis=0)
    causes = {f"no oil reaches the {_words(name)}": flows[name] <= 0 for name in c.COMPARTMENTS}
    causes["no heat balance: no cooler takes any heat"] = air + fuel <= 0
    for name in c.COMPARTMENTS:
        cause = f"no heat balance below {c.BREAKDOWN_F:g} F in the {_words(name)}"
        causes[cause] = temperatures[name] >= c.BREAKDOWN_F
    reason = np.select(list(causes.values()), list(causes), "")
    lost = reason != ""
    return {
        **{f"{name}_temperature": values for name, values in temperatures.items()},
        **{f"{name}_flow": flow for name, flow in flows.items()},
        "heat_to_air": np.where(lost, np.nan, state.to_air / 1000),
        "heat_to_fuel": np.where(lost, np.nan, state.to_fuel / 1000),
        "time_constant": design["oil_mass"] * c.OIL_HEAT_CAPACITY / (air + fuel),
        "cooling_size": air_area + fuel_area,
        "lost": lost,
        "reason": reason,
    }


def _words(name: str) -> str:
    return name.replace("_", " ")
