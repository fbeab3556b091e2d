"""Flaps, gear, stalls, propellers and error bands, in the polar and in JSBSim."""

import math
from pathlib import Path

import pytest

from stillfly.errors import InputError
from stillfly.reading.documents import parse_document
from stillfly_flight.aerodynamics import bands
from stillfly_flight.aerodynamics.derivatives import derivatives_of
from stillfly_flight.aerodynamics.terms import position
from stillfly_flight.air_data import air_at
from stillfly_flight.aircraft.catalogue import load_bundled
from stillfly_flight.aircraft.from_geometry import build
from stillfly_flight.geometry.configuration import Configuration
from stillfly_flight.validation import references
from stillfly_flight.validation.performance import (
    engine_state,
    minimum_control_speed,
    straight_flight,
)
from support import flying
from support.airframes import accelerations, built, edited, load, throttles


def at(airframe, **state):
    """The derivatives in a state other than level flight."""
    polar = airframe.polar.model_copy(update={"level": airframe.polar.level | state})
    return derivatives_of(polar, airframe.groups)


def test_jsbsim_sums_the_terms_on_the_axes_that_the_polar_means():
    airframe, air = built(), air_at(5000, 140)
    polar, fdm = airframe.polar, load(airframe)
    alpha, beta, p, r = 0.15, 0.35, 0.2, -0.1
    speeds = math.cos(alpha) * math.cos(beta), math.sin(beta), math.sin(alpha) * math.cos(beta)
    state = {f"ic/{axis}-fps": air.speed_ft_s * v for axis, v in zip("uvw", speeds, strict=True)}
    state |= {"ic/p-rad_sec": p, "ic/r-rad_sec": r, "propulsion/engine[0]/running": 0}
    state |= {"fcs/left_aileron-cmd-norm": 0.5, "fcs/rudder-cmd-norm": -0.6}
    accelerations(fdm, state | throttles(airframe, 1.0))
    cos, sin, time = math.cos(alpha), math.sin(alpha), polar.span_ft / 2 / air.speed_ft_s
    ours = polar.coefficients(
        {"alpha": alpha, "beta": beta, "mach": air.mach}
        | {"p": time * (p * cos + r * sin), "r": time * (r * cos - p * sin)}
        | {position("left_aileron"): math.radians(10), position("rudder"): math.radians(-15)}
        | engine_state(airframe, air, failed=[0], feathered=False)
    )
    force = air.dynamic_pressure * polar.area_ft2
    across = ours["CY"] * math.cos(beta) - ours["CD"] * math.sin(beta)
    assert fdm["forces/fby-aero-lbs"] == pytest.approx(force * across, rel=1e-3)
    moments = ours["Cl"] * cos - ours["Cn"] * sin, ours["Cl"] * sin + ours["Cn"] * cos
    for axis, size in zip("ln", moments, strict=True):
        assert fdm[f"moments/{axis}-aero-lbsft"] == pytest.approx(
            force * polar.span_ft * size, 1e-3
        )


def test_flaps_and_gear_have_their_own_lift_drag_moment_and_stall():
    geometry = edited({"flaps.max_lift": 2.0})
    clean, landing = built(), build(geometry, configuration=Configuration(35, gear_down=True))
    before, after = (a.polar.coefficients(a.polar.level | {"alpha": 0}) for a in (clean, landing))
    assert after["CL"] > before["CL"] + 0.5 and after["CD"] > before["CD"] + 0.04
    assert landing.polar.curve("Cm_gear")[0][1] < 0 < landing.polar.curve("CD_gear")[0][1]
    assert abs(landing.polar.coefficients(landing.polar.level)["Cm"]) > 0.03
    assert landing.stall_alpha_deg < clean.stall_alpha_deg + 1
    ratio = landing.summary["stall_speed_kt"] / clean.summary["stall_speed_kt"]
    assert ratio == pytest.approx(math.sqrt(1.3 / 2.0))
    # With the left flap up, that wing drops.
    split = landing.polar.coefficients(landing.polar.level | {position("left_flap"): 0.0})
    assert split["Cl"] < -0.03
    # Mair and Birdsall's formula, worked for 5,670 kg on 28.15 m2 at full flap.
    assert landing.polar.curve("CD_gear")[0][1] == pytest.approx(0.00974, rel=0.01)


@pytest.mark.parametrize(
    ("aircraft", "flaps", "cause"),
    [
        ("electric-uav", 10, "no flaps"),
        ("king-air-200", 50, "0 to 35"),
        ("king-air-200", "x", "up"),
    ],
)
def test_a_flap_setting_that_cannot_be_had_is_refused(aircraft, flaps, cause):
    with pytest.raises(InputError, match=cause) as caught:
        flying.model(aircraft=aircraft, manoeuvre={"flaps": flaps})
    assert caught.value.field.endswith("manoeuvre.flaps")


def test_damping_and_control_fade_as_the_stall_nears():
    level, stalling = at(built()), at(built(), alpha=built().polar.attached[1])
    assert stalling["Cl_p"] / level["Cl_p"] < 0.2
    assert 0.3 < stalling["Cl_da"] / level["Cl_da"] < 0.65
    assert 0.6 < stalling["Cm_de"] / level["Cm_de"] < 0.95


