"""The steady heat balance, in kelvin and watts.

Oil leaves the tank through the pump, passes the two coolers side by side, is warmed in the three
compartments, and mixes in the tank again.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly_models.lubrication import constants as c


@dataclass(frozen=True)
class HeatBalance:
    """Temperatures after the coolers and in each compartment, and the heat that each sink takes."""

    supply: Array
    compartments: dict[str, Array]
    to_air: Array
    to_fuel: Array


def heat_load(compartment: str, flow: Array) -> Array:
    """The heat that a compartment makes, which is least at its design flow."""
    off_design = np.log(flow / c.DESIGN_FLOW[compartment])
    return c.DESIGN_HEAT[compartment] * (1 + c.OFF_DESIGN_HEATING * off_design**2)


def cooling_rate(conductance: Array, oil_flow: Array, coolant_rate: float) -> Array:
    """A counterflow exchanger's heat per kelvin between its inlets, by effectiveness and NTU."""
    oil_rate = oil_flow * c.OIL_HEAT_CAPACITY
    least, most = np.minimum(oil_rate, coolant_rate), np.maximum(oil_rate, coolant_rate)
    units = conductance / least
    # The textbook form is 0/0 where the two streams are equal. This one has that limit.
    exponent = np.maximum(units * (1 - least / most), 1e-300)
    gain = -np.expm1(-exponent) / exponent * units
    return np.where(least > 0, least * gain / (1 + gain * least / most), 0)


def balance(
    flows: Mapping[str, Array], heat: Mapping[str, Array], pump_w: Array, air: Array, fuel: Array
) -> HeatBalance:
    """The state in which coolers of the rates `air` and `fuel` remove all the heat that is made."""
    made = pump_w + sum(heat.values())
    before_coolers = (made + air * c.AIR_KELVIN + fuel * c.FUEL_KELVIN) / (air + fuel)
    supply = before_coolers - made / (sum(flows.values()) * c.OIL_HEAT_CAPACITY)
    return HeatBalance(
        supply,
        {name: supply + heat[name] / (flows[name] * c.OIL_HEAT_CAPACITY) for name in heat},
        to_air=air * (before_coolers - c.AIR_KELVIN),
        to_fuel=fuel * (before_coolers - c.FUEL_KELVIN),
    )


def fahrenheit(kelvin: Array) -> Array:
    return 1.8 * kelvin - 459.67
