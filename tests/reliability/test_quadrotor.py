"""The quadrotor of Bagheri and Bostanabad, against values recomputed with correct estimators."""

import math

import pytest

from stillfly.errors import RunError
from stillfly.studies.loader import load_study
from support.limit_states import solve

RBDO = load_study("quadrotor").document


def optimise(changes):
    return solve(load_study("quadrotor", {"starts": 3, **changes}).document)


def at_design(constraint, speed, reserve, rotor_speed=1110, radius=0.15, **keys):
    design = {"radius": radius, "speed": speed, "reserve": reserve, "rotor_speed": rotor_speed}
    study = {
        "kind": "limit-state",
        "variables": RBDO["variables"],
        "define": {**RBDO["define"], **design},
        "limit_state": RBDO["constraints"][constraint]["limit_state"],
        "record": ["mass"],
    }
    return solve(study, **{"method": "form", **keys}).metrics


def test_the_optimum_with_the_deterministic_one_beside_it():
    outcome = solve(RBDO)
    found = outcome.metrics
    assert found["objective"] == pytest.approx(6.58682, abs=1e-4)
    assert (found["radius"], found["verified"], found["beta_disk"]) == (0.15, 1, math.inf)
    assert found["speed"] == pytest.approx(77.2125, abs=0.01)
    assert found["reserve"] == pytest.approx(0.327868, abs=1e-5)
    assert found["disk_loading"] == pytest.approx(228.535, abs=0.01)
    assert found["beta_energy"] == pytest.approx(3.09023, abs=1e-4)
    assert found["beta_blade"] == pytest.approx(8.26084, abs=1e-3)
    assert found["failure_probability_blade"] == pytest.approx(7.233e-17, rel=0.08, abs=0)
    assert found["deterministic_objective"] == pytest.approx(4.90900, abs=1e-4)
    assert outcome.tables["design"][1]["deterministic"] == pytest.approx(65.394, abs=0.01)
    point = [
        r["normal_score"] for r in outcome.tables["design_points"] if r["constraint"] == "energy"
    ]
    assert point == pytest.approx([2.6454, 1.5972], abs=1e-3)


@pytest.mark.parametrize(
    ("reserve", "speed", "mass"),
    [(0, 66.058, 4.87321), (0.05, 69.102, 5.00318), (0.1, 72.65, 5.15975)],
)
def test_sizing_on_the_kink_between_hover_and_cruise(reserve, speed, mass):
    outcome = optimise({"define.rotor_speed": 1100, "design.reserve.low": reserve})
    assert outcome.metrics["deterministic_objective"] == pytest.approx(mass, abs=1e-4)
    assert outcome.tables["design"][1]["deterministic"] == pytest.approx(speed, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "reserve", "mass"),
    [
        ({"constraints.energy.failure_probability": 0.1}, 0.154609, 5.41217),
        ({"variables.drag.cov": 0.24, "design.reserve.high": 0.45}, 0.358580, 6.93772),
    ],
)
def test_other_targets(changes, reserve, mass):
    found = optimise(changes).metrics
    assert (found["reserve"], found["objective"]) == pytest.approx((reserve, mass), abs=1e-4)


def test_more_drag_scatter_is_infeasible():
    with pytest.raises(RunError, match=r"infeasible.*reserve = 0.35, where energy has beta 2\.985"):
        optimise({"variables.drag.cov": 0.24})


@pytest.mark.parametrize(
    ("design", "energy", "blade"),
    [
        ((66.058, 0, 1100), 0.11567, 10.6295),
        ((72.650, 0.1, 1100), 0.83551, 10.1516),
        ((68.474, 0.05), 0.46131, 10.4995),
        ((77.2, 0.328), 3.09194, 8.25910),
    ],
)
@pytest.mark.parametrize("method", ["form", "sorm"])
def test_reliability_indices(design, energy, blade, method):
    assert at_design("energy", *design, method=method)["beta"] == pytest.approx(energy, abs=1e-4)
    assert at_design("blade", *design, method=method)["beta"] == pytest.approx(blade, abs=1e-3)
    assert at_design("disk", *design, method=method)["failure_probability"] == 0


@pytest.mark.parametrize("method", ["auto", "importance", "directional"])
@pytest.mark.parametrize(
    ("constraint", "design", "exact"),
    [
        ("energy", (72.650, 0.1, 1100), 0.20171),
        ("energy", (77.2, 0.328), 9.9428e-4),
        ("blade", (66.058, 0, 1100), 1.087e-26),
    ],
)
def test_samplers(method, constraint, design, exact):
    found = at_design(constraint, *design, method=method)
    assert abs(found["failure_probability"] / exact - 1) < 4 * found["cov"] < 0.085


@pytest.mark.parametrize(
    ("method", "samples", "cov"), [("directional", 1000, 0.072), ("importance", 8000, 0.021)]
)
def test_coefficients_of_variation(method, samples, cov):
    found = at_design("energy", 77.2125, 0.327868, method=method, samples=samples)
    assert found["cov"] == pytest.approx(cov, rel=0.15)


def test_a_mass_that_does_not_close_is_an_error():
    with pytest.raises(RunError, match="'root_hover' is not finite"):
        at_design("energy", speed=10, reserve=0, radius=0.4)


@pytest.mark.parametrize(("mean", "exact"), [(0.0096, 2.4906e-5), (0.0144, 1.0616e-2)])
def test_the_energy_example_at_the_ends_of_the_drag_range(mean, exact):
    study = load_study("quadrotor-energy", {"variables.drag.mean": mean}).document
    assert solve(study).metrics["failure_probability"] == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(("shape", "exact"), [(4, 1.8708e-5), (8, 3.4999e-10), (12, 6.5476e-15)])
def test_weibull_fatigue(shape, exact):
    life = {"strength": {"distribution": "weibull", "shape": shape, "scale": 5.623413}}
    study = {"kind": "limit-state", "variables": life, "limit_state": "strength - 0.369834"}
    found = solve(study, method="form").metrics["failure_probability"]
    assert found == pytest.approx(exact, rel=1e-3, abs=0)


def test_only_drag_matters_to_mission_risk(run_study):
    found = run_study("quadrotor-sobol").metrics
    assert found["mean"] == pytest.approx(2.3403e-3, rel=0.01)
    assert found["first_order_mean_drag"] == pytest.approx(1, abs=0.04)
    assert found["total_fatigue_shape"] == pytest.approx(9.1e-7, rel=0.3)
