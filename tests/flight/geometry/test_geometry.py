"""The geometry file, the design variables and the masses."""

import re
import subprocess
import sys

import pytest

from stillfly.errors import InputError
from stillfly.language.spec import validate
from stillfly_flight.aerodynamics import drag
from stillfly_flight.aircraft import catalogue
from stillfly_flight.aircraft.catalogue import bundled_names, load_bundled
from stillfly_flight.aircraft.design import Design, apply_design, baseline
from stillfly_flight.geometry.engines import engine_names as names_of
from stillfly_flight.geometry.layout import Geometry
from stillfly_flight.geometry.surfaces import planforms
from stillfly_flight.mass import balance
from support.airframes import edited


@pytest.mark.parametrize("name", bundled_names())
def test_every_bundled_constant_says_where_it_comes_from(name):
    lines = (catalogue.FOLDER / f"{name}.yaml").read_text().splitlines()
    numbers = [line for line in lines if re.search(r": -?\d", line.partition("#")[0])]
    assert len(numbers) > 30
    assert [n for n in numbers if not re.search(r"# (published|assumed|calibrated)", n)] == []


@pytest.mark.parametrize("name", bundled_names())
def test_a_geometry_survives_json(name):
    geometry = load_bundled(name)
    assert validate(Geometry, geometry.model_dump(mode="json")) == geometry


def test_the_models_keys_import_no_solver():
    code = (
        "import sys, stillfly_flight.model;"
        "assert not {'scipy', 'jsbsim', 'optvl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"wing.span": -54.5}, "wing.span", "greater than"),
        ({"wing.span": "54 kg"}, "wing.span", "kg"),
        ({"wing.spam": 54}, "wing.spam", "'span'"),
        ({"wing.span": 16.6}, "wing.span", "aspect ratio"),
        ({"wing.x": 39}, "wing.x", "fuselage"),
        ({"fin.x": 15}, "fin.x", "trailing edge"),
        ({"fin.x": 45}, "fin.x", "behind"),
        ({"tail.x": 35}, "tail.x", "T-tail"),
        ({"tail.layout": "conventional"}, "tail.x", "required"),
        ({"aileron.outboard": 0.5}, "aileron.outboard", "inboard"),
        ({"rudder.chord": 25}, "rudder.chord", "0.6"),
        ({"engines.0.y": 30}, "engines.0.y", "tip"),
        ({"engines.0.y": 5}, "engines.0.y", "cuts into the fuselage"),
        ({"engines.0.type": "jet"}, "engines.0.power", "thrust"),
        ({"engines.0.nacelle_length": None}, "engines.0.nacelle_length", "both"),
        ({"mass.empty": 2000}, "mass.empty", "less than the structure"),
        ({"mass.loads.crew.x": 90}, "mass.loads.crew.x", "outside"),
        ({"mass.inertia": {"ixx": 1, "iyy": 1, "izz": 5}}, "mass.inertia.izz", "sum"),
        ({"manoeuvre": {"altitude": 40000, "airspeed": 450}}, "manoeuvre.airspeed", "Mach"),
    ],
)
def test_an_impossible_geometry_names_its_field(changes, field, cause):
    with pytest.raises(InputError, match=cause) as caught:
        edited(changes)
    assert caught.value.field == field


def test_a_pair_written_out_twice_is_refused():
    engine = load_bundled("king-air-200").engines[0].model_dump()
    with pytest.raises(InputError, match="stands for a pair"):
        edited({"engines": [engine, {**engine, "y": -engine["y"]}]})


def test_an_unknown_aircraft_suggests_a_known_one():
    with pytest.raises(InputError, match="king-air-200"):
        load_bundled("kingair200")


def test_si_and_us_units_agree():
    metric = edited({"wing.span": "16.6116 m", "engines.0.power": "633.845 kW"})
    assert (metric.wing.span, metric.engines[0].power) == pytest.approx((54.5, 850))


def engine_names(geometry):
    return names_of(geometry.engines)


def test_engines_are_named_from_left_to_right():
    engine = load_bundled("king-air-200").engines[0].model_dump()
    nose = {**engine, "x": 0, "y": 0}
    assert engine_names(edited({"engines": [nose]})) == ["centre"]
    assert engine_names(edited({"engines": [engine, nose]})) == ["left", "centre", "right"]
    assert engine_names(edited({"engines": [nose, {**nose, "x": 40}]})) == ["centre_1", "centre_2"]
    four = engine_names(load_bundled("four-engine-transport"))
    assert four == ["left_outer", "left_inner", "right_inner", "right_outer"]


