"""The user's derivatives and tables, in place of the estimates or with no geometry at all."""

import math

import numpy as np
import pytest

from stillfly.errors import InputError
from stillfly.studies.loader import load_study
from stillfly_flight import pipeline
from stillfly_flight.aircraft import catalogue
from stillfly_flight.aircraft.from_derivatives import from_derivatives
from support.importing import derivatives, flown, load

# A light single, in round numbers.
SET = {
    **{"CL_alpha": 4.4, "Cm_alpha": -0.7, "Cm_q": -10.0, "Cm_alphadot": -4.0, "Cm_de": -0.9},
    **{"CY_beta": -0.56, "Cl_beta": -0.07, "Cn_beta": 0.07, "Cl_p": -0.41, "Cn_r": -0.125},
    **{"Cl_r": 0.1, "Cn_p": -0.06, "Cl_da": 0.13, "Cn_da": -0.004, "Cn_dr": -0.07},
}
AREA, SPAN, CHORD, WEIGHT, IXX, IYY, IZZ = 184, 33.4, 5.7, 2750, 1050, 3000, 3500
TABLE = (
    "Alpha (deg);CL;CD;Cm;Cl_p\n-4;-0,1;0,03;0,09;-0,46\n4;0,6;0,045;0;\n12;1,3;0,11;-0,1;-0,3\n"
)
TABLE += "16;1,1;0,2;-0,2;0,02\n"


def single(folder=None, given=SET, manoeuvre=None, **aerodynamics):
    aircraft = {
        "reference": {"area": AREA, "span": SPAN, "chord": CHORD},
        "mass": {"empty": WEIGHT, "inertia": {"ixx": IXX, "iyy": IYY, "izz": IZZ}},
        "engines": [{"type": "piston", "power": 260, "diameter": 7, "x": -6}],
        "aerodynamics": {"derivatives": given, "parasite_drag": 0.035, **aerodynamics},
    }
    level = {"type": "level-cruise", "altitude": 100, "airspeed": 110, "duration": 12}
    return load(folder, aircraft, manoeuvre=level | (manoeuvre or {}))


def king_air(**aerodynamics):
    geometry = catalogue.bundled_document("king-air-200")
    geometry["aerodynamics"] |= aerodynamics
    return load(None, geometry)


def test_given_derivatives_replace_the_estimates_and_leave_the_others():
    estimated = pipeline.prepare(king_air())
    given = {"CL_alpha": 4.6, "Cm_alpha": -0.7, "Cl_da": 0.1, "Cn_dr": -0.15, "Cl_r": -0.02}
    banded = {"value": 0.086, "low": 0.07, "high": 0.09}
    vehicle = pipeline.prepare(king_air(derivatives=given | {"Cn_beta": banded}))
    rows = {row["name"]: row for row in vehicle.derivatives}
    expected = {row["name"]: row["value"] for row in estimated.derivatives}
    expected |= given | {"Cn_beta": 0.086}
    assert {k: row["value"] for k, row in rows.items()} == pytest.approx(
        expected, rel=2e-3, abs=1e-5
    )
    assert (rows["Cn_beta"]["low"], rows["Cn_beta"]["high"]) == (0.07, 0.09)
    assert rows["Cm_alpha"]["low"] == pytest.approx(-0.735)
    stalls = [each.summary["stall_speed_kt"] for each in (vehicle, estimated)]
    assert stalls[0] == pytest.approx(stalls[1], rel=1e-6)


