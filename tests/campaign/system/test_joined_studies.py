"""Rates that come from other studies, against closed forms and whole Markov chains."""

import math
import random

import pytest
from pytest import approx

from stillfly.errors import InputError
from stillfly.studies.loader import load_study
from stillfly.studies.outcome import Outcome
from stillfly.studies.study import parse_study
from stillfly_campaign.system.study_rates import StudyRate
from support.joined import NestingContext, periodic, solve, tree
from support.markov import campaign, exact_chain, multistate, toggled

MENDED = {"failure_rate": 1e-3, "repair_rate": 0.1}
WEAR = {"expression": {"Weibull": [2000, 3, 0, {"system-mission-time": []}]}}
PAIR = tree([["x", "y"]], {"x": 1e-3, "y": 1e-3})


def fed(study, metric="failure_rate", **keys):
    return {"failure_rate": {"study": study, "metric": metric, **keys}}


def alone(component, duration=1000, **more):
    return multistate({"a": component}, {"up": "1 - a"}, ["up >= 1"], duration, **more)


def twins(left, right, duration=10):
    parts = {"left": left, "right": right}
    return multistate(parts, {"up": "2 - left - right"}, ["up >= 1"], duration)


def failed(hazard):
    return -math.expm1(-hazard)


def first_failure(cut_sets, events, time):
    def moves(state):
        if not any(set(each) <= set(state) for each in cut_sets):
            for name, event in events.items():
                yield (
                    toggled(state, name),
                    event.get("repair_rate", 0) if name in state else event["failure_rate"],
                )

    at = exact_chain(moves, time)[0]
    return sum(p for state, p in at.items() if any(set(each) <= set(state) for each in cut_sets))


@pytest.mark.parametrize("metric", ["failure_rate", "probability"])
@pytest.mark.parametrize("duration", [1000, 1])
def test_a_repairable_tree_gives_its_first_failure(metric, duration):
    events = {"gen1": MENDED, "gen2": MENDED}
    outcome = solve(alone(fed(tree([list(events)], events, duration), metric)))
    assert outcome.metrics["unavailability"] == approx(0.01905, abs=5e-6)
    assert "then stays failed" in outcome.warnings[-1]


@pytest.mark.parametrize("seed", range(4))
def test_random_repairable_trees_agree_with_their_chains(seed):
    draw = random.Random(seed)
    events = {name: {"failure_rate": 10 ** draw.uniform(-5, -2.5)} for name in "wxyz"}
    for name in draw.sample("wxyz", 3):
        events[name]["repair_rate"] = 10 ** draw.uniform(-3, 0)
    cut_sets = [draw.sample("wxyz", 2), draw.sample("wxyz", 3), list("wxyz")]
    metrics = solve(alone(fed(tree(cut_sets, events, 20)), 700)).metrics
    assert metrics["unavailability"] == approx(first_failure(cut_sets, events, 700), rel=2e-3)


def test_a_tree_that_wears_out_is_followed_through_the_mission():
    outcome = solve(alone(fed(tree([["a"]], {"a": WEAR}))))
    assert outcome.metrics["unavailability"] == approx(0.117503, rel=1e-5)
    assert outcome.tables["timeline"][25]["unavailability"] == approx(failed(0.25**3))
    assert "followed through all that time" in outcome.warnings[0]


@pytest.mark.parametrize("more", [{}, {"absorbing": "a"}])
def test_redundancy_without_repair_is_not_renewed_unless_it_is_said_to_be(more):
    metrics = solve(alone(fed(PAIR), **more)).metrics
    assert metrics["unavailability"] == approx(failed(1) ** 2)
    mean = 1 - 2 * failed(1) + failed(2) / 2
    assert metrics["mean_unavailability"] == approx(mean, rel=1e-4)
    renewed = solve(alone(fed(PAIR, renewed=True), **more))
    assert renewed.metrics["availability"] == approx((1 - failed(1e-3) ** 2) ** 1000)
    assert not renewed.warnings


