"""Trees whose exact diagram does not fit, and the orders that make it fit."""

import random

import numpy as np
import pytest

from stillfly.result import Result
from stillfly.studies.loader import load_study
from stillfly_reliability.fault_tree.bdd import bounds, construct, cutsets, minimal
from stillfly_reliability.fault_tree.bdd.logic import Logic
from stillfly_reliability.fault_tree.run import analyse
from support.trees import solve, study

EVENTS = 12
STATES = (np.arange(2**EVENTS) >> np.arange(EVENTS)[:, None] & 1).astype(float)


def random_logic(seed, negation):
    """Gates that share their inputs, the top's literal, and its value in each of `STATES`."""
    pick, logic = random.Random(seed), Logic(EVENTS)
    truth = {logic.event(e): STATES[e] > 0 for e in range(EVENTS)}
    for _ in range(25):
        inputs = pick.sample(list(truth), pick.choice([2, 3, 3]))
        signs = [negation and pick.random() < 0.2 for _ in inputs]
        count = sum((truth[x] ^ sign).astype(int) for x, sign in zip(inputs, signs, strict=True))
        inputs = [x ^ sign for x, sign in zip(inputs, signs, strict=True)]
        if negation and pick.random() < 0.2:
            truth[top := logic.odd_of(inputs)] = count % 2 == 1
        else:
            least = pick.randint(1, len(inputs))
            truth[top := logic.at_least(least, inputs)] = count >= least
    last = list(truth)[-5:]
    top = logic.at_least(3, last)
    return logic, top, sum(truth[x].astype(int) for x in last) >= 3


@pytest.mark.parametrize("negation", [False, True])
def test_the_bounds_enclose_the_tree_in_every_state(monkeypatch, negation):
    monkeypatch.setattr(bounds, "LEAST_KEPT", 6)
    apart = 0
    for seed in range(8):
        logic, top, truth = random_logic(seed, negation)
        sign = seed & negation
        upper = construct.construct(logic, top ^ sign, 5, lambda: np.full(EVENTS, 0.1))
        above, below = upper.probability(STATES), (upper.lower or upper).probability(STATES)
        assert np.all(below <= truth ^ bool(sign)) and np.all(truth ^ bool(sign) <= above)
        apart += below.any() and not above.all() and np.any(below < above)
    assert apart >= 4


def test_every_candidate_order_gives_the_same_function(monkeypatch):
    candidates = construct.orders.candidates
    monkeypatch.setattr(construct, "QUICK_NODES", -(10**9))
    monkeypatch.setattr(construct, "_build", refusing_quick(construct._build))
    for seed in range(8):
        monkeypatch.setattr(construct.orders, "candidates", lambda *a: [candidates(*a)[seed % 4]])  # noqa: B023
        logic, top, truth = random_logic(seed, negation=True)
        assert np.array_equal(construct.construct(logic, top, 10**5).probability(STATES), truth)


def refusing_quick(build):
    return lambda *given: build(*given) if given[3] > 0 else 0


@pytest.mark.parametrize("bits", [3, 240])
def test_cut_sets_under_negation_are_the_minimal_failing_states(monkeypatch, bits):
    monkeypatch.setattr(minimal, "_SIGNATURE_BITS", bits)
    for seed in range(12):
        logic, top, truth = random_logic(seed, negation=True)
        smallest = []
        for state in np.flatnonzero(truth).tolist():
            if not any(state & each == each for each in smallest):
                smallest.append(state)
        sets = cutsets.minimal_cut_sets(construct.construct(logic, top, 10**5), 10**5)
        found = cutsets.likeliest(sets, np.full(EVENTS, 0.1))
        assert sorted(sum(1 << event for event in each) for each in found) == smallest


def test_counting_under_negation_has_a_limit():
    logic = Logic(EVENTS)
    events = list(map(logic.event, range(EVENTS)))
    top = logic.all_of([logic.at_least(3, events), logic.odd_of(events)])
    diagram = construct.construct(logic, top, 1000)
    assert minimal.minimal_solutions(diagram, [diagram.root], max_steps=1000) is not None
    assert minimal.minimal_solutions(diagram, [diagram.root], max_steps=2) is None


def grid(size, event):
    """Every pair of neighbours on a torus."""
    cells = [(i, j) for i in range(size) for j in range(size)]
    pairs = [
        [f"{i}_{j}", f"{(i + d) % size}_{(j + 1 - d) % size}"] for i, j in cells for d in (0, 1)
    ]
    return study({"cut_sets": pairs}, {f"{i}_{j}": event for i, j in cells})


def test_a_tree_past_the_node_limit_gives_bounds_and_leads_with_the_upper(monkeypatch):
    monkeypatch.setattr(bounds, "LEAST_KEPT", 150)
    exact = solve(grid(5, 0.01), tables=False).metrics["probability"]
    spec = load_study(grid(5, 0.01), {"max_nodes": 500, "reliability_level": exact / 2}).spec
    outcome = analyse(spec)
    metrics = outcome.metrics
    assert 0.8 * exact < metrics["probability_lower_bound"] < exact
    assert exact < metrics["probability"] == metrics["probability_upper_bound"] < 20 * exact
    assert metrics["minimal_cut_sets"] is None and not metrics["meets_level"]
    assert "upper bound" in " ".join(outcome.warnings) and "importance" not in outcome.tables
    result = Result("id", "fault-tree", metrics=metrics, tables=outcome.tables)
    assert spec.report(result).headline.startswith("The top event has probability at most")


def test_the_bounds_hold_over_the_evidence():
    tree = grid(5, 0.01)
    tree["events"]["0_0"] = {"probability": {"low": 0.001, "high": 0.2}}
    exact = solve(tree, tables=False).metrics
    loose = solve(tree, {"max_nodes": 500}, tables=False).metrics
    assert loose["lower_mean"] < exact["lower_mean"] < exact["upper_mean"] < loose["probability"]
