"""The three campaign methods against recomputed values, closed forms and each other."""

import math

import pytest
from pytest import approx
from scipy.stats import poisson

from stillfly.studies.loader import load_study
from stillfly_campaign.sorties.layered import campaign_probabilities, fit_sortie_rates
from stillfly_campaign.sorties.vehicle import Schedule, poisson_quantile
from support.markov import DirectContext, by_state, campaign, solve

FOUR, ANTARCTIC = "four-component-campaign", "antarctic-campaign"
TOTALS = ("availability", "expected_speed", "sorties", "aborted", "lost")


def histories(outcome, column):
    return {row["history"]: row[column] for row in outcome.tables["histories"] if row[column]}


@pytest.mark.parametrize(
    ("example", "changes", "expected"),
    [
        (FOUR, {"method": "layered"}, "0.913156 212.701 1999.8 37.02 56.80"),
        (FOUR, {"transit": 0, "reaction": 82}, "0.910908 213.892 1014.3 20.42 27.16"),
        (FOUR, {}, "0.896169 210.250 1990.6 22.82 55.11"),
        (ANTARCTIC, {"method": "layered"}, "0.953798 207.616 2088.8 3.325 8.340"),
        (ANTARCTIC, {"transit": 0, "reaction": 346}, "0.953798 207.616 1047.3 1.671 4.178"),
        (ANTARCTIC, {}, "0.932523 202.984 2048.0 2.450 8.172"),
    ],
)
def test_recomputed_totals_to_their_last_digit(example, changes, expected):
    metrics = solve(example, **changes).metrics
    for name, text in zip(TOTALS, expected.split(), strict=True):
        assert metrics[name] == approx(float(text), abs=10 ** -len(text.split(".")[1]))
    assert metrics["availability"] + metrics["unavailability"] == approx(1)


def test_layers_of_the_four_component_example():
    outcome = solve(FOUR, method="layered")
    bins = {"N": 0.796628, "ND": 0.156455, "NA": 0.00933657, "NL": 0.0126904, "NDL": 0.0140907}
    bins |= {"NDA": 0.00917601, "NAL": 0.000815752, "NDAL": 0.000807739}
    assert histories(outcome, "probability") == approx(bins, rel=1e-5)
    times = {"ND": 198.19, "NA": 3524.2, "NL": 2819.3, "NDL": 242.18, "NDA": 341.80}
    assert histories(outcome, "mean_time_h") == approx(
        times | {"NAL": 244.56, "NDAL": 161.53}, rel=1e-4
    )
    metrics = outcome.metrics
    means = metrics["nominal_class_performance"], metrics["degraded_class_performance"]
    assert means == approx((235.329, 205.796), abs=1e-3)
    per_sortie = metrics["abort_probability"], metrics["loss_probability"]
    assert per_sortie == approx((0.0185126, 0.0284046), rel=1e-5)
    assert metrics["expected_speed"] * 43800 == approx(9.32e6, abs=1e4)
    assert len(by_state(outcome)) == 33
    assert by_state(outcome)["C", "A", "D"] == approx(0.0002777739867)


TABLE_4_4 = {
    "ND": 194.2,
    "NA": 3454,
    "NL": 2763,
    "NDL": 237.3,
    "NDA": 335.0,
    "NAL": 239.8,
    "NDAL": 158.4,
}


def test_table_4_4_is_the_fit_at_39_2_hours():
    bins = histories(solve(FOUR, method="layered"), "probability")
    assert {h: 1 / r for h, r in fit_sortie_rates(bins, 39.2).items()} == approx(
        TABLE_4_4, rel=7e-4
    )


def test_the_published_65_percent_is_a_misplaced_decimal_point():
    rates, schedule = {h: 1 / time for h, time in TABLE_4_4.items()}, Schedule(40, 10, 72, 43800)
    assert 1 / (rates["NDA"] + rates["NDL"]) == approx(138.9, abs=0.1)
    assert 1 / (rates["NA"] + rates["NL"]) == approx(1535.0, abs=0.1)
    slipped = {**rates, "NA": 1 / 153.5, "NL": 0}
    for given, expected in ((rates, (0.91094, 212.15)), (slipped, (0.6498, 151.3))):
        nominal, degraded, _ = campaign_probabilities(given, schedule)
        speed = 235.329 * nominal + 205.796 * degraded
        assert (nominal + degraded, speed) == approx(expected, rel=1e-4 if given is rates else 4e-4)


def test_table_4_3_as_printed_does_not_give_table_4_4():
    losses = "40*A + 20*B + 20*C + 60*D + 60*A*B + 40*C*D"
    printed = "where(n == 1 and A, 30, where(n == 2 and order_A == 1 and D, 30, "
    printed += (
        "where(n == 2 and order_B == 1 and A, 60, where(n == 2 and order_D == 1 and B, 40, s))))"
    )
    model = {
        "name": "formula",
        "outputs": {"n": "A+B+C+D", "s": losses, "speed": f"240 - {printed}"},
    }
    thresholds = {"nominal": 220, "degraded": 180, "abort": 140}
    outcome = solve(FOUR, method="layered", model=model, thresholds=thresholds)
    expected = {"ND": 189.2, "NA": 9022, "NL": 3470, "NDL": 240.3, "NDA": 906.7}
    assert histories(outcome, "mean_time_h") == approx(
        expected | {"NAL": 207.9, "NDAL": 137.9}, rel=1e-3
    )
    assert outcome.metrics["degraded_class_performance"] == approx(191.4, rel=1e-3)