def test_bounds_follow_the_tree_through_the_mission():
    vague = tree([["x", "y"]], {"x": 1e-3, "y": {"failure_rate": {"low": 1e-3, "high": 2e-3}}})
    metrics = solve(alone(fed(vague, {"low": "lower_mean", "high": "upper_mean"}))).metrics
    assert metrics["unavailability_low"] == approx(failed(1) ** 2)
    assert metrics["unavailability_high"] == approx(failed(1) * failed(2))


def test_a_steady_tree_keeps_its_rate_however_long_the_mission():
    guarded = tree([["x", "p"], ["y"]], {"x": 3e-5, "p": {"probability": 0.01}, "y": 1e-2})
    rate = solve(guarded).metrics["failure_rate"]
    outcome = solve(alone(fed(guarded) | {"repair_rate": 1.0}, 20000))
    assert outcome.metrics["unavailability"] == approx(rate / (1 + rate))
    assert not outcome.warnings


def test_a_tree_with_no_duration_lasts_for_over():
    bare = tree([["x"]], {"x": 1e-3}, None)
    assert solve(alone(fed(bare, "probability", over=10))).metrics["unavailability"] == approx(
        failed(1)
    )


def test_one_flight_does_not_hide_a_latent_failure():
    events = {"x": 1e-4, "y": periodic(1e-5, 500)}
    metrics = solve(alone(fed(tree([["x", "y"]], events, 2)), 2)).metrics
    assert metrics["unavailability"] == approx(2 * 2.50556e-7, rel=1e-4)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (alone(fed(PAIR) | {"mttr": 5}), "no constant rate.*is repaired.*renewed: true"),
        (campaign({"a": fed(PAIR)}, "200 - 200*a"), "no constant rate.*a campaign"),
        (alone(fed(tree([["a"]], {"a": WEAR}, 1000)), 10), "whose parts age"),
        (alone(fed(tree([["x"]], {"x": MENDED}, 1000), "upper_quantile")), "cannot stand for"),
        (alone({"failure_rate": 1e-3, "repair_rate": fed(PAIR)["failure_rate"]}), "not one of rep"),
    ],
)
def test_what_no_rate_can_stand_for_is_refused(study, message):
    with pytest.raises(InputError, match=rf"components\.a\..*{message}"):
        solve(study)


def side(pump, bus=1e-5, cut_sets=None, **keys):
    return fed(tree(cut_sets or [["bus"], [pump]], {"bus": bus, pump: 1e-4}), **keys)


def test_an_event_in_two_trees_is_one_event():
    outcome = solve(twins(side("pump_l"), side("pump_r")))
    exact = failed(1e-4) + math.exp(-1e-4) * failed(1e-3) ** 2
    assert outcome.metrics["unavailability"] == approx(exact)
    assert exact == approx(1.010e-4, rel=1e-3)
    assert outcome.tables["components"][0]["component"] == "bus"
    assert outcome.tables["rates"][-1]["rate_per_h"] == approx(1e-5)
    own = solve(twins(side("pump_l", shared=[]), side("pump_r")))
    assert own.metrics["unavailability"] == approx(failed(1.1e-3) ** 2)


