"""The errors of an aircraft reach its flights, and the screen foretells what they do."""

from pathlib import Path

import pytest
from pytest import approx

from stillfly.errors import InputError
from stillfly.studies.loader import load_study
from stillfly_flight.aircraft.errors import uncertain_inputs
from support.flying import ENGINE, RUDDER, fly, vehicle
from support.serial import SerialContext

CASES = Path(__file__).parents[1] / "cases"


@pytest.mark.parametrize("name", ["Cn_beta", "mass"])
def test_the_screen_foretells_the_climb_of_an_aircraft_in_error(name):
    middle, *ends = fly(ENGINE, RUDDER, screen=True).tables["responses"]
    end = next(row for row in ends if row["input"] == name)
    flown = fly(ENGINE, RUDDER, actual={name: end["at"]}).outputs
    change = flown["climb_rate"] - fly(ENGINE, RUDDER).outputs["climb_rate"]
    assert abs(change) > 30
    assert end["outputs"]["climb_rate"] - middle["outputs"]["climb_rate"] == approx(change, rel=0.1)
    assert flown["weight"] == approx(vehicle().weight_lb * (end["at"] if name == "mass" else 1))


def test_a_stronger_fin_gives_more_stiffness_damping_and_side_force():
    inputs = {each.name: each for each in uncertain_inputs(vehicle())}
    for name in ("Cn_beta", "Cn_r", "CY_beta"):
        assert inputs[name].at(inputs[name].causes["fin"]) / inputs[name].value > 1
    assert len(inputs) == 20


def test_a_misspelt_true_value_is_refused():
    with pytest.raises(InputError, match="did you mean 'Cn_beta'"):
        fly(actual={"Cnbeta": 0.1})


@pytest.mark.slow
def test_an_aft_centre_of_gravity_is_not_quietly_safe():
    (row,) = load_study(CASES / "aft-cg.yaml").spec.run(SerialContext()).tables["states"]
    assert not row["safe"] or "Cm_alpha" in row["doubt"]


def test_a_verdict_that_a_small_error_flips_is_marked_and_a_firm_one_is_not():
    states = [["rudder"], ["left_engine", "rudder"]]
    changes = {"only_states": states, "require": ["specific_excess_power >= 300"]}
    context = SerialContext()
    firm, fragile = load_study("king-air", changes).spec.run(context).tables["states"]
    assert fragile["safe"] and "may be unsafe if Cn_beta is" in fragile["doubt"]
    assert firm["doubt"] == ""
    assert [model.screen for model, _ in context.evaluated] == [False, False, True]
