"""The UAV's physics, called as a plain function."""

import csv
from dataclasses import astuple

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from stillfly import atmosphere
from stillfly.studies import examples
from stillfly_models.antarctic_uav import constants as c
from stillfly_models.antarctic_uav import weights
from stillfly_models.antarctic_uav.airframe import Airframe
from stillfly_models.antarctic_uav.calibration import calibrate
from stillfly_models.antarctic_uav.derivatives import lateral_derivatives
from stillfly_models.antarctic_uav.model import fly, scenario_one, scenario_two, variables
from stillfly_models.antarctic_uav.trim import Balance, best_trim
from support.markov import subsets

STATES = subsets(c.COMPONENTS)
FAILED = {name: np.array([[name in state for state in STATES]]) for name in c.COMPONENTS}
both_scenarios = pytest.mark.parametrize("scenario", [c.SCENARIO_I, c.SCENARIO_II], ids=["I", "II"])


def designs(scenario, count=20):
    """Random designs within about the thesis's bounds."""
    rng = np.random.default_rng(1)
    near = {name: x * rng.uniform(0.7, 1.3, (count, 1)) for name, x in scenario.baseline.items()}
    return near | {"sweep": rng.uniform(0, 30, (count, 1))}


def published():
    with (examples.folder() / "campaigns/antarctic-scenario-2.csv").open() as file:
        for row in csv.DictReader(file):
            yield row["failed"], [name for name in c.COMPONENTS if name in row["failed"]], row


@pytest.mark.parametrize(
    ("altitude_m", "density", "pressure"),
    [(0, 1.225, 101_325), (11_000, 0.36392, 22_632.1), (20_000, 0.088035, 5474.89)],
)
def test_the_atmosphere_is_the_standard_one(altitude_m, density, pressure):
    feet = altitude_m / 0.3048
    assert atmosphere.density_ratio(feet) == approx(density / 1.225, rel=2e-5)
    assert atmosphere.density_altitude(np.array(density / 1.225)) == approx(feet, abs=1)
    assert atmosphere.pressure_altitude(np.array(pressure / 101_325)) == approx(feet, abs=1)


def test_the_calibrated_constants_follow_from_their_targets():
    for found, scenario in zip(calibrate(), (c.SCENARIO_I, c.SCENARIO_II), strict=True):
        assert astuple(found) == approx(astuple(scenario.calibration), rel=1e-6)


def test_scenario_two_against_the_published_states():
    misses, flying = {"altitude": set(), "speed": set(), "range": set()}, 0
    for label, failed, row in published():
        ours = scenario_two({}, failed)
        assert ours["lost"] == (row["lost"] == "1"), label
        if not ours["lost"]:
            flying += 1
            for heading in ("altitude (ft)", "speed (kt)", "range (nmi)"):
                name = heading.split()[0]
                if abs(ours[name] / float(row[heading]) - 1) > 0.1:
                    misses[name].add(label.replace("engine_", ""))
    assert flying == 24
    # The misses of over 10 % that docs/validation.md owns up to.
    assert misses == {
        "altitude": {
            "cowl + outboard",
            "inboard + rudder",
            "outboard + rudder",
            "cowl + inboard + rudder",
            "cowl + outboard + rudder",
            "outboard + rudder + aileron",
        },
        "speed": {"outboard + rudder", "cowl + outboard + rudder"},
        "range": {"cowl + outboard"},
    }