def test_copies_of_a_tree_share_only_what_they_are_said_to():
    outcome = solve(twins(side("pump"), side("pump")))
    assert outcome.metrics["unavailability"] == approx(failed(1.1e-3) ** 2)
    assert "independent copies" in outcome.warnings[0]
    shared = solve(twins(side("pump", shared=["bus"]), side("pump")))
    assert shared.metrics["unavailability"] == approx(1.010e-4, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_joined_trees_equal_the_one_tree_that_holds_them(seed):
    draw = random.Random(seed)
    events = {name: {"failure_rate": 10 ** draw.uniform(-4, -2.5)} for name in "stabcd"}
    events["t"] = {"life": {"scale": 900, "shape": 2}}
    cause = {"g": {"members": ["p", "q"], "factors": [0.1], "failure_rate": 1e-3}}
    sides = [[["s"], ["t"], ["p"], ["a", "b"]], [["s"], ["t"], ["q"], ["c", "d"]]]
    trees = [
        tree(sets, {n: events[n] for s in sets for n in s if n in events}, common_cause=cause)
        for sets in sides
    ]
    whole = tree(
        [list({*x, *y}) for x in sides[0] for y in sides[1]], events, 300, common_cause=cause
    )
    metrics = solve(twins(*map(fed, trees), 300), sensitivities=False).metrics
    assert metrics["unavailability"] == approx(solve(whole).metrics["probability"], rel=1e-6)


@pytest.mark.parametrize(
    ("left", "message"),
    [
        (side("pump_l", bus=2e-5), "not with the same data.*shared: "),
        (side("pump_l", cut_sets=[["bus", "pump_l"]]), "does not fail 'left' by itself"),
        (side("right"), "can fail in the study too"),
        (side("pump_l", shared=["buss"]), "did you mean 'bus'"),
    ],
)
def test_an_ambiguous_event_is_refused_with_how_to_write_it(left, message):
    with pytest.raises(InputError, match=message):
        solve(twins(left, side("pump_r")))


def test_an_ambiguous_study_that_was_stored_still_opens_but_does_not_run():
    study = twins(side("pump_l", bus=2e-5), side("pump_r"))
    stored = parse_study(study)
    for use in (lambda: load_study(study), lambda: stored.run(NestingContext())):
        with pytest.raises(InputError, match="not with the same data"):
            use()


def test_the_point_value_of_a_distribution_is_its_mean():
    spread = {"distribution": "lognormal", "mean": 1e-4, "error_factor": 10}
    for given in (spread, {"sources": [spread, {"low": 0, "high": 2e-4}]}):
        metrics = solve(alone({"failure_rate": given}, 10)).metrics
        assert metrics["unavailability"] == approx(failed(1e-3))
    life = {"mtbf": spread | {"mean": 1e4, "error_factor": 3}}
    assert solve(alone(life, 10)).metrics["unavailability"] == approx(failed(1e-3))


INNER = alone(MENDED, 100)
SORTIES = campaign({"a": {"failure_rate": 1e-3}}, "200 - 200*a")
LOAD = {
    "kind": "limit-state",
    "variables": {"x": {"distribution": "normal", "mean": 0.5, "std": 1}},
    "limit_state": "x",
    "method": "form",
}


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (fed(INNER, "unavailability", over=100), "absorbing: unsafe"),
        (fed(INNER, "unavailability", over=1), "over its duration, 100 h"),
        (fed(INNER, "mean_unavailability", over=100), "no chance of failing"),
        (fed(SORTIES, "loss_probability", over=43800), "over its sortie, 40 h"),
        (fed(SORTIES, "unavailability", over=43800), "take loss_probability"),
        (fed(LOAD, "beta", over=1), "take failure_probability"),
    ],
)
def test_a_metric_that_is_not_the_chance_of_failing_in_that_time_is_refused(rate, message):
    with pytest.raises(InputError, match=message):
        solve(alone(rate))


def test_a_study_that_absorbs_gives_a_rate():
    rate = fed(INNER | {"absorbing": "unsafe"}, "unavailability", over=100)
    assert solve(alone(rate)).metrics["unavailability"] == approx(failed(1))


def test_inner_studies_with_a_component_in_common_are_pointed_out():
    rate = fed(INNER | {"absorbing": "unsafe"}, "unavailability", over=100)
    assert "Several inner studies have a," in solve(twins(rate, rate)).warnings[0]


def landing(jam):
    phases = {"cruise": {}, "landing": {"duration": "1 min", "require": ["can_flare >= 1"]}}
    return multistate({"jam": jam}, {"can_flare": "1 - jam"}, [], "2 h", phases=phases)


def test_phases_warn_of_the_chance_of_an_accident():
    outcome = solve(landing({"failure_rate": 1e-4}))
    assert outcome.metrics["unavailability"] == approx(1.67e-6, rel=3e-3)
    assert "of the mission, is 0.0002." in outcome.warnings[0]
    worn = solve(landing({"life": {"scale": 20, "shape": 3}}))
    assert "of the mission, is 0.001." in worn.warnings[0]


DEMAND = {"probability": 0.01}
GEAR = {"failure_rate": 0.1, "exposure": "1 min"}