def test_layers_of_the_antarctic_campaign():
    outcome = solve(ANTARCTIC, method="layered")
    times = {"ND": 5000, "NA": 25000, "NL": 10000, "NDL": 10000, "NDA": 25000}
    assert histories(outcome, "mean_time_h") == approx(
        times | {"NAL": 8333.3, "NDAL": 8333.3}, rel=1e-4
    )
    assert histories(outcome, "probability")["N"] == approx(0.986492, abs=1e-6)
    metrics = outcome.metrics
    found = metrics["nominal_probability"], metrics["unavailability"], metrics["downtime"] / 24
    assert found == approx((0.95001, 0.046202, 84.32), rel=1e-4)
    assert solve(ANTARCTIC, method="layered", reaction=72).metrics["availability"] == approx(
        0.98865, rel=1e-4
    )
    assert 1915 * (metrics["abort_probability"] + metrics["loss_probability"]) == approx(
        10.69, abs=0.01
    )


@pytest.mark.parametrize("rate", [1e-22, 1e-3, 0.2])
def test_one_fatal_failure_in_closed_form(rate):
    metrics = solve(campaign({"a": {"failure_rate": rate}}, "200 - 200*a")).metrics
    cut_short = -math.expm1(-30 * rate)
    cover = math.exp(-10 * rate) * -math.expm1(-20 * rate) / rate
    cycle = cut_short / rate - 10 * math.exp(-30 * rate) + 72 * cut_short
    assert metrics["availability"] == approx(cover / cycle, rel=1e-9)
    assert metrics["loss_probability"] == approx(-math.expm1(-40 * rate), rel=1e-9, abs=0)
    assert metrics["aborted"] == 0
    if rate < 1e-20:
        assert metrics["unavailability"] == approx(
            (72 * 30 + 50 + 200) * rate / 20, rel=1e-9, abs=0
        )


HARSH = {
    "a": {"failure_rate": 0.02, "repair_rate": 0.1},
    "b": {"failure_rate": 0.01, "failure_factor": "1 + 3*a", "repair_rate": 0.05},
    "c": {"failure_rate": 0.01},
}


@pytest.mark.parametrize(
    "study",
    [FOUR, ANTARCTIC, campaign(HARSH, "200 - 30*a - 70*b - 45*c", duration="50 years")],
    ids=["four", "antarctic", "harsh"],
)
def test_the_simulation_agrees_with_the_exact_method(study):
    exact, simulated = solve(study).metrics, solve(study, method="simulation", samples=200).metrics
    for name in TOTALS:
        error = simulated[f"{name}_standard_error"]
        assert 0 < error < 0.1 * exact[name]
        assert simulated[name] == approx(exact[name], abs=4 * error)
    assert simulated["fleet_size"] == approx(exact["fleet_size"], rel=0.02, abs=2)


def test_the_seed_fixes_a_simulation():
    runs = [solve(FOUR, method="simulation", samples=5, seed=seed).metrics for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize("method", ["exact", "layered", "simulation"])
def test_a_perfect_vehicle_a_degraded_one_and_a_useless_one(method):
    def totals(rate, speed):
        study = campaign({"a": {"failure_rate": rate}}, speed, method=method, samples=2)
        spec = load_study(study).spec
        metrics = spec.run(DirectContext()).metrics
        assert list(metrics) == spec.metric_names()
        return [metrics[name] for name in TOTALS]

    assert totals(0, "200 - 200*a") == approx([1, 200, 2190, 0, 0])
    nominal, degraded = totals(1e-3, "200 - 200*a"), totals(1e-3, "160 - 160*a")
    assert degraded == approx([nominal[0], 0.8 * nominal[1], *nominal[2:]])
    assert totals(1e-3, "120") == [0, 0, 0, 0, 0]


def test_a_missed_requirement_aborts():
    study = campaign(HARSH, "200 - 200*c", require=["a + b <= 1"])
    classes = by_state(solve(study), "class")
    assert (classes["a",], classes["a", "b"], classes["c",]) == ("nominal", "abort", "loss")


@pytest.mark.parametrize("mean", [1e-9, 0.3, 8.17, 55.1, 3e4])
@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.9999])
def test_poisson_quantile(mean, confidence):
    assert poisson_quantile(mean, confidence) == poisson.ppf(confidence, mean)


def test_the_fleet_is_the_operating_aircraft_and_spares_for_losses():
    metrics = solve(FOUR, turnaround="1 day", confidence=0.99).metrics
    assert metrics["operating_aircraft"] == 4
    assert metrics["fleet_size"] == 4 + poisson.ppf(0.99, metrics["lost"])