def test_the_baseline_is_that_of_table_3_1():
    geometry = load_bundled("king-air-200")
    table = [303, 54.5, 73, 18.34, 116.8 / 2, 8.33, 8.58, 0.23, 0.30, 0.25, 4, 1, 1, 1]
    assert list(baseline(geometry).values()) == pytest.approx(table)
    assert apply_design(geometry, Design(**baseline(geometry))) == geometry


@pytest.mark.parametrize("name", bundled_names())
def test_a_design_sets_its_variables_and_keeps_the_surfaces_in_place(name):
    geometry = load_bundled(name)
    wanted = {key: 1.07 * value for key, value in baseline(geometry).items()} | {"wing_sweep": 12}
    changed = apply_design(geometry, Design(**wanted))
    assert baseline(changed) == pytest.approx(wanted)
    assert geometry == load_bundled(name)
    tips = geometry.fin and geometry.fin.tips_of
    for index in {"wing", "fin"} & {*planforms(geometry)} - ({"fin"} if tips else set()):
        before, after = (planforms(each)[index].centre[0] for each in (geometry, changed))
        assert after == pytest.approx(before)


@pytest.mark.parametrize(
    ("design", "blamed"),
    [
        ({"wing_span": -5}, "wing_span"),
        ({"wing_area": 310, "engine_position": 40, "rudder_chord": 0.3}, "engine_position"),
        ({"engine_position": 0}, "engine_position"),
        ({"wing_area": 3000}, "wing_area"),
        ({"fin_height": 0.5}, "fin_height"),
        ({"rudder_chord": 25}, "rudder_chord"),
        ({"wing_sweep": 89}, "wing_sweep"),
    ],
)
def test_an_impossible_design_names_its_variable(design, blamed):
    with pytest.raises(InputError) as caught:
        apply_design(load_bundled("king-air-200"), validate(Design, design))
    assert caught.value.path == (blamed,)


def test_given_values_are_used_and_follow_a_design():
    inertia = {"ixx": 15000, "iyy": 20000, "izz": 33000, "ixz": 1600}
    given = {"mass.inertia": inertia, "mass.cg": 0.2, "wing.mass": 1200}
    geometry = edited(given | {"aerodynamics.parasite_drag": 0.03})
    before, wing = balance.balance_of(geometry), planforms(geometry)["wing"]
    assert (before.weight_lb, before.ixx, before.ixz) == pytest.approx((11000, 15000, 1600))
    assert before.x == pytest.approx(wing.centre[0] - 0.05 * wing.mean_chord)

    longer = apply_design(geometry, Design(wing_span=59.95, fin_area=70))
    # Raymer's wing mass goes as the aspect ratio to the power 0.6.
    assert longer.wing.mass == pytest.approx(1200 * 1.1**1.2)
    after = balance.balance_of(longer)
    assert after.weight_lb - 11000 > longer.wing.mass - 1200
    assert after.ixx > 1.05 * before.ixx
    assert balance.balance_of(apply_design(geometry, Design(fin_area=70))).x > before.x
    assert drag.parasite_drag(longer) > drag.parasite_drag(geometry) == 0.03


def test_a_load_adds_inertia_by_the_parallel_axis_theorem():
    before = balance.balance_of(load_bundled("king-air-200"))
    after = balance.balance_of(edited({"mass.loads.box": {"mass": 500, "x": 30, "z": 2}}))
    reduced = 500 * 11000 / 11500 / 32.174
    aft, up = 30 - before.x, 2 - before.z
    assert after.x - before.x == pytest.approx(aft * 500 / 11500)
    assert after.iyy - before.iyy == pytest.approx(reduced * (aft**2 + up**2))
    assert after.ixz - before.ixz == pytest.approx(reduced * aft * up)


def test_an_estimated_empty_mass_closes_on_the_mass_as_flown():
    geometry = edited({"mass.empty": None, "mass.maximum": None})
    assert balance.balance_of(geometry).weight_lb == pytest.approx(balance.sizing_mass(geometry))