def test_a_full_set_flies_with_the_modes_of_the_textbook_equations():
    model = single()
    assert {k: v for k, v in derivatives(model).items() if k in SET} == pytest.approx(SET, rel=1e-3)
    result = flown(model)
    assert not result.lost and result.outputs["airspeed_error"] < 0.1
    plan = pipeline.plan_state(model, pipeline.prepare(model), [])
    roots = np.linalg.eigvals(plan.stages[0].linear.a)
    # The lateral equations in stability axes, as in Etkin's Dynamics of Flight.
    speed, alpha = math.hypot(*plan.start.point[:3]), math.radians(plan.start.alpha_deg)
    force = 0.5 * 0.0023769 * (110 * 1.68781) ** 2 * AREA
    turn = np.array([[math.cos(alpha), math.sin(alpha)], [-math.sin(alpha), math.cos(alpha)]])
    moments = np.array(
        [[SET[f"{axis}_{by}"] for by in ("beta", "p", "r")] for axis in ("Cl", "Cn")]
    )
    moments *= force * SPAN * np.array([1, SPAN / 2 / speed, SPAN / 2 / speed])
    a = np.zeros((4, 4))
    a[0] = SET["CY_beta"] * force * 32.174 / WEIGHT / speed, 0, -1, 32.174 / speed
    a[1:3, :3] = np.linalg.solve(turn @ np.diag([IXX, IZZ]) @ turn.T, moments)
    a[3, 1] = 1
    for root in np.linalg.eigvals(a):
        assert np.abs(roots - root).min() < 0.01 * abs(root) + 1e-3


def test_the_values_at_no_incidence_are_kept():
    given = SET | {"CL_0": 0.3, "Cm_0": 0.04, "CD_0": 0.027}
    model = single(given=given)
    polar = from_derivatives(model.aircraft, model.manoeuvre)[0].polar
    at_zero = polar.coefficients({"alpha": 0.0})
    assert (at_zero["CL"], at_zero["Cm"]) == pytest.approx((0.3, 0.04), abs=1e-6)
    assert polar.coefficients({"alpha": -0.3 / 4.4})["CD"] == pytest.approx(0.027, abs=1e-5)


def test_tables_are_flown_as_given(tmp_path):
    (tmp_path / "tunnel.csv").write_text(TABLE)
    rest = {k: v for k, v in SET.items() if k not in ("CL_alpha", "Cm_alpha", "Cl_p")}
    model = single(tmp_path, rest, tables="tunnel.csv")
    polar = from_derivatives(model.aircraft, model.manoeuvre)[0].polar
    found = polar.coefficients({"alpha": math.radians(14), "p": 0.01})
    expected = {"CL": 1.2, "CD": 0.155, "Cm": -0.15, "Cl": -0.0014}
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    vehicle = pipeline.prepare(model)
    assert vehicle.stall_alpha_deg == pytest.approx(12) and vehicle.ranges["alpha"][0] == -4


def test_a_derivative_may_be_set_from_outside_and_per_degree():
    path = "model.aircraft.aerodynamics.derivatives.Cn_beta"
    study = load_study("king-air", {path: "0.001 /deg"})
    assert study.spec.model.aircraft.aerodynamics.values == {"Cn_beta": pytest.approx(0.0572958)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Cn_betta": 0.1}, "Cn_betta: no derivative has this name; did you mean 'Cn_beta'"),
        ({"Cl_da": -0.13}, "a positive aileron rolls right"),
        ({"CL_alpha": 0.08}, "per degree is written with its unit"),
        ({"Cn_r": {"value": -0.1, "low": -0.3, "high": -0.2}}, "-0.1 is not from -0.3 to -0.2"),
        ({"Cl_p": None, "Cm_q": None}, "these are needed: Cm_q, Cl_p"),
    ],
)
def test_bad_derivatives_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        single(given={k: v for k, v in (SET | change).items() if v is not None})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alpha,CD\n0,0.03\n0.1,0.04\n0.2,0.08\n", r"for radians, head it 'alpha \(rad\)'"),
        ("alpha,CD\n0,0.03\n5,0.04\n5,0.08\n", "two values at 5 deg"),
        ("alpha,CD\n0,0.03\n5,high\n", "tunnel.csv, line 3"),
        ("alpha,Cl_p\n0,-0.4\n5,-0.4\n", "the table gives Cl_p too"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, message):
    (tmp_path / "tunnel.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        single(tmp_path, tables="tunnel.csv")
