"""Point probabilities: the top, cut sets and importance."""

import itertools
import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stillfly.errors import InputError, RunError
from stillfly_reliability.fault_tree.bdd import construct, cutsets
from support.trees import by, chance, failing_states, random_gates, solve, study, subsets

EVENTS = {"a": 0.1, "b": 0.25, "c": 0.3, "d": 0.45, "e": 0.6, "f": 0.07}


def close(value):
    return pytest.approx(value, rel=1e-10, abs=1e-14)


def prime_implicants(states):
    """Products, as (failed, working), that imply the top and have no literal to spare."""
    implicants = {(failed, frozenset(EVENTS) - failed) for failed in states}
    for name in EVENTS:
        implicants |= {
            (failed - {name}, working)
            for failed, working in implicants
            if name in failed and (failed - {name}, working | {name}) in implicants
        }
    return [
        (failed, working)
        for failed, working in implicants
        if all((failed - {n}, working - {n}) not in implicants for n in failed | working)
    ]


@settings(max_examples=150)
@given(st.booleans().flatmap(lambda coherent: random_gates(list(EVENTS), coherent)))
def test_every_result_equals_that_of_trying_all_states(gates):
    outcome = solve(study(gates["top"], EVENTS, gates=gates, prime_implicants=True))
    states = failing_states(gates, EVENTS)
    minimal = [each for each in states if not any(other < each for other in states)]
    top = chance(states, EVENTS)
    assert outcome.metrics["probability"] == close(top)
    assert outcome.metrics["minimal_cut_sets"] == len(minimal)
    assert outcome.metrics["prime_implicants"] == len(prime_implicants(states))
    listed = [frozenset(row["events"]) for row in outcome.tables.get("cut_sets", [])]
    assert sorted(listed, key=sorted) == sorted(minimal, key=sorted)
    for row in outcome.tables.get("cut_set_orders", []):
        assert row["cut_sets"] == sum(len(each) == row["order"] for each in minimal)
    for row in outcome.tables.get("importance", []) if top else []:
        name = row["event"]
        failed, working = (chance(states, EVENTS | {name: fixed}) for fixed in (1, 0))
        assert row["birnbaum"] == close(failed - working)
        assert row["criticality"] == close((top - working) / top)
        assert row["risk_achievement_worth"] == close(failed / top)
        assert row["risk_reduction_worth"] == close(top / working if working else math.inf)
        if row["fussell_vesely"] is not None:
            held = [s for s in states if any(name in cut and cut <= s for cut in minimal)]
            assert row["fussell_vesely"] == close(chance(held, EVENTS) / top)


@given(random_gates(list(EVENTS), coherent=True))
def test_the_likeliest_are_listed_and_the_rare_event_sum_is_over_all(gates):
    rare = {name: p / 100 for name, p in EVENTS.items()}
    outcome = solve(
        study(gates["top"], rare, gates=gates, listed_cut_sets=2, approximation="rare-event")
    )
    states = failing_states(gates, rare)
    minimal = [each for each in states if not any(other < each for other in states)]
    products = sorted((math.prod(rare[name] for name in cut) for cut in minimal), reverse=True)
    assert [row["probability"] for row in outcome.tables.get("cut_sets", [])] == close(products[:2])
    assert outcome.metrics["probability"] == close(sum(products))


@pytest.mark.parametrize(
    ("k", "n", "expected"), [(2, 3, 0.104), (2, 4, 0.1808), (3, 4, 0.0272), (4, 4, 0.0016)]
)
def test_k_of_n_counts_failures(k, n, expected):
    events = dict.fromkeys("abcd"[:n], 0.2)
    assert solve(study({"atleast": k, "of": list(events)}, events)).metrics["probability"] == close(
        expected
    )