@both_scenarios
def test_forces_moments_power_and_energy_balance_in_every_state(scenario):
    design = designs(scenario)
    out, airframe = fly(design, FAILED, scenario), Airframe(design, scenario)
    flies, d = ~out["lost"], lateral_derivatives(airframe)
    assert flies.sum() > 400

    def balanced(left, right):
        left, right = (np.broadcast_to(x, flies.shape)[flies] for x in (left, right))
        return np.allclose(left, right, rtol=1e-6, atol=1e-12)

    rudder, aileron, slip, bank = (
        np.radians(out[name]) for name in ("rudder_angle", "aileron_angle", "sideslip", "bank")
    )
    lift, fitted = out["lift_coefficient"], scenario.calibration
    assert balanced(rudder * FAILED["rudder"], 0)
    assert balanced(aileron * FAILED["aileron"], 0)
    assert np.nanmax(np.abs([rudder, aileron])) <= c.CONTROL_LIMIT + 1e-12
    assert np.nanmax(np.abs(slip)) <= c.SIDESLIP_LIMIT + 1e-12
    assert balanced(d.roll_sideslip * slip + d.roll_aileron * aileron, -d.roll_rudder * rudder)
    side = (d.side_fin + d.side_body) * slip + d.side_rudder * rudder
    assert balanced(side, -lift * np.sin(bank))

    sigma, speed_ft_s = atmosphere.density_ratio(out["altitude"]), out["speed"] * 1852 / 1097.28
    force = 0.00237689 * sigma * speed_ft_s**2 / 2 * design["wing_area"]
    assert balanced(force * lift, out["weight"])
    # At least power, induced drag is three quarters of the whole.
    induced = lift**2 / (np.pi * c.SPAN_EFFICIENCY * np.cos(airframe.sweep) * airframe.aspect_ratio)
    drag = induced / 0.75
    needed_hp = force * drag * speed_ft_s / 550
    engine_hp = design["engine_power"] * c.PROPELLER_EFFICIENCY * sigma**fitted.power_lapse
    throttle = needed_hp / (out["usable_engines"] * engine_hp)
    sound_ft_s = 1116.45 * np.sqrt(1 - 6.875586e-6 * np.minimum(out["altitude"], 36_089.24))
    limits = [throttle, speed_ft_s / sound_ft_s / scenario.mach]
    assert balanced(np.max([*limits, out["altitude"] / scenario.ceiling_ft], axis=0).round(4), 1)
    assert balanced(needed_hp * out["endurance"], fitted.energy * out["weight"])

    # The engines give the yawing moment that is left, and no throttle setting gives more thrust.
    held = -(d.yaw_sideslip * slip + d.yaw_aileron * aileron + d.yaw_rudder * rudder)
    for i, k in np.argwhere(flies[:4]):
        inboard = design["engine_position"][i, 0] / 100
        arms = np.array([2, 1, -1, -2]) * inboard
        live = [1, 1, "engine_inboard" not in STATES[k], "engine_outboard" not in STATES[k]]
        windmilling = -airframe.windmilling_drag[i, 0] * arms @ np.logical_not(live)
        thrust_arm = (held[i, k] - windmilling) / drag[i, k]
        most = linprog(
            -np.ones(4), A_eq=[arms - thrust_arm], b_eq=[0], bounds=[(0, x) for x in live]
        )
        assert out["usable_engines"][i, k] == approx(-most.fun, abs=1e-6), STATES[k]


@both_scenarios
def test_no_other_trim_flies_higher(scenario):
    airframe = Airframe(designs(scenario, 8), scenario)
    derivatives = lateral_derivatives(airframe)
    balance, best = Balance(airframe, derivatives, FAILED), best_trim(airframe, derivatives, FAILED)
    tried = balance.merit(np.linspace(0, 1, 201)[:, None, None] * balance.most_yaw)
    assert (best.engines / best.parasite_drag**0.25 >= tried.max(axis=0) - 1e-7).all()


def test_no_failure_raises_the_ceiling():
    altitude = np.nan_to_num(scenario_one(designs(c.SCENARIO_I, 50), FAILED)["altitude"])
    for name in c.COMPONENTS:
        after = [STATES.index(tuple(x for x in c.COMPONENTS if x in {*s, name})) for s in STATES]
        assert (altitude[:, after] <= altitude + 0.01).all(), name


@both_scenarios
def test_the_weights_close_and_every_allowed_design_has_an_outcome(scenario):
    rng = np.random.default_rng(2)
    corners = {
        n: rng.choice([v.low, v.high], (60, 1)) * 1.0 for n, v in variables(scenario).items()
    }
    out, airframe = fly(corners, FAILED, scenario), Airframe(corners, scenario)
    empty, gross = weights.size(airframe)
    assert gross == approx(empty + 200 + scenario.fuel_fraction * gross)
    assert weights.empty_weight(airframe)(gross) == approx(empty, rel=1e-9)
    assert ((out["reason"] != "") == out["lost"]).all()
    for name in scenario_one.outputs:
        assert (np.isfinite(out[name]) | out["lost"]).all(), name


@pytest.mark.parametrize(
    ("design", "failed", "reason"),
    [
        ({}, ["elevator"], "no pitch control"),
        (
            {},
            ["engine_inboard", "engine_outboard", "rudder", "aileron"],
            "cannot trim the yaw of the dead engines",
        ),
        (
            {"wing_area": 1500, "span": 38, "engine_power": 54, "sweep": 45},
            [],
            "too little power to fly at sea level",
        ),
    ],
)
def test_a_state_that_cannot_fly_says_why(design, failed, reason):
    out = scenario_two(design, failed)
    assert (out["lost"], out["reason"]) == (True, reason)
    assert np.isnan(out["speed"])


def test_cost_is_relative_to_the_baseline_and_rises_with_size():
    assert scenario_one({}, [])["relative_cost"] == approx(1)
    for name, value in c.SCENARIO_I.baseline.items():
        larger = scenario_one({name: 1.2 * value}, [])["relative_cost"]
        assert larger == approx(1) if name == "engine_position" else larger > 1, name
