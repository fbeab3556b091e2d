"""The judge: the whole flight, the manoeuvre, the limits, and whether the flight can go on."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

from stillfly.studies.loader import load_study
from stillfly.studies.states import Evaluation
from stillfly_flight.flying import fly as flying
from stillfly_flight.flying import settling
from stillfly_flight.vehicle import Envelope
from stillfly_flight.verdict.judgement import judge
from support.flying import ENGINE, column, fly, plan, vehicle
from support.markov import DirectContext, solve
from support.verdicts import CASES, fly_case

CRUISE = {"type": "level-cruise"}
JAM = {"stuck": "rudder", "angle": 2, "at": 5}


def test_an_aircraft_with_every_surface_frozen_is_not_safe():
    result = fly_case("all-jammed", "elevator", "aileron", "rudder")
    assert result.verdict in ("unsafe", "lost")
    assert "nothing is left to hold the bank" in result.reason


def test_a_glide_is_unsafe_and_not_lost_however_long_the_clock_runs():
    short, long = (fly_case("glide", "motor", duration=seconds) for seconds in (60, 140))
    assert long.outputs["altitude_loss"] > 394, "it has sunk further than the ground is"
    assert (short.verdict, long.verdict) == ("unsafe", "unsafe")
    assert "cannot hold its height" in short.reason
    assert long.outputs["climb_rate"] == approx(short.outputs["climb_rate"], rel=0.01)


def test_a_longer_climb_does_not_reach_thinner_air():
    usual, long = fly(ENGINE), fly(ENGINE, manoeuvre={"duration": 400})
    climb = usual.outputs["specific_excess_power"]
    assert long.outputs["specific_excess_power"] == approx(climb, abs=4)
    risen = column(long, "altitude")[-1] - column(usual, "altitude")[-1]
    assert risen == approx(climb * 340 / 60, rel=0.015)


def test_a_late_failure_is_flown_on_until_it_is_steady():
    early, late = (fly({**ENGINE, "at": at}, manoeuvre=CRUISE) for at in (10, 58))
    assert column(late, "flight_time")[-1] >= 108 and late.warnings == early.warnings
    assert late.outputs == approx(early.outputs, abs=0.1, rel=0.01)


def test_a_small_jam_is_flown_straight_with_a_little_bank():
    result = fly(JAM, manoeuvre=CRUISE)
    assert result.verdict == "safe" and 0.3 < result.outputs["bank_error"] < 5
    assert abs(result.outputs["turn_rate"]) < 0.02


def test_the_whole_flight_outputs_are_the_extremes_of_the_history():
    result = fly(JAM, manoeuvre=CRUISE)
    heading = np.unwrap(column(result, "heading"), period=360)
    extremes = {
        "peak_bank_error": np.abs(column(result, "bank")).max(),
        "peak_sideslip": np.abs(column(result, "beta")).max(),
        "heading_change": np.abs(heading - heading[0]).max(),
        "max_load_factor": max(column(result, "load_factor")),
        "min_airspeed": min(column(result, "airspeed")),
    }
    assert {name: result.outputs[name] for name in extremes} == approx(extremes, rel=0.05)
    assert result.outputs["peak_sideslip"] > 1.1 * result.outputs["sideslip"]


def test_the_load_factor_of_a_level_turn_and_the_travel_that_an_engine_out_takes():
    turn = fly(manoeuvre={**CRUISE, "bank": 45, "altitude": "3000 m", "airspeed": 170}).outputs
    assert (turn["min_load_factor"], turn["max_load_factor"]) == approx([2**0.5] * 2, rel=0.01)
    result = fly(ENGINE)
    travel = {name: each.angles_deg[-1] for name, each in vehicle().surfaces.items()}
    used = max(abs(column(result, name)[-1]) / stop for name, stop in travel.items())
    assert result.outputs["control_used"] == approx(used, abs=0.01)


@cache
def jammed():
    planned = plan(JAM, manoeuvre=CRUISE)
    return planned, flying.fly(planned, 0.025, trial=True)


def judged(manoeuvre=None, **changes):
    """The same flight, judged as if its aircraft or its manoeuvre were another."""
    planned, flight = jammed()
    other = planned.manoeuvre.model_copy(update=manoeuvre)
    return judge(
        replace(planned, vehicle=vehicle().model_copy(update=changes), manoeuvre=other), flight
    )


@pytest.mark.parametrize(
    ("limit", "name", "extreme"),
    [
        ("max_sideslip_deg", "beta", np.max),
        ("max_load_factor", "load_factor", np.max),
        ("min_load_factor", "load_factor", np.min),
        ("never_exceed_kt", "airspeed", np.max),
    ],
)
def test_a_limit_counts_at_any_time_of_the_flight(limit, name, extreme):
    values = np.abs(jammed()[1].history[name])
    peak, passing = extreme(values), extreme(values) - values[-1]
    assert judged(limits=Envelope(**{limit: peak + 0.1 * passing})).verdict == "safe"
    passed = judged(limits=Envelope(**{limit: peak - 0.1 * passing}))
    assert passed.verdict == "unsafe" and "passes its" in passed.cause and passed.shortfall > 1


@pytest.mark.slow
def test_the_limits_are_shown_with_those_that_are_assumed():
    rows = fly(limits={"never_exceed_speed": 259}).tables["limits"]
    shown = {row["limit"]: (row["value"], row["assumed"]) for row in rows}
    assert shown["never_exceed_speed"] == (259, False)
    weight = vehicle().weight_lb
    assert shown["max_load_factor"] == (approx(2.1 + 24_000 / (weight + 10_000)), True)
    assert vehicle(aircraft="four-engine-transport").limits.min_load_factor == -1


def test_a_flight_that_holds_beyond_its_tables_is_undetermined():
    edge = np.abs(jammed()[1].history["beta"]).max() - 1.05
    result = judged(ranges={"beta": (-edge, edge)})
    assert result.verdict == "undetermined" and "aerodynamic tables cover" in result.cause


def test_a_dip_into_the_ground_is_unsafe_and_sea_level_has_no_ground():
    altitude = jammed()[1].history["altitude"]
    touching = vehicle().ground_ft + altitude[0] - altitude.min()
    assert judged({"height": touching + 0.01}).verdict == "safe"
    assert "meets the ground" in judged({"height": touching - 0.01}).cause
    clear = fly(ENGINE, manoeuvre={**CRUISE, "altitude": 0})
    assert clear.verdict == "safe" and min(column(clear, "altitude")) < -1


@pytest.mark.parametrize(
    ("growth", "bounded", "growing"),
    [(0.0, True, False), (0.004, False, True), (-0.01, False, False)],
)
def test_an_oscillation_is_told_from_a_divergence(growth, bounded, growing):
    time = np.arange(0, 200, 0.1)
    history = dict.fromkeys(("bank", "pitch", "yaw_rate", "airspeed"), 0 * time)
    history |= {"time": time, "climb_rate": 200 * np.exp(growth * time) * np.sin(time / 5)}
    assert settling.restlessness(plan(), history, time[-1]) > 1
    assert settling.is_bounded(plan(), history, 60) == bounded
    assert settling.is_growing(plan(), history, 60) == growing


def test_a_sinking_state_keeps_its_margin_for_a_search_unless_it_meets_every_requirement():
    class InProcess(DirectContext):
        def evaluate(self, model, states):
            yes, no = np.ones(1, dtype=bool), np.zeros(1, dtype=bool)
            return Evaluation({"climb_rate": np.array([-50.0])}, no, yes)

    def margin(limit):
        study = {"kind": "evaluate", "model": {"name": "flight", "aircraft": "king-air-200"}}
        outcome = solve(study | {"require": [f"climb_rate >= {limit}"]}, InProcess(False, True))
        return outcome.states.margins[f"climb_rate >= {limit}"][0]

    assert (margin(200), margin(-100)) == (-250, -np.inf)


def test_an_ordinary_state_takes_one_flight():
    assert fly(ENGINE).tables["tuning"][0]["flights"] == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "failed", "words"),
    [
        ("below-vmc", "left_engine", "cannot fly straight"),
        ("violent-jam", "elevator_up5", "passes its|cannot hold|lost"),
        ("violent-jam", "rudder", "cannot fly straight"),
        ("rudder-hardover", "rudder", "cannot fly straight|lost"),
        ("wrong-reason", "aileron_hard", "the rudder is at its stop"),
    ],
)
def test_what_an_engineer_would_not_sign(case, failed, words):
    result = fly_case(case, failed)
    assert result.verdict != "safe" and any(each in result.reason for each in words.split("|"))
    assert "below the stall" not in result.reason or "elevator" in failed


@pytest.mark.slow
def test_a_jammed_elevator_is_safe_only_if_its_whole_flight_is_mild():
    result = fly_case("violent-jam", "elevator_dn1")
    mild = min(column(result, "airspeed")) > 81 and np.ptp(column(result, "pitch")) < 30
    assert mild or result.verdict != "safe"


@pytest.mark.slow
def test_a_twin_that_circles_is_not_safe_and_noise_degrades_nothing(run_study):
    states = [[], ["aileron"], ["rudder"], ["left_engine", "rudder"]]
    study = load_study(CASES / "fragile-verdict.yaml").document | {"only_states": states}
    del study["depth"]
    result = run_study(study)
    circling = result.tables["states"][-1]
    assert (
        not circling["safe"] or circling["heading_change"] < 45 > abs(circling["turn_rate"]) * 300
    )
    nominal = result.metrics["nominal_climb_rate"]
    severities = {row["failure"]: row["severity"] for row in result.tables["failure_modes"]}
    for row in result.tables["states"][1:3]:
        changed = nominal - row["climb_rate"] > 10 or row["bank_error"] > 0.2
        assert severities[row["failed"][0]] == ("degraded" if changed else "safe")