def test_an_event_in_every_cut_set_has_infinite_worth_in_strict_json(run_study):
    gate = {"or": [{"and": ["a", "b"]}, {"and": ["a", "c"]}]}
    result = run_study(study(gate, {"a": 0.1, "b": 0.3, "c": 0.7}))
    rows = by("event", result.tables["importance"])
    assert rows["a"]["risk_reduction_worth"] == math.inf
    assert rows["b"]["fussell_vesely"] == close(0.03 / 0.079)
    document = json.loads(result.to_json(), parse_constant=pytest.fail)
    assert document["tables"]["importance"][0]["risk_reduction_worth"] == "inf"


def test_a_tree_of_one_event_and_a_top_that_is_always_true():
    alone = solve({"kind": "fault-tree", "events": {"a": {"probability": 0.2}}})
    assert alone.tables["importance"][0]["risk_achievement_worth"] == close(5)
    for gate in ({"or": ["a", {"not": "a"}]}, {"or": ["a", "on"]}, {"or": ["on"]}):
        outcome = solve(study(gate, {"a": 0.2}, house_events={"on": True}, monte_carlo=True))
        assert outcome.metrics["probability"] == outcome.metrics["monte_carlo_mean"] == 1


def test_not_takes_one_input_bare_or_in_a_list():
    assert solve(study({"not": [1]}, {"1": 0.25})).metrics["probability"] == 0.75
    with pytest.raises(InputError, match="use nor or nand"):
        solve(study({"not": ["a", "b"]}, EVENTS))


def test_a_tree_is_swept(run_study):
    tree = study({"and": ["a", "b"]}, {"a": {"sources": [{"low": 0, "high": 0.1}]}, "b": 0.5})
    vary = {"events.a.sources.0.high": [0.2, 0.4]}
    result = run_study({"kind": "sweep", "study": tree, "vary": vary, "method": "grid"})
    assert [row["upper_mean"] for row in result.tables["designs"]] == [0.1, 0.2]


def test_a_chosen_top_ignores_the_gates_above_it():
    tree = study({"or": ["both", "c"]}, EVENTS, gates={"both": {"and": ["a", "b"]}})
    assert solve(tree, {"top": "both"}).metrics["probability"] == close(0.025)


def test_a_rare_negation_of_a_near_certain_gate_keeps_its_digits():
    events = {f"e{i}": 0.999 for i in range(10)}
    outcome = solve(study({"and": ["a", {"nor": list(events)}]}, events | {"a": 0.5}))
    assert outcome.metrics["probability"] == pytest.approx(0.5e-30, rel=1e-9, abs=0)


def test_cut_sets_as_input_share_their_events():
    events = {name: {"probability": p} for name, p in EVENTS.items()}
    sets = [["a", "b"], ["a", "c"], ["a", "b", "d"]]
    outcome = solve({"kind": "fault-tree", "cut_sets": sets, "events": events})
    assert outcome.metrics["probability"] == close(0.1 * (1 - 0.75 * 0.7))
    assert outcome.metrics["minimal_cut_sets"] == 2
    assert "Nothing uses e, f." in outcome.warnings


def test_cut_sets_are_counted_without_listing_or_are_skipped():
    events = {f"{i}_{j}": 0.01 * (j + 1) for i in range(20) for j in range(5)}
    tree = study({"and": [{"or": [f"{i}_{j}" for j in range(5)]} for i in range(20)]}, events)
    outcome = solve(tree)
    assert outcome.metrics["minimal_cut_sets"] == 5**20
    assert outcome.tables["cut_sets"][0]["events"] == [f"{i}_4" for i in range(20)]
    skipped = solve(tree, {"cut_sets": False})
    assert "minimal_cut_sets" not in skipped.metrics
    assert skipped.metrics["probability"] == outcome.metrics["probability"]


def test_fussell_vesely_falls_back_to_a_stated_upper_bound(monkeypatch):
    tree = study({"atleast": 3, "of": list(EVENTS)}, EVENTS)
    exact = by("event", solve(tree).tables["importance"])
    monkeypatch.setattr(cutsets, "MAX_UNION_STEPS", 1)
    outcome = solve(tree)
    assert any("upper bound" in warning for warning in outcome.warnings)
    for row in outcome.tables["importance"]:
        assert (
            row["criticality"]
            <= exact[row["event"]]["fussell_vesely"]
            <= row["fussell_vesely"] + 1e-12
        )


