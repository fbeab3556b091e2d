"""Flights on rotors, against the statics, closed forms, and a simulation without JSBSim."""

import math
from collections import Counter

import jsbsim
import numpy as np
import pytest

from stillfly_flight.flying.laws import LawOptions
from stillfly_flight.flying.rotor_flight import fly_on_rotors
from stillfly_flight.flying.rotor_plan import RotorDesigner
from stillfly_flight.flying.schedule import Schedule
from stillfly_flight.jsbsim.rough_air import dryden_gusts
from support import rotor_simulation
from support.rotors import (
    MASS_KG,
    fly,
    framed,
    hexacopter,
    model,
    out,
    quadplane,
    random_states,
    vehicle,
)

HEXACOPTER = hexacopter()
LATE = {"detected_after": 0.2}


@pytest.mark.parametrize(("spins", "holding"), [("PPNNPN", [1, 2, 3, 4]), ("PNPNPN", [])])
def test_flights_hold_the_heading_where_there_is_authority(spins, holding):
    for rotor in range(1, 7):
        result = fly(hexacopter(spins), out(rotor), **LATE)
        outputs = result.outputs
        assert result.verdict == "safe" and outputs["drift"] < 3 and outputs["altitude_loss"] < 3
        assert outputs["heading_held"] == (rotor in holding) == (outputs["control_authority"] > 0)
        if rotor in holding:
            assert outputs["heading_change"] < 15 and not result.reason
        else:
            assert outputs["heading_change"] > 360 and result.reason.startswith("gives up yaw")


def test_a_rotor_that_turns_anticlockwise_yaws_the_nose_right():
    history = fly(hexacopter("PNPNPN"), out(1), detected_after=1).tables["history"]
    soon = next(row for row in history if row["flight_time"] >= 2.1)
    assert soon["yaw_rate"] < 0 and soon["pitch_rate"] < 0


def test_a_state_that_statics_passes_is_lost_with_a_long_delay():
    aircraft = framed("octo", thrust="5.4 N")
    soon, late = (fly(aircraft, out(1, 2), detected_after=delay) for delay in (0.1, 3))
    assert soon.outputs["control_authority"] == late.outputs["control_authority"] > 0
    assert (soon.verdict, soon.outputs["heading_held"], late.verdict) == ("safe", 1, "lost")
    assert "peak_tilt" not in late.outputs and late.stand_ins["heading_held"] == 0


def test_a_fixed_controller_is_one_that_never_learns():
    fixed = fly(HEXACOPTER, out(2), controller="fixed")
    assert fixed.outputs == fly(HEXACOPTER, out(2), detected_after="never").outputs
    assert fixed.outputs["drift"] > 5 * fly(HEXACOPTER, out(2), **LATE).outputs["drift"]


def test_what_cannot_stay_up_is_not_safe():
    heavy = fly(framed("quad", thrust="4.5 N"))
    assert heavy.verdict == "unsafe" and heavy.reason.startswith("cannot hold its height")
    assert "109% of a rotor's thrust" in heavy.reason
    assert fly(HEXACOPTER, out(1, 2, 3, 4, 5, 6)).reason.startswith("lost: fell")
    low = fly(HEXACOPTER, out(2), manoeuvre={"altitude": "1 ft"}, detected_after=1)
    assert (low.verdict, low.reason) == ("unsafe", "meets the ground")


@pytest.mark.slow
def test_a_frozen_gyro_is_found_out_though_the_hover_is_in_exact_balance():
    frozen = [{"frozen": "first", "at": 2}]
    one = {"first": {"measures": "rates"}}
    assert fly(HEXACOPTER, frozen, sensors=one, detected_after="never").verdict != "safe"
    assert fly(HEXACOPTER, frozen, sensors=one | {"second": one["first"]}, **LATE).verdict == "safe"


def test_the_verdict_and_the_transient_do_not_depend_on_duration_time_or_heading():
    first = fly(HEXACOPTER, out(3), **LATE).outputs
    other = fly(HEXACOPTER, out(3, at=20), manoeuvre={"duration": 21, "heading": 250}, **LATE)
    for name in ("peak_tilt", "drift", "altitude_loss", "heading_change", "heading_held"):
        assert other.outputs[name] == pytest.approx(first[name], rel=5e-3)


