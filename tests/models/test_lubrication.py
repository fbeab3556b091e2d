"""The oil system's physics, called as a plain function."""

from dataclasses import astuple

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_bvp

from stillfly.studies.loader import load_study
from stillfly_models.lubrication import constants as c
from stillfly_models.lubrication.calibration import BOUNDS, calibrate
from stillfly_models.lubrication.flows import split
from stillfly_models.lubrication.heat import cooling_rate, heat_load
from stillfly_models.lubrication.model import lubrication
from support.markov import subsets

STATES = subsets(c.COMPONENTS)
FAILED = {name: np.array([[name in state for state in STATES]]) for name in c.COMPONENTS}


def test_the_repaired_flows_lose_no_oil():
    flows = split(2.0, 0.5, 0.5, 0.2, 0.3)
    assert flows == approx(
        {"high_bearing": 0.46, "low_bearing": 0.46, "fan_gear": 0.804, "bypass": 0.276}, abs=1e-12
    )
    assert sum(flows.values()) == approx(2, abs=1e-12)


@pytest.mark.parametrize("coolant_rate", [400.0, 0.5 * c.OIL_HEAT_CAPACITY, 3000.0])
def test_an_exchanger_agrees_with_its_differential_equations(coolant_rate):
    conductance, oil_rate = 900.0, 0.5 * c.OIL_HEAT_CAPACITY
    solved = solve_bvp(
        lambda x, t: -conductance * (t[0] - t[1]) / np.array([[oil_rate], [coolant_rate]]),
        lambda oil_inlet, coolant_inlet: [oil_inlet[0] - 1, coolant_inlet[1]],
        np.linspace(0, 1, 50),
        np.zeros((2, 50)),
    )
    taken = oil_rate * (1 - solved.y[0, -1])
    assert cooling_rate(conductance, np.array(0.5), coolant_rate) == approx(taken, rel=1e-6)


def test_mass_and_energy_balance_in_every_state():
    rng, bounds = (
        np.random.default_rng(1),
        BOUNDS | {"fuel_oil_area": (0.5, 1.3), "sr3": (0.05, 0.9)},
    )
    design = {name: rng.uniform(*ends, (300, 1)) for name, ends in bounds.items()}
    out = lubrication(design, FAILED)
    works = ~out["lost"]
    assert works.sum() > 500

    def balanced(left, right):
        left, right = (np.broadcast_to(x, works.shape)[works] for x in (left, right))
        return np.allclose(left, right, rtol=1e-10)

    total = sum(out[f"{name}_flow"] for name in (*c.COMPARTMENTS, "bypass"))
    volume = total / c.OIL_DENSITY
    pump_w = c.LINE_RESISTANCE * volume**3 / c.PUMP_EFFICIENCY
    assert balanced(
        pump_w, 1000 * design["pump_power"] * np.where(FAILED["main_pump"], 0.5**1.5, 1)
    )
    assert balanced(total[:, [0]] * np.where(FAILED["main_pump"], 0.5**0.5, 1), total)

    supply = (out["supply_temperature"] + 459.67) / 1.8
    seal = 1 + FAILED["seal"] * c.CALIBRATION.seal_heating * (1 - design["sr4"])
    made = pump_w
    for name in c.COMPARTMENTS:
        flow, rise = out[f"{name}_flow"], (out[f"{name}_temperature"] + 459.67) / 1.8 - supply
        carried = flow * c.OIL_HEAT_CAPACITY * rise
        assert balanced(carried, c.CALIBRATION.heat_scale * seal * heat_load(name, flow))
        made = made + carried
    assert balanced(made, 1000 * (out["heat_to_air"] + out["heat_to_fuel"]))

    # Once round the loop: the mixed oil is as hot as the exchangers need it to be.
    hot = supply + made / (total * c.OIL_HEAT_CAPACITY)
    air_flow, air_area = total * design["sr4"], design["air_oil_area"]
    air = cooling_rate(c.AIR_CONDUCTANCE * air_area, air_flow, c.AIR_CAPACITY_RATE)
    assert balanced(air * (hot - c.AIR_KELVIN), 1000 * out["heat_to_air"])

    gear, bypassing = out["fan_gear_flow"], out["bypass_flow"] > 0
    assert bypassing.any()
    assert gear[bypassing] == approx(c.DESIGN_FLOW["fan_gear"])


def test_the_calibrated_constants_and_the_example_follow_from_the_inequalities():
    fitted, best = calibrate()
    assert astuple(fitted) == approx(astuple(c.CALIBRATION), rel=1e-3)
    example = load_study("lubrication").spec.model.design_values()
    assert {name: example[name] for name in best} == approx(best, abs=2e-3)


@pytest.mark.parametrize(
    ("design", "reason"),
    [
        ({"pump_power": 0}, "no oil reaches the high bearing"),
        ({"sr2": 0}, "no oil reaches the low bearing"),
        ({"sr1": 1, "sr3": 1}, "no oil reaches the fan gear"),
        ({"air_oil_area": 0, "fuel_oil_area": 0}, "no heat balance: no cooler takes any heat"),
        ({"air_oil_area": 0, "sr4": 1}, "no heat balance: no cooler takes any heat"),
        ({"air_oil_area": 0.1, "sr4": 1}, "no heat balance below 700 F in the high bearing"),
    ],
)
def test_a_design_without_a_heat_balance_says_why(design, reason):
    out = lubrication(design, [])
    assert (out["lost"], out["reason"], out["mean_temperature"]) == (True, reason, approx(700))


@pytest.mark.parametrize("sr4", [0, 1])
def test_one_exchanger_alone_can_take_all_the_heat(sr4):
    out = lubrication({"sr4": sr4, "air_oil_area": 3, "fuel_oil_area": 3}, [])
    assert not out["lost"]
    assert (out["heat_to_air"] > 0, out["heat_to_fuel"] > 0) == (sr4 == 1, sr4 == 0)
