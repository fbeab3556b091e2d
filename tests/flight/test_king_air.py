"""The thesis's case, through the whole engine and against independent sums."""

import re
import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pytest

import stillfly
from stillfly_flight.aircraft import catalogue
from stillfly_flight.aircraft.from_geometry import build
from support.flying import ENGINE, STATES, column, fly, is_safe, model
from support.steady_flight import excess_power

NAMES = ("left_engine", "rudder", "aileron")


@pytest.fixture(scope="module")
def result(run_study):
    return run_study("king-air")


def states_of(result):
    return {tuple(n in row["failed"] for n in NAMES): row for row in result.tables["states"]}


def test_state_probabilities_are_those_of_table_3_3(result):
    published = {
        (0, 0, 0): "67.0",
        (1, 0, 0): "25.3",
        (0, 1, 0): "2.7",
        (0, 0, 1): "2.7",
        (1, 0, 1): "1.0",
        (1, 1, 0): "1.0",
        (0, 1, 1): "0.1",
        (1, 1, 1): "0.04",
    }
    for state, row in states_of(result).items():
        digits = len(published[state].split(".")[1])
        assert f"{100 * row['probability']:.{digits}f}" == published[state]


def test_seven_states_are_safe_and_the_last_is_lost(result):
    states = states_of(result)
    last = states.pop((1, 1, 1))
    assert [row["safe"] for row in states.values()] == [True] * 7
    assert last["lost"] and not last["safe"]
    assert "nothing is left to hold the bank" in last["reason"]
    assert (last["specific_excess_power"], last["bank_error"]) == (None, None)
    assert [row["value"] for row in result.tables["distribution"]].count(180) == 0
    errors = sum(row["probability"] * row["bank_error"] for row in states.values())
    assert result.metrics["expected_bank_error"] == pytest.approx(
        errors + 180 * last["probability"]
    )
    expected = sum(row["probability"] * row["specific_excess_power"] for row in states.values())
    assert result.metrics["expected_specific_excess_power"] == pytest.approx(expected)
    assert "NaN" not in result.to_json()


def test_bank_is_held_by_what_table_3_2_says_and_rudder_alone_has_least_margin(result):
    held = {
        tuple(name in row["failed"] for name in NAMES): row
        for row in result.tables["loops"]
        if row["loop"].startswith("bank_by_")
    }
    for (_, rudder, aileron), row in held.items():
        by = "aileron" if not aileron else "rudder" if not rudder else "differential_thrust"
        assert row["loop"] == f"bank_by_{by}"
    assert min(held, key=lambda state: held[state]["phase_margin"]) == (1, 0, 1)


def test_a_changed_rate_flies_nothing_again(result, run_study):
    again = run_study("king-air", {"components.rudder.failure_rate": 1e-4})
    assert again.metrics["availability"] < result.metrics["availability"]
    flights = {k: v for k, v in again.provenance["tasks"].items() if "flight" in k}
    assert flights and all(count["computed"] == 0 for count in flights.values())


def test_one_worker_gives_what_two_give(result, home):
    alone = stillfly.run("king-air", workers=1)
    assert alone.provenance["tasks"]["model-flight"]["computed"] >= 8
    assert (alone.metrics, alone.tables) == (result.metrics, result.tables)


def test_a_small_fin_leaves_too_little_climb_and_says_so(run_study):
    fin = {"model.design.fin_height": "6 ft", "model.design.fin_area": "40 ft2"}
    short = run_study("king-air", fin)
    row = states_of(short)[1, 1, 0]
    assert not row["safe"] and not row["lost"]
    assert "too little climb" in row["reason"]


@pytest.mark.parametrize("effects", STATES)
def test_halving_the_time_step_changes_no_verdict(effects):
    usual = fly(*effects)
    halved = fly(*effects, time_step=usual.tables["tuning"][0]["time_step"] / 2)
    assert (is_safe(halved), halved.lost) == (is_safe(usual), usual.lost)
    for name, tolerance in (("specific_excess_power", 1.0), ("bank_error", 0.05)):
        assert halved.outputs.get(name) == pytest.approx(usual.outputs.get(name), abs=tolerance)


@pytest.mark.parametrize("effects", STATES[:7])
def test_flown_excess_power_is_thrust_less_drag_times_speed_over_weight(effects):
    flown = fly(*effects)

    def late(name):
        return float(np.mean(column(flown, name, start=50)))

    steady = excess_power(
        build(catalogue.load_bundled("king-air-200")),
        late("altitude"),
        140,
        bank_deg=30,
        throttles=[late("throttle_left"), late("throttle_right")],
        failed=[0] if ENGINE in effects else [],
        sideslip_deg=late("beta"),
        aileron_deg=late("aileron"),
        rudder_deg=late("rudder"),
    )
    assert flown.outputs["specific_excess_power"] == pytest.approx(steady, rel=0.005, abs=2)


def test_plain_jsbsim_flies_the_export_and_gives_our_numbers(result, tmp_path):
    folder = "states/left_engine+aileron"
    for name, text in result.files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert "SURFACE" in next((tmp_path / folder).glob("*.avl")).read_text()
    program, *flags = ET.parse(tmp_path / folder / "flight.xml").findtext("description").split()
    command = [Path(sys.executable).with_name(program), *flags]
    printed = subprocess.run(command, cwd=tmp_path / folder, capture_output=True, check=True).stdout
    assert b"(40 Hz)" in printed
    theirs = re.findall(rb"stillfly/(?:specific-excess-power-fpm|bank-error-deg) = (\S+)", printed)
    ours = states_of(result)[1, 0, 1]
    assert list(map(float, theirs[-2:])) == pytest.approx(
        [ours["specific_excess_power"], ours["bank_error"]], rel=1e-5, abs=1e-4
    )


def test_the_report_draws_each_flight_and_a_three_view(result):
    figures = {figure.title: figure for figure in model().figures(result)}
    lines = {line["name"]: line for line in figures["Bank in flight"].data}
    assert len(lines) == 8 and lines["nothing failed"]["y"][-1] == pytest.approx(30, abs=0.1)
    assert [view["name"] for view in figures["Three-view"].data] == ["plan", "front", "side"]