def test_a_chain_of_thousands_of_gates_needs_no_recursion():
    gates = {f"g{i}": {"or": [f"e{i}", f"g{i + 1}"]} for i in range(3000)} | {
        "g3000": {"or": [False]}
    }
    tree = study({"or": ["g0"]}, {f"e{i}": 1e-4 for i in range(3000)}, gates=gates)
    assert solve(tree, tables=False).metrics["probability"] == close(1 - (1 - 1e-4) ** 3000)


def tangle(size):
    """Every pair of a grid's neighbours: no variable order keeps its diagram small."""
    cells = list(itertools.product(range(size), repeat=2))
    pairs = [
        [f"{i}_{j}", f"{(i + di) % size}_{(j + 1 - di) % size}"] for i, j in cells for di in (0, 1)
    ]
    return study({"cut_sets": pairs}, {f"{i}_{j}": 0.1 for i, j in cells})


def test_what_needs_the_exact_diagram_stops_past_the_node_limit_and_says_what_to_do():
    with pytest.raises(RunError, match=r"more than 2,000 nodes\. Raise max_nodes"):
        solve(tangle(9), {"max_nodes": 2000, "prime_implicants": True})


def test_a_later_round_gives_the_same_answer(monkeypatch):
    first = solve(tangle(5), tables=False).metrics
    monkeypatch.setattr(construct, "QUICK_NODES", 0)
    monkeypatch.setattr(construct, "ROUNDS", ((100, 4), (200, 2), (None, 1)))
    assert solve(tangle(5), tables=False).metrics == pytest.approx(first, rel=1e-12)


def test_results_repeat_to_the_last_digit():
    assert solve(tangle(5)) == solve(tangle(5))


@pytest.mark.parametrize(
    ("event", "keys", "expected"),
    [
        ({"failure_rate": "1/5000 h"}, {}, 1 - math.exp(-0.2)),
        ({"mtbf": "5,000 h"}, {}, 1 - math.exp(-0.2)),
        ({"mtbf": 5000}, {"rate_model": "linear"}, 0.2),
        ({"failure_rate": 1e-3, "repair_rate": 3e-3}, {}, 0.25 * (1 - math.exp(-4))),
    ],
)
def test_rates_act_for_the_duration(event, keys, expected):
    metrics = solve(study({"or": ["a"]}, {"a": event}, duration=1000, **keys)).metrics
    assert metrics["probability"] == close(expected)
    assert metrics["failure_rate"] == close(1e-3 if "repair_rate" in event else 2e-4)


def test_a_branch_that_no_gate_names_is_pointed_out():
    gates = {"forgotten": {"and": ["b", "c"]}}
    tree = study({"or": ["a"]}, dict.fromkeys("abc", 0.1), gates=gates)
    assert solve(tree).warnings == ["Nothing uses forgotten."]
    step = {"name": "join it", "gates": {"top": {"or": ["a", "forgotten"]}}}
    assert not solve(tree, {"improvement.steps": [step]}).warnings


def test_a_candidate_or_a_step_gets_the_assumed_duration_too():
    worn = {"expression": {"exponential": [1e-5, {"system-mission-time": []}]}}
    choice = {"choose": {"candidates": {"only": worn}, "weights": {"probability": 1}}}
    path = {"steps": [{"name": "swap", "events": {"a": worn}}]}
    for metric, tree in {
        "probability": study({"or": ["a"]}, {"a": choice}),
        "improved_probability": study({"or": ["a"]}, {"a": 0.5}, improvement=path),
    }.items():
        outcome = solve(tree)
        assert outcome.metrics[metric] == close(-math.expm1(-0.0876))
        assert "8,760 h is assumed" in outcome.warnings[0]


def test_an_assumed_duration_and_a_poor_approximation_are_pointed_out():
    assert "1 h is assumed" in solve(study({"or": ["a"]}, {"a": {"mtbf": 10}})).warnings[0]
    outcome = solve(study({"or": ["a", "b"]}, {"a": 0.7, "b": 0.7}, approximation="rare-event"))
    assert outcome.metrics["probability"] == 1
    assert "exact probability is 0.91" in outcome.warnings[0]


