"""Bad input is refused with the field and the cause."""

import pytest

from stillfly.errors import InputError
from stillfly.studies.loader import load_study
from support.markov import DirectContext, campaign, multistate, solve

PARTS = {"a": {"failure_rate": 1e-3}, "b": {"mtbf": 500}}
STUDY = multistate(PARTS, {"flow": "100 - 40*a - 60*b"}, ["flow >= 50"])
MANY = {f"c{i}": {"failure_rate": 1e-3} for i in range(40)}
PAIR = {"model": None, "require": [], "components.a.capacity": 1, "components.b.capacity": 1}


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"components.a.failure_rate": -1}, "components.a.failure_rate", "greater than or equal"),
        ({"components.a.failure_rate": "3 m"}, "components.a.failure_rate", "cannot be converted"),
        (
            {"components.a.failure_rate": {"low": -1, "high": 1}},
            "components.a.failure_rate.low",
            "0",
        ),
        ({"components.a.failure_rate": 1e200}, "components.a.failure_rate", "rate above"),
        ({"components.a.repair_rate": -1}, "components.a.repair_rate", "greater than or equal"),
        ({"components.b.mtbf": 0}, "components.b.mtbf", "greater than 0"),
        ({"components.b.mtbf": 1e-320}, "components.b.mtbf", "rate above"),
        ({"components.b.mtbf": {"study": "rams-male"}}, "components.b.mtbf", "be a failure_rate"),
        ({"components.a.mtbf": 5}, "components.a.mtbf", "not both"),
        ({"components.a": {}}, "components.a", "give failure_rate or mtbf"),
        ({"components.a.failure_factor": "c"}, "components.a.failure_factor", "unknown name 'c'"),
        (
            {"components.a.failure_factor": "1 - 2*b"},
            "components.a.failure_factor",
            "-1 in the state 'b'",
        ),
        ({"components.a.repair_factor": "1"}, "components.a.repair_factor", "no repair"),
        (
            {"components.c": {"levels": {"x": {"from": {"y": 1}}}}},
            "components.c.levels.x.from.y",
            "no other",
        ),
        (
            {"common_causes.f": {"rate": 1, "fails": ["a", "bb"]}},
            "common_causes.f.fails.1",
            "mean 'b'",
        ),
        ({"duration": -1}, "duration", "greater than 0"),
        ({"duration": "5 kg"}, "duration", "cannot be converted"),
        ({"duration": "flo"}, "duration", "did you mean 'flow'"),
        ({"duration": "flow - 100"}, "duration", "is 0 h"),
        ({"require": ["flw >= 1"]}, "require.0", "did you mean 'flow'"),
        ({"require": ["sqrt(flow - 50) >= 1"]}, "require.0", "no value in the state 'b'"),
        ({"absorbing": "lsot"}, "absorbing", "did you mean 'lost'"),
        ({"phases": {"x": {"duration": 60}, "y": {"fraction": 0.5}}}, "phases", "110 h of a 100 h"),
        ({"phases": {"x": {}, "y": {}}}, "phases", "only one"),
        ({"lost_values": {"flw": 0}}, "lost_values.flw", "did you mean 'flow'"),
        ({"depth": 1, "tolerance": 0.1}, "depth", "cannot be combined"),
        ({"only_states": [["a", "b"], ["b", "a"]]}, "only_states.1", "repeated"),
        ({"model": None}, "model", "give a `model`"),
        ({"model.outputs.safe": "1"}, "model", "cannot be named 'safe'"),
        ({**PAIR, "structure": {"series": ["a", "b", "a"]}}, "structure.series.2", "twice"),
        ({**PAIR, "structure": {"series": ["a"]}}, "components.b", "does not use"),
        ({**PAIR, "structure": {"series": ["a", "b"]}, "depth": 1}, "structure", "independent"),
    ],
)
def test_multistate(changes, field, cause):
    with pytest.raises(InputError, match=cause) as raised:
        solve(STUDY, **changes)
    assert raised.value.field == field


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"transit": 20}, "transit", "none of the 40 h sortie"),
        ({"thresholds.abort": 170}, "thresholds", "in order"),
        ({"thresholds.abort": "90 kt"}, "thresholds.abort", "no known unit"),
        ({"performance": "sped"}, "performance", "did you mean 'speed'"),
        ({"method": "simulation", "samples": 10**6}, "samples", "limit"),
        ({"components": {**PARTS, **MANY}}, "components", "fewer `components`"),
    ],
)
def test_campaign(changes, field, cause):
    with pytest.raises(InputError, match=cause) as raised:
        solve(campaign(PARTS, "200 - 70*a"), **changes)
    assert raised.value.field == field


@pytest.mark.parametrize(
    ("count", "more"),
    [
        (22, {}),
        (40, {"depth": 8}),
        (9, {"ordered": True}),
        (19, {"common_causes": {"f": {"rate": 1, "fails": ["c0"]}}}),
    ],
)
def test_too_many_states_are_refused_on_loading(count, more):
    study = multistate(dict(list(MANY.items())[:count]), {"g": 1}, **more)
    with pytest.raises(InputError, match=r"limit .*`depth`, `tolerance` or `skip_unsafe`"):
        load_study(study)


def test_a_shared_load_does_not_delay_the_refusal():
    with pytest.raises(InputError, match="at least 549,755,813,888 states"):
        load_study(multistate(MANY, {"g": 1}), {"components.c0.failure_factor": "1 + c1"})


@pytest.mark.parametrize("more", [{"absorbing": "c0"}, {"tolerance": 1e-12}])
def test_too_many_states_that_must_be_sought_are_refused_before_any_evaluation(more):
    context = DirectContext()
    with pytest.raises(InputError, match="limit"):
        solve(multistate(MANY, {"g": 1}, **more), context)
    assert not context.asked