def test_a_fin_stalls_and_a_dorsal_fin_delays_that():
    plain, dorsal = built(), build(edited({"fin.dorsal_area": 8}))
    assert at(plain, beta=0.2)["Cn_beta"] == pytest.approx(at(plain)["Cn_beta"])
    assert at(plain, beta=0.55)["Cn_beta"] < 0
    assert at(plain, beta=0.55)["Cn_dr"] / at(plain)["Cn_dr"] < 0.8
    assert at(plain, beta=0.4)["Cn_beta"] < 0.6 * at(dorsal, beta=0.4)["Cn_beta"]


def test_a_ventral_fin_adds_yaw_stiffness_and_damping():
    ventral = {"area": 8, "height": 1.3, "sweep": 40, "taper": 0.5, "x": 28, "z": -1}
    before, after = at(built()), at(build(edited({"ventral_fin": ventral})))
    assert 0.004 < after["Cn_beta"] - before["Cn_beta"] < 0.04
    assert after["Cn_r"] < before["Cn_r"]


def test_propellers_that_turn_the_same_way_make_one_engine_critical():
    def speeds(airframe):
        return [minimum_control_speed(airframe, 9000, failed) for failed in (0, 1)]

    left, right = speeds(built())
    assert left > right + 0.3 and not built().symmetric
    reversed_ = build(edited({"engines.0.rotation": "anticlockwise"}))
    assert speeds(reversed_) == pytest.approx([right, left], abs=0.05)
    handed = build(edited({"engines.0.rotation": "inboard-down"}))
    assert speeds(handed) == pytest.approx([right, right], abs=0.05) and handed.symmetric


def test_a_propellers_torque_is_its_power_over_its_speed():
    pusher = {"type": "turboprop", "power": 850, "diameter": 8, "x": 46, "rpm": 2000}
    airframe = build(edited({"engines": [pusher]}))
    fdm = load(airframe, 0)
    accelerations(fdm, {"ic/alpha-deg": 0} | throttles(airframe, 1.0))
    torque = 850 * 550 / (2000 * math.tau / 60)
    assert fdm["moments/l-aero-lbsft"] == pytest.approx(-torque, rel=1e-3)


def test_a_single_propeller_needs_right_rudder_and_blows_the_tail():
    airframe, air = build(references.geometry_of("cessna-182")), air_at(0, 79)
    climb = straight_flight(airframe, air, 2650)
    assert -8 < math.degrees(climb.controls["rudder"]) < -1
    blown = at(airframe, **engine_state(airframe, air, failed=[], feathered=False))
    assert 1.1 < blown["Cn_dr"] / at(airframe)["Cn_dr"] < 1.4
    assert 1.1 < blown["Cm_de"] / at(airframe)["Cm_de"] < 1.4


def test_cooling_costs_a_piston_twin_its_climb_and_not_its_cruise():
    airframe = build(references.geometry_of("baron-58"))
    assert straight_flight(airframe, air_at(8000, 175), 5500).climb_ft_min > 0
    assert straight_flight(airframe, air_at(0, 101), 5500, [0], True).climb_ft_min < 450


def test_a_blown_wing_flies_below_its_stalling_speed_without_power():
    aircraft = parse_document(Path(__file__).with_name("x57.yaml").read_text())
    keys = {"aircraft": aircraft, "manoeuvre": {"type": "straight-climb", "airspeed": 75}}
    assert flying.vehicle(**keys).summary["stall_speed_kt"] > 85
    result = flying.fly(**keys)
    assert result.verdict == "safe" and result.outputs["climb_rate"] > 500


def test_a_centre_of_gravity_behind_the_real_neutral_point_is_unstable():
    geometry = references.geometry_of("beech-99")
    geometry.mass.cg = 0.6
    airframe = build(geometry)
    # The reference's margin of 34.5 % at 0.16 puts this one at -9.5 %.
    assert -0.2 < airframe.summary["static_margin"] < 0
    assert any("unstable in pitch" in warning for warning in airframe.warnings)


@pytest.mark.parametrize("name", ["king-air-200", "survey-uav"])
def test_each_error_property_moves_its_own_derivative_by_its_value(name):
    airframe = build(load_bundled(name))
    polar, before = bands.with_errors(airframe.polar, airframe.groups), at(airframe)
    for derivative in bands.FACTOR_WIDTHS | bands.INCREMENT_WIDTHS:
        error = {bands.error_property(derivative): 0.01}
        moved = polar.model_copy(update={"properties": polar.properties | error})
        expected = before | {derivative: before[derivative] + 0.01}
        assert derivatives_of(moved, airframe.groups) == pytest.approx(expected, abs=1e-6)


def test_the_errors_of_drag_and_power_act_in_jsbsim():
    fdm, full = load(built()), throttles(built(), 1.0)
    accelerations(fdm, full | {bands.POWER_ERROR: -0.2})
    weak = fdm["propulsion/engine[0]/thrust-lbs"]
    accelerations(fdm, throttles(built(), 0.8) | {bands.POWER_ERROR: 0})
    assert fdm["propulsion/engine[0]/thrust-lbs"] == pytest.approx(weak)
    accelerations(fdm, throttles(built(), 0.0))
    drag = fdm["aero/drag/airframe"]
    accelerations(fdm, {bands.DRAG_ERROR: 0.1})
    assert fdm["aero/drag/airframe"] == pytest.approx(1.1 * drag)


def test_the_table_of_derivatives_has_a_band_round_each_value():
    rows = flying.fly().tables["derivatives"]
    published = references.published_derivatives()["cessna-310"]["derivatives"]
    assert {row["name"] for row in rows} >= set(published)
    assert all(row["low"] < row["value"] < row["high"] for row in rows)
