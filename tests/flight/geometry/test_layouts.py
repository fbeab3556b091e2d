"""Layouts other than one wing, one tail and one fin: their effectors, and what is refused."""

import math

import numpy as np
import pytest

from stillfly.errors import InputError
from stillfly.language.spec import validate
from stillfly.studies.loader import load_study
from stillfly.studies.overrides import setting
from stillfly_flight.aerodynamics.derivatives import derivatives_of
from stillfly_flight.aerodynamics.terms import position
from stillfly_flight.aircraft.catalogue import read_geometry
from stillfly_flight.aircraft.design import Design, apply_design
from stillfly_flight.aircraft.from_geometry import build
from stillfly_flight.geometry.effectors import groups_of, surface_effectors
from stillfly_flight.geometry.engines import engine_names
from stillfly_flight.geometry.layout import Geometry
from support import flying

WING = {"area": 12, "span": 11, "taper": 0.7, "dihedral": 3, "incidence": 2, "x": 2.1}
FIN = {"area": 1.24, "height": 1.38, "taper": 0.7, "x": 5.5}
MOTOR = {"type": "electric", "power": 3, "diameter": 1.6, "x": 6.7, "rotation": "contra-rotating"}
PLAIN = {
    "wing": WING,
    "tail": {"area": 2.04, "span": 2.8, "taper": 0.7, "x": 5.5},
    "fin": FIN,
    "fuselage": {"length": 6.6, "width": 0.7, "height": 0.8},
    "engines": [MOTOR],
    "mass": {"empty": 55, "cg": 0.3, "inertia": {"ixx": 3.5, "iyy": 3, "izz": 6.2}},
    "manoeuvre": {"altitude": 1000, "airspeed": 50},
}
V_TAIL = {"layout": "v-tail", "area": 3.28, "span": 3.3, "dihedral": 38, "taper": 0.7, "x": 5.5}
CANARD = {"area": 1.5, "span": 3.4, "x": 0.3, "z": 0.3}
SPARE = {"surface": "wing", "inboard": 0.2, "outboard": 0.6, "groups": ["aileron"]}
TAILLESS = {"tail": None, "wing": WING | {"sweep": 25, "twist": -4, "camber": 0}}
LAYOUTS = {
    "split": (
        {"elevator": {"split": True}, "rudder": {"split": True}},
        "left_elevator right_elevator left_aileron right_aileron lower_rudder upper_rudder",
    ),
    "v-tail": (
        {"tail": V_TAIL, "fin": None},
        "left_ruddervator right_ruddervator left_aileron right_aileron",
    ),
    "inverted": (
        {"tail": V_TAIL | {"dihedral": -38, "z": 1}, "fin": None, "aileron": {"split": True}},
        "left_ruddervator right_ruddervator left_inner_aileron right_inner_aileron "
        "left_outer_aileron right_outer_aileron",
    ),
    "twin fins": (
        {"fin": FIN | {"area": 0.7, "height": 1, "y": 0.9}, "stabiliser": {}},
        "elevator left_aileron right_aileron left_rudder right_rudder stabiliser",
    ),
    "canard": (
        {
            "tail": None,
            "canard": CANARD,
            "wing": WING | {"x": 3.6},
            "fin": FIN | {"area": 2.2, "height": 2},
            "mass": {"empty": 55, "cg": -0.3},
        },
        "canard_elevator left_aileron right_aileron rudder",
    ),
    "flying wing": (
        TAILLESS
        | {"fuselage": None, "engines": [], "elevon": {}, "mass": {"empty": 30, "cg": 0.15}}
        | {"fin": {"area": 0.5, "height": 0.9, "tips_of": "wing"}},
        "left_elevon right_elevon left_rudder right_rudder",
    ),
    "named": (
        {
            "aileron": {},
            "surfaces": {
                "keel": {"area": 0.4, "length": 0.6, "dihedral": -90, "x": 5.2, "z": -0.1}
            },
            "controls": {"spare": SPARE, "trimmer": {"surface": "keel", "groups": ["rudder"]}},
        },
        "elevator left_aileron right_aileron rudder left_spare right_spare trimmer",
    ),
}


def described(changes):
    return {key: value for key, value in (PLAIN | changes).items() if value is not None}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_is_stable_and_each_member_of_a_group_does_its_job(layout):
    changes, names = LAYOUTS[layout]
    geometry = read_geometry(described(changes))
    assert validate(Geometry, geometry.model_dump(mode="json")) == geometry
    assert list(surface_effectors(geometry)) == names.split()
    airframe = build(geometry)
    assert airframe.warnings == [] and airframe.symmetric
    polar = airframe.polar
    level = polar.coefficients(polar.level)

    def effect(name, angle):
        moved = polar.coefficients(polar.level | {position(name): angle})
        return np.array([moved[axis] - level[axis] for axis in ("CL", "Cm", "CY", "Cl", "Cn")])

    for group, axis, sign in (("elevator", 1, -1), ("aileron", 3, 1), ("rudder", 4, -1)):
        for name, weight in airframe.groups[group].items():
            assert sign * effect(name, 0.1 * weight)[axis] > 1e-4, (group, name)
    for name, surface in airframe.surfaces.items():
        image, sign = surface.mirror
        assert effect(image, 0.1 * sign) * [1, 1, -1, -1, -1] == pytest.approx(
            effect(name, 0.1), abs=1e-7
        )