@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("beta-factor", [0.2], [0.8, 0, 0.2]),
        ("mgl", [0.2, 0.1], [0.8, 0.2 * 0.9 / 2, 0.2 * 0.1]),
        ("alpha-factor", [0.7, 0.2, 0.1], [0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4]),
        ("phi-factor", [0.7, 0.2, 0.1], [0.7, 0.2, 0.1]),
    ],
)
def test_common_cause_models(model, factors, shares):
    group = {"model": model, "members": list("abc"), "factors": factors, "probability": 0.1}
    outcome = solve(study({"atleast": 2, "of": list("abc")}, {}, common_cause={"pumps": group}))
    causes = {each: 0.1 * shares[len(each) - 1] for each in subsets("abc") if each}
    states = [state for state in subsets(causes) if len(frozenset().union(*state)) >= 2]
    assert outcome.metrics["probability"] == close(chance(states, causes))
    assert "pumps[a, b, c]" in by("event", outcome.tables["importance"])


GOOD = """\
kind: fault-tree
top: loss
gates:
  loss: {or: [battery, control]}
  control:
    and:
      - servo
      - link
events:
  battery: {probability: 1e-3}
  servo: {failure_rate: 2e-4}
  link:
    sources:
      - {focal: [{low: 0.001, high: 0.002, mass: 1}]}
"""
GROUP = "common_cause: {g: {members: [%s], factors: [%s], probability: 0.1}}\nevents:"


@pytest.mark.parametrize(
    ("old", "new", "line", "field", "words"),
    [
        ("- link", "- loss", 8, "gates.control.and.1", "cycle: loss > control > loss"),
        ("- servo", "- sevro", 7, "gates.control.and.0", "did you mean 'servo'"),
        ("1e-3", "1.5", 10, "events.battery.probability", "less than or equal to 1"),
        ("1e-3", "-0.1", 10, "events.battery.probability", "greater than or equal to 0"),
        ("mass: 1", "mass: 0.9", 14, "events.link.sources.0.focal", "sum to 0.9, not 1"),
        ("    and:", "    priority-and:", 6, "gates.control.priority-and", "order of failures"),
        ("top: loss", "top: los", 2, "top", "did you mean 'loss'"),
        ("{probability: 1e-3}", "{cost: 3}", 10, "events.battery", "say how likely"),
        ("2e-4}", "2e-4, mtbf: 3}", 11, "events.servo.mtbf", "only one of"),
        ("{or:", "{atleast: 3, of:", 4, "gates.loss.atleast", "only 2 inputs"),
        ("{or: [battery,", "{xor: [control,", 4, "gates.loss.xor", "listed twice"),
        ("  battery:", "  control:", 10, "events.control", "both a gate and an event"),
        ("probability: 1e-3", "expression: {mul: [2, 3]}", 10, "events.battery.expression", "is 6"),
        ("probability: 1e-3", "expression: rate", 10, "events.battery.expression", "not defined"),
        ("events:", "parameters: {x: y, y: x}\nevents:", 9, "parameters.x", "cycle"),
        ("events:", "parameters: {1: 0.5}\nevents:", 9, "parameters.1", "as a number"),
        ("- link", "- 1.10", 8, "gates.control.and.1", "needs quotes"),
        ("events:", GROUP % ("servo, x", 0.1), 12, "events.servo.failure_rate", "its group 'g'"),
        ("events:", GROUP % ("x, y", 1.5), 9, "common_cause.g.factors", "must be 0 to 1"),
    ],
)
def test_a_fault_in_the_tree_is_named_by_line_and_field(tmp_path, old, new, line, field, words):
    (tmp_path / "tree.yaml").write_text(GOOD.replace(old, new))
    with pytest.raises(InputError, match=words) as caught:
        solve(tmp_path / "tree.yaml")
    assert (caught.value.line, caught.value.field) == (line, field)
