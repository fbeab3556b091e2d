"""What an aircraft costs. A study adds the price of its failure rates, by `reliability_cost`."""

from __future__ import annotations

from stillfly.arrays import Array
from stillfly_models.antarctic_uav import constants as c
from stillfly_models.antarctic_uav.airframe import Airframe


def unit_cost_usd(airframe: Airframe, empty_lb: Array) -> Array:
    """One aircraft with its share of development: RAND's DAPCA IV, as Raymer gives it for 2012."""
    speed_kt, built = airframe.scenario.design_speed_kt, c.AIRCRAFT_BUILT
    engineering_h = 4.86 * empty_lb**0.777 * speed_kt**0.894 * built**0.163
    tooling_h = 5.99 * empty_lb**0.777 * speed_kt**0.696 * built**0.263
    manufacturing_h = 7.37 * empty_lb**0.82 * speed_kt**0.484 * built**0.641
    quality_h = 0.133 * manufacturing_h
    labour = 115 * engineering_h + 118 * tooling_h + 98 * manufacturing_h + 108 * quality_h
    support = 91.3 * empty_lb**0.63 * speed_kt**1.3
    flight_test = 2498 * empty_lb**0.325 * speed_kt**0.822 * c.TEST_AIRCRAFT**1.21
    materials = 22.1 * empty_lb**0.921 * speed_kt**0.621 * built**0.799
    # DAPCA prices only turbine engines.
    engines = c.ENGINES * c.ENGINE_USD_PER_HP * airframe.engine_hp
    avionics = c.AVIONICS_USD_PER_LB * c.AVIONICS_LB
    return (labour + support + flight_test + materials) / built + engines + avionics