def test_power_and_endurance_are_those_of_momentum_theory():
    aircraft = hexacopter("PNPNPN", battery={"energy": "60 Wh"}, drag_area=0)
    weight = MASS_KG * 9.80665
    induced = math.sqrt(weight / 6 / (2 * 1.225 * math.pi * 0.125**2))
    hover = fly(aircraft).outputs
    assert 1000 * hover["power"] == pytest.approx(weight * induced / 0.7, rel=1e-3)
    assert hover["endurance"] == pytest.approx(60 * 0.8 * 0.85 * 60 / (1000 * hover["power"]))
    # A slow climb costs half the work against gravity, and faster blades a little more.
    climb = fly(aircraft, manoeuvre={"type": "vertical-climb", "climb_rate": "0.5 m/s"}).outputs
    assert climb["climb_rate"] == pytest.approx(0.5 / 0.3048 * 60, rel=1e-3)
    assert 0.5 < 1000 * (climb["power"] - hover["power"]) / (weight * 0.5) < 0.8
    assert fly(aircraft, out(1), **LATE).outputs["endurance"] < 0.9 * hover["endurance"]


def test_a_descent_into_its_own_wake_is_undetermined():
    slow = fly(HEXACOPTER, manoeuvre={"type": "vertical-descent"})
    assert slow.verdict == "safe" and slow.outputs["climb_rate"] == pytest.approx(-300, abs=1)
    fast = fly(HEXACOPTER, manoeuvre={"type": "vertical-descent", "descent_rate": 800})
    assert fast.verdict == "undetermined" and "vortex-ring" in fast.reason


@pytest.mark.slow
def test_it_leans_into_the_wind_by_its_drag_and_forward_flight_is_a_headwind():
    aircraft = framed("hexa", edgewise_drag=0) | {"drag_area": "0.03 m2"}
    where = {"altitude": 0, "heading": 30}
    (trim,) = fly(aircraft, manoeuvre=where | {"wind": "10 m/s", "wind_from": 120}).tables["trim"]
    bank = math.radians(trim["bank"])
    assert math.tan(bank) == pytest.approx(1.225 / 2 * 100 * 0.03 / (2 * 9.80665), rel=2e-3)
    ahead = where | {"type": "forward-flight", "airspeed": "10 m/s"}
    flown, blown = (
        fly(aircraft, out(1), manoeuvre=each, **LATE).outputs
        for each in (ahead, where | {"wind": "10 m/s", "wind_from": 30})
    )
    assert flown["drift"] == pytest.approx(blown["drift"], rel=0.01) and flown["drift"] < 5


@pytest.mark.slow
def test_turbulence_moves_a_hovering_aircraft_by_its_seed():
    gusts = dryden_gusts("moderate", 1000, 0.0, 3)
    assert gusts.std(axis=0) == pytest.approx([3 * 1.68781] * 3, rel=1e-3)
    light, again, other, strong = (
        fly(HEXACOPTER, manoeuvre={"turbulence": level, "altitude": 100}, seed=seed).outputs[
            "drift"
        ]
        for level, seed in (("light", 0), ("light", 0), ("light", 1), ("severe", 0))
    )
    assert 0.2 < light == again != other and strong > 2 * light