@pytest.mark.parametrize(("event", "chance"), [(DEMAND, 0.01), (GEAR, failed(0.1 / 60))])
def test_a_chance_of_each_mission_is_not_diluted_quietly(event, chance):
    def rate(duration, **keys):
        return fed(tree([["x"], ["p"]], {"x": 1e-5, "p": event}, duration), **keys)

    assert "meet only 10 % of them" in solve(alone(rate(100), 10)).warnings[0]
    assert "meet only 40 % of" in solve(campaign({"a": rate(100)}, "200 - 200*a")).warnings[0]
    assert not solve(alone(rate(100, renewed=True), 10)).warnings
    advised = solve(alone(rate(10), 10))
    assert advised.metrics["availability"] == approx((1 - chance) * math.exp(-1e-4))
    assert not advised.warnings


def test_a_chance_that_only_guards_a_rate_is_not_diluted():
    outcome = solve(alone(fed(tree([["x", "p"]], {"x": 1e-6, "p": DEMAND}, 100)), 10))
    assert outcome.metrics["unavailability"] == approx(1e-7, rel=1e-3)
    assert not outcome.warnings


def test_a_shared_event_has_one_exposure():
    def exposed(pump, time):
        return side(pump, bus=GEAR | {"exposure": time})

    with pytest.raises(InputError, match="not with the same data"):
        solve(twins(exposed("pump_l", "1 min"), exposed("pump_r", "30 min")))
    same = solve(twins(exposed("pump_l", "1 min"), exposed("pump_r", "60 s")))
    assert same.metrics["availability"] == approx(math.exp(-1 / 60) * (1 - failed(1e-3) ** 2))


def test_an_improved_tree_gives_a_rate_for_its_own_duration_alone():
    steps = {"steps": [{"name": "twin", "duplicate": ["x"]}]}
    doubled = tree([["x"]], {"x": {"failure_rate": 1e-3, "cost": 1}}, 10, improvement=steps)
    rate = fed(doubled, "improved_probability")
    assert solve(alone(rate, 10)).metrics["unavailability"] == approx(failed(0.01) ** 2)
    with pytest.raises(InputError, match="holds for the tree's 10 h alone"):
        solve(alone(rate))


def test_a_sweep_does_not_hide_the_study_in_it():
    def swept(study, metric, **keys):
        sweep = {"kind": "sweep", "study": study, "vary": {"duration": [1, 2]}}
        return StudyRate(study=sweep, metric=metric, **keys)

    outcome = Outcome(metrics={"highest_failure_rate": 1e-6, "lowest_availability": 0.9})
    (warning,) = swept(PAIR, "highest_failure_rate").warnings(outcome, 1000)
    assert "unchecked against the duration, repair and redundancy of the fault-tree" in warning
    assert swept(PAIR, "highest_failure_rate").parts() == ["x", "y"]
    with pytest.raises(InputError, match="probability of success"):
        swept(INNER, "lowest_availability", over=1).elements(outcome)


@pytest.mark.parametrize(("shape", "inner", "outer"), [(0.5, 10000, 10), (3, 10, 10000)])
def test_an_inner_study_that_ages_says_so(shape, inner, outer):
    def through(hours):
        worn = alone({"life": {"scale": 1e5, "shape": shape}}, hours)
        return solve(alone(fed(worn, "unavailability", over=hours), outer))

    assert "hazards change with age" in through(inner).warnings[0]
    assert through(outer).metrics["unavailability"] == approx(failed((outer / 1e5) ** shape))
    assert not through(outer).warnings


def test_a_part_that_recurs_at_any_depth_is_pointed_out():
    deep = fed(alone(side("pump_l"), 10), "unavailability", over=10)
    assert "Several inner studies have bus," in solve(twins(deep, side("pump_r"))).warnings[0]
    assert not solve(twins(deep, side("pump_r", shared=[]))).warnings
    both = multistate({"left": deep, "bus": MENDED}, {"up": "2 - left - bus"}, ["up >= 1"], 10)
    assert "an inner one both have bus," in solve(both).warnings[0]
