"""A multirotor's study as a user sees it: the reasons, the requirement, and the frame's drawing."""

from stillfly.studies.loader import load_study
from stillfly_flight.verdict.frame_figures import frame_figures


def test_the_requirement_decides_a_state_that_gives_up_yaw(run_study):
    strict, lenient = (
        {tuple(row["failed"]): row for row in run_study("hexacopter", keys).tables["states"]}
        for keys in ({"depth": 1}, {"depth": 1, "require": ["altitude_loss <= 10"]})
    )
    for states, verdict in ((strict, "unsafe"), (lenient, "safe")):
        assert (states["motor_1",]["verdict"], states["motor_1",]["reason"]) == ("safe", "")
        assert states["motor_5",]["verdict"] == verdict
        assert states["motor_5",]["reason"].startswith("gives up yaw")
    assert "heading not held" in strict["motor_5",]["reason"]


def test_the_report_draws_the_frame(run_study):
    result = run_study("hexacopter", {"depth": 1})
    plan, *_ = load_study("hexacopter").spec.model.figures(result)
    discs = [trace["name"] for trace in plan.data if trace.get("fill")]
    assert discs == ["safe"] * 4 + ["unsafe, gives up yaw"] * 2


def test_pairs_and_coaxial_rotors_are_drawn_by_the_rotors_that_stop():
    outcomes = {(): "safe", ("a",): "safe", ("b",): "unsafe", ("bus",): "lost"}
    stops = {(): "", ("a",): "a", ("b",): "b", ("bus",): "ac"}
    places = {"a": 1.0, "b": 1.0, "c": -1.0}
    shape = {"right_ft": 0.0, "diameter_ft": 1.0, "spin": "cw"}
    rotors = [
        {
            "failed": list(k),
            "rotor": name,
            "forward_ft": x,
            "strength": name not in stops[k],
            **shape,
        }
        for k in outcomes
        for name, x in places.items()
    ]
    states = [{"failed": list(k), "verdict": verdict} for k, verdict in outcomes.items()]
    plan, pairs = frame_figures({"rotors": rotors, "states": states})
    upper, lower, alone = (trace for trace in plan.data if trace.get("fill"))
    assert min(upper["y"]) == max(lower["y"]) == 1 and alone["name"] == "not flown"
    cells = {(x, y): t["name"] for t in pairs.data for x, y in zip(t["x"], t["y"], strict=True)}
    assert (cells["a", "c"], cells["c", "a"], cells["b", "b"]) == ("lost", "lost", "unsafe")
    assert cells["a", "b"] == "not flown"
    assert frame_figures({"states": states}) == []