def test_a_simulation_without_jsbsim_follows_a_rotor_failure():
    aircraft = hexacopter(drag_area="0.03 m2")
    flown = model(aircraft)
    options = LawOptions(detected_after=0.3)
    designer = RotorDesigner(
        vehicle(aircraft), flown.manoeuvre, flown.effects(out(2, at=1)), options
    )
    plan = next(designer.plans(exhaustive=False))
    angles = np.radians(np.arange(0, 360, 60))
    hubs = 0.275 * np.array([np.cos(angles), np.sin(angles), 0 * angles]).T
    spins, inertia = np.array([1, 1, -1, -1, 1, -1]), np.array([0.0411, 0.0478, 0.0599])
    peer = rotor_simulation.Multirotor(MASS_KG, inertia, hubs, spins, 6.125, 0.1, 0.25, 0.03, 0.03)
    times = np.linspace(0, 6, 61)
    north, east, down, *_, bank, pitch, heading = peer.fly(plan.laws, np.arange(6) != 1, 1, times)[
        :9
    ]
    expected = {
        **{"off_along": north / 0.3048, "off_across": east / 0.3048, "off_height": -down / 0.3048},
        **dict(zip(("bank", "pitch", "heading"), np.degrees([bank, pitch, heading]), strict=True)),
    }
    for step, whole in ((plan.time_step(None), False), (1 / 400, True)):
        history = fly_on_rotors(plan, step, Schedule(6, 1)).history
        history["heading"] = (history["heading"] + 180) % 360 - 180
        for name, column in expected.items():
            peak = np.abs(column).max()
            assert np.abs(history[name]).max() == pytest.approx(peak, rel=0.02)
            # At the usual step a failure takes hold half a step early, which shifts the curves.
            assert np.abs(history[name] - column).max() < (0.01 if whole else 0.06) * peak


def test_the_export_flies_in_plain_jsbsim(tmp_path):
    result = fly(HEXACOPTER, out(5), manoeuvre={"altitude": 100, "turbulence": "light"}, **LATE)
    for name, text in result.files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    fdm = jsbsim.FGFDMExec(str(tmp_path))
    assert fdm.load_script("flight.xml") and fdm.run_ic()
    last = result.tables["history"][-1]
    while fdm["simulation/sim-time-sec"] < last["flight_time"] - 1e-6:
        assert fdm.run()
    assert fdm["position/h-sl-ft"] == pytest.approx(last["altitude"], abs=0.02)
    assert fdm["attitude/psi-deg"] == pytest.approx(last["heading"], abs=0.01)


@pytest.mark.slow
def test_lift_plus_cruise_hands_its_weight_from_the_rotors_to_the_wing():
    aircraft = quadplane(battery={"energy": "1.5 kWh"})
    points = [{"type": "hover"}, *({"type": "transition", "airspeed": kt} for kt in (20, 35))]
    results = [fly(aircraft, out(1), manoeuvre=each, **LATE) for each in points]
    assert [(each.verdict, each.outputs["heading_held"]) for each in results] == [("safe", 1)] * 3
    hover, slow, fast = (sum(row["command"] for row in each.tables["rotors"]) for each in results)
    assert hover > slow > fast > 0
    trim, gains = results[-1].tables["trim"][-1], results[-1].tables["feedback"]
    assert trim["left_command"] > 0 and trim["elevator_command"] != 0
    assert next(row for row in gains if row["effector"] == "left_aileron")["per_bank"] < 0
    sound, failed = (fly(aircraft, e, manoeuvre={"type": "level-cruise"}) for e in ([], out(1)))
    assert sound.verdict == failed.verdict == "safe"
    assert failed.outputs["hover_effort"] == results[0].outputs["hover_effort"]
    assert failed.outputs["endurance"] > 3 * results[0].outputs["endurance"]


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_on_50_random_frames_flights_agree_with_clear_statics():
    """Authority is clear from 5 % of the torque of a hover. With no trim, no heading is held."""
    seen = Counter()
    for aircraft, effects in random_states(seed=20_418, frames=50):
        result = fly(aircraft, effects, evidence=False, **LATE)
        outputs = result.outputs
        ratio_m = float(aircraft["rotors"]["rotor_1"]["torque_ratio"].split()[0])
        holds = result.verdict == "safe" and outputs["heading_held"] == 1
        if outputs["control_authority"] > 0.05 * 4.448 * outputs["weight"] * ratio_m:
            assert holds, (aircraft, effects, result.reason)
            seen["clear", bool(effects)] += 1
        elif outputs["hover_effort"] > 1:
            assert not holds and ("gives up yaw" in result.reason or result.verdict != "safe")
            seen["no trim", result.verdict] += 1
        else:
            seen["marginal", holds] += 1
    assert seen["clear", True] >= 30 and seen["no trim", "lost"] >= 5 <= seen["no trim", "safe"]
