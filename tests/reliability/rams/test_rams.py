"""The reference values are those of Fusaro et al., recomputed where the paper errs."""

import pytest
from pytest import approx

from stillfly.errors import InputError
from stillfly.studies.loader import load_study

BASE = {"kind": "rams", "empty_mass": 500, "role_index": 8.3, "complexity_index": 1, "age_index": 1}


def estimate(**keys):
    document = {key: each for key, each in (BASE | keys).items() if each is not None}
    return load_study(document).spec.estimate()


@pytest.mark.parametrize(
    ("example", "expected", "weight_class", "verdict"),
    [
        ("rams-male", [23.6650e-3, 2.3665e-6, 0.931467, 2.8916], "S10", "misses"),
        ("rams-mame", [17.4570e-3, 1.7457e-6, 0.982695, 1.6673], "S8", "meets"),
        ("rams-lasme", [15.0948e-3, 1.5095e-6, 0.992481, 0.7251], "S8", "meets"),
    ],
)
def test_the_three_uavs(run_study, example, expected, weight_class, verdict):
    result = run_study(example)
    names = "failure_rate", "loss_rate", "mission_reliability", "maintenance_hours_per_flight_hour"
    assert [result.metrics[name] for name in names] == approx(expected, rel=5e-5)
    assert result.metrics["meets_loss_rate_limit"] == (verdict == "meets")
    assert "rough" in result.warnings[0]
    headline = load_study(example).spec.report(result).headline
    assert f"{verdict} the limit of class {weight_class}" in headline


@pytest.mark.parametrize(
    ("role", "complexity", "age", "tonnes", "per_1000_h"),
    [
        (16.6, 1.4, 1, 9.6, 401.59),
        (16.6, 1.4, 2, 13.8, 1154.56),
        (16.6, 1, 1.5, 6, 268.92),
        (16.6, 1.4, 1.2, 6, 301.19),
        (2.1, 1, 2.5, 35, 330.75),
        (2.1, 1, 0.7, 45, 119.07),
        (2.1, 1.4, 0.8, 120, 508.03),
        (2.1, 1, 2, 15, 113.40),
        (1, 1.4, 1, 42, 105.84),
        (1, 1.4, 2, 170, 856.80),
        (1, 1, 1.5, 10, 27.00),
        (8.3, 1, 1, 0.5, 21.1284),
        (8.3, 1, 0.8, 2.1, 25.0992),
        (8.3, 0.6, 1.3, 0.12, 33.6399),
        (8.3, 1.4, 1.3, 0.5, 38.4536),
    ],
)
def test_basic_rates(role, complexity, age, tonnes, per_1000_h):
    indices = {"role_index": role, "complexity_index": complexity, "age_index": age}
    rate = estimate(empty_mass=f"{tonnes} t", **indices).metrics["failure_rate"]
    assert 1000 * rate == approx(per_1000_h, rel=2e-5)


@pytest.mark.parametrize(
    ("role", "design", "age", "complexity", "tonnes", "hours"),
    [
        (4.5, 1.1, 2, 1.4, 13.8, 26.714),
        (4.5, 1, 1.5, 1, 6, 10.564),
        (4.5, 0.9, 1, 1.4, 9.6, 9.980),
        (4.5, 0.8, 0.9, 1.2, 4.2, 5.566),
        (4.5, 1.5, 2.5, 1, 8, 28.380),
        (4.5, 2.1, 3, 0.6, 3.5, 23.266),
        (3, 1.1, 2.5, 1, 35, 20.066),
        (3, 1.1, 2, 1, 15, 12.989),
        (1.5, 1, 1.5, 1, 10, 4.001),
        (1.5, 1, 1, 1.5, 42, 5.728),
        (1.5, 1, 2, 1.4, 170, 15.166),
    ],
)
def test_maintenance_hours(role, design, age, complexity, tonnes, hours):
    metrics = estimate(
        empty_mass=1000 * tonnes,
        maintenance_role_index=role,
        maintenance_design_index=design,
        age_index=age,
        complexity_index=complexity,
    ).metrics
    assert metrics["maintenance_hours_per_flight_hour"] == approx(hours, abs=1e-3)


def test_indices_by_name_and_a_number_over_a_name():
    names = {"role": "Military transport", "complexity": "very_high", "age": 2000}
    unset = dict.fromkeys(["role_index", "complexity_index", "age_index"])
    outcome = estimate(**names, **unset, maintenance_design="first-attempts")
    assert [row["value"] for row in outcome.tables["indices"]] == [2.1, 1.6, 0.66, 3.0, 1.5]
    assert estimate(**names).metrics == estimate().metrics


@pytest.mark.parametrize(
    ("mass", "limit"),
    [(20, None), (21, 5e-5), (150, 3e-5), (500, 3e-5), (501, 1e-5), (2700, 1.5e-6)],
)
def test_weight_classes_and_extrapolation(mass, limit):
    outcome = estimate(empty_mass=10, takeoff_mass=mass, loss_ratio=1e4)
    assert outcome.metrics["loss_rate_limit"] == limit
    assert any("extrapolated" in warning for warning in outcome.warnings)


def test_field_data_stand_beside_the_estimate():
    outcome = estimate(field_data={"mtbf": "32 h", "loss_rate": 43e-5})
    assert outcome.metrics["failure_rate_over_field"] == approx(21.1284 / 31.25, rel=1e-5)
    assert 1 / outcome.metrics["field_loss_ratio"] == approx(1.376e-2)
    assert outcome.tables["field_data"][0]["field"] == 1 / 32


@pytest.mark.parametrize(
    ("keys", "field", "words"),
    [
        ({"empty_mass": 0}, "empty_mass", "greater than"),
        ({"role": "fihgter"}, "role", "did you mean 'fighter'"),
        ({"age": 1995}, "age", "1960, 1970"),
        ({"role_index": None}, "role_index", "surveillance-uav"),
        ({"takeoff_mass": "400 kg"}, "takeoff_mass", "below the empty mass"),
        ({"maintenance_role_index": 4.4}, "maintenance_design_index", "almost-none"),
        ({"maintenance_design_index": 1}, "maintenance_role_index", "fighter"),
    ],
)
def test_bad_input_names_its_key(keys, field, words):
    with pytest.raises(InputError, match=words) as caught:
        estimate(**keys)
    assert caught.value.field == field
