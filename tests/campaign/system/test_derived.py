"""Failures that follow from others."""

import math

import numpy as np
import pytest

from stillfly.errors import InputError
from stillfly.language.formula import Formula
from stillfly.studies.states import Evaluation
from support.markov import DirectContext, by_state, multistate, solve

PARTS = {name: {"failure_rate": 1e-3} for name in ("bus_a", "bus_b", "servo")}
WIRING = {"dark": {"when": "bus_a and bus_b"}, "dead": {"when": "servo or dark"}}
Q = -math.expm1(-0.1)


class CountingFlights(DirectContext):
    """Stands in for the flights: an aircraft with two effects is lost."""

    def evaluate(self, model, states):
        self.asked += [states.failed(row) for row in range(len(states))]
        lost = np.count_nonzero(states.order, axis=1) > 1
        return Evaluation(dict.fromkeys(model.output_names(), 1.0 * lost), lost, lost)


def flown(components, derived):
    model = {"name": "flight", "aircraft": "king-air-200"}
    keys = {"components": components, "derived": derived, "model": model, "duration": 100}
    return {"kind": "multistate", **keys}


def test_a_model_and_a_requirement_use_derived_failures():
    for outputs, require in (({"ok": "1 - dead"}, "ok >= 1"), ({"ok": "1"}, "dead <= 0")):
        outcome = solve(multistate(PARTS, outputs, [require], derived=WIRING))
        assert outcome.metrics["availability"] == pytest.approx((1 - Q) * (1 - Q * Q))
    assert by_state(outcome, "derived")["bus_a", "bus_b"] == ["dark", "dead"]


def test_a_table_leaves_out_the_parts_that_it_never_names():
    rows = [{"failed": [], "ok": 1}, {"failed": "dead", "ok": 0}]
    study = multistate(PARTS, {}, ["ok >= 1"], derived=WIRING)
    outcome = solve(study, model={"name": "table", "states": rows})
    assert outcome.metrics["availability"] == pytest.approx((1 - Q) * (1 - Q * Q))


def test_a_derived_failure_follows_the_one_that_brought_it_on():
    model = {"name": "formula", "outputs": {"place": "order_dark", "last": "order_servo"}}
    keys = {"components": PARTS, "derived": WIRING, "model": model}
    outcome = solve({"kind": "evaluate", **keys, "failed": ["bus_b", "bus_a", "servo"]})
    assert outcome.metrics == {"place": 3, "last": 5}


def test_states_with_the_same_effects_are_flown_once():
    parts = PARTS | {"cable": {"failure_rate": 1e-3, "effect": {"floating": "rudder"}}}
    wiring = WIRING | {"dead": {**WIRING["dead"], "effect": {"floating": "rudder"}}}
    context = CountingFlights()
    outcome = solve(flown(parts, wiring), context)
    assert context.asked == [[], ["cable"], ["cable", "dead"]]
    assert outcome.metrics["loss_probability"] == pytest.approx(Q * (1 - (1 - Q) * (1 - Q * Q)))


def test_a_failure_that_does_nothing_to_the_aircraft_is_refused():
    with pytest.raises(InputError, match=r"derived\.dead\.effect: say what"):
        solve(flown(PARTS, WIRING))


@pytest.mark.parametrize(
    ("derived", "message"),
    [
        ({"x": {"when": "bus_c"}}, "unknown name 'bus_c'"),
        ({"x": {"when": "y"}, "y": {"when": "servo"}}, "defined above"),
        ({"x": {"when": "x or servo"}}, "defined above"),
        ({"servo": {"when": "bus_a"}}, "a name of its own"),
        ({"x": {"when": "not servo"}}, "holds with nothing failed"),
        ({"x": {"when": "0"}}, "names no failure"),
        ({"x": {"when": "sqrt(-servo)"}}, "no value in the state 'servo'"),
    ],
)
def test_bad_wiring_is_refused(derived, message):
    with pytest.raises(InputError, match=message):
        solve(multistate(PARTS, {"ok": "1"}, derived=derived))


def test_one_known_side_may_settle_a_formula():
    values = {"a": np.array([0, 1, np.nan]), "b": np.nan}
    np.testing.assert_equal(Formula("a and b < 0").as_far_as_known(values), [0, np.nan, np.nan])
    np.testing.assert_equal(Formula("a or b < 0").as_far_as_known(values), [np.nan, 1, np.nan])