def test_the_halves_of_a_split_surface_add_up_to_the_whole():
    split = {key: {"split": True} for key in ("aileron", "elevator", "rudder")}
    whole, halves = (build(read_geometry(described(each))) for each in ({}, split))
    whole, halves = (derivatives_of(each.polar, each.groups) for each in (whole, halves))
    for name in ("Cm_de", "Cl_da", "Cn_dr"):
        assert halves[name] == pytest.approx(whole[name], rel=0.04)


def test_a_v_tail_and_its_equivalent_cross_tail_agree_in_their_modes():
    # Purser and Campbell: the V has the area of both, and tan(dihedral)^2 is the fin's over the
    # tail's. Its panels here have the aspect ratio of the others'.
    assert math.tan(math.radians(38)) ** 2 == pytest.approx(1.24 / 2.04, rel=0.01)

    def modes(changes):
        keys = {"aircraft": described(changes), "manoeuvre": {"type": "level-cruise"}}
        roots = np.linalg.eigvals(flying.plan(**keys).stages[0].linear.a[:8, :8])
        waves = sorted((root for root in roots if root.imag > 1e-6), key=abs)
        return np.abs(waves), -np.real(waves) / np.abs(waves), roots.real.min()

    (speeds, damping, roll), vee = modes({}), modes(LAYOUTS["v-tail"][0])
    assert len(speeds) == 3
    assert vee[0] == pytest.approx(speeds, rel=0.15)
    assert vee[1] == pytest.approx(damping, abs=0.06)
    assert vee[2] == pytest.approx(roll, rel=0.05)


def test_groups_have_the_senses_of_the_manual():
    groups = groups_of(read_geometry(described(LAYOUTS["v-tail"][0])))
    assert groups["aileron"] == {"left_aileron": 1, "right_aileron": -1}
    assert groups["elevator"] == {"left_ruddervator": 1, "right_ruddervator": 1}
    assert groups["rudder"] == {"left_ruddervator": 1, "right_ruddervator": -1}
    split = groups_of(read_geometry(described({"aileron": {"split": True}})))
    assert split["right_aileron"] == {"right_inner_aileron": 1, "right_outer_aileron": 1}


def test_engines_take_their_own_names():
    pair = MOTOR | {"x": 1.5, "y": 2}
    engines = [MOTOR | {"name": "pusher"}, pair, pair | {"name": "tip", "y": 5.5}]
    names = engine_names(read_geometry(described({"engines": engines})).engines)
    assert names == ["left_tip", "left", "pusher", "right", "right_tip"]


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"tail": V_TAIL}, "fin", "takes the place of the fin"),
        ({"tail": V_TAIL | {"dihedral": 5}, "fin": None}, "tail.dihedral", "15 to 60"),
        ({"tail": V_TAIL | {"layout": "conventional"}}, "tail.dihedral", "v-tail"),
        ({"fin": None}, "fin", "required"),
        ({"fin": FIN | {"y": 7}}, "fin.y", "tip"),
        ({"fin": FIN | {"tips_of": "wing"}}, "fin.x", "leave this key out"),
        ({"tail": None}, "tail", "nothing controls pitch"),
        ({"tail": None, "elevator": {}}, "elevator", "needs a tail"),
        ({"ruddervator": {}}, "ruddervator", "v-tail"),
        ({"canard": CANARD | {"x": 2}}, "canard.x", "behind the wing"),
        ({"flaps": {"outboard": 0.8}}, "flaps", "overlaps the aileron"),
        ({"flaps": {"settings": {"full": 50}}}, "flaps.settings.full", "0 to 35"),
        ({"controls": {"a": SPARE | {"surface": "wnig"}}}, "controls.a.surface", "'wing'"),
        ({"controls": {"a": SPARE | {"groups": ["rudder"]}}}, "controls.a.groups", "level"),
        ({"controls": {"throttle": SPARE}}, "controls.throttle", "taken"),
        (
            {"surfaces": {"b": {"area": 1, "length": 2, "x": 2.3}}},
            "surfaces.b.x",
            "inside the wing",
        ),
        ({"engines": [MOTOR | {"name": "rudder"}]}, "engines.0.name", "taken"),
        ({"engines": [MOTOR | {"name": "a<b"}]}, "engines.0.name", "letter"),
        ({"engines": [MOTOR | {"rotation": "inboard-up"}]}, "engines.0.rotation", "centreline"),
    ],
)
def test_an_impossible_layout_names_its_key(changes, field, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read_geometry(described(changes))
    assert caught.value.field == field


def test_a_design_variable_needs_its_part():
    with pytest.raises(InputError, match="no fin") as caught:
        apply_design(read_geometry(described(LAYOUTS["v-tail"][0])), Design(fin_area=2))
    assert caught.value.path == ("fin_area",)


def test_every_key_of_a_bundled_aircraft_can_be_set_and_swept():
    changes = {"model.aircraft.rudder.limit": "20 deg", "model.aircraft.engines.0.y": 9}
    loaded = load_study("king-air", changes)
    geometry = loaded.spec.model.designed()
    assert (geometry.rudder.limit, geometry.engines[0].y) == (20, 9)
    found = setting(loaded.document, "model.aircraft.tail.dihedral")
    assert (found.value, found.unit) == (0, "deg")
    with pytest.raises(InputError, match="limit"):
        load_study("king-air", {"model.aircraft.rudder.limt": 20})
