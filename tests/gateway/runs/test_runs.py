import csv
import io
import json
import math

import pytest
from prometheus_client.parser import text_string_to_metric_families

from stillfly.api import RunDocument
from stillfly.client import ConflictError
from stillfly.errors import InputError, RunError
from stillfly.studies import examples
from stillfly_gateway.runs.comparison import metric_changes
from support.gateway import QUICK_SIZES, pump_study
from support.processes import wait_for

YAML = {"Content-Type": "application/yaml"}


def finished(gateway, run_id):
    return list(gateway.client.follow(run_id))[-1]


def test_a_yaml_study_gives_the_contracts_document(gateway):
    text = examples.files()["pumps"].read_text()
    answer = gateway.http.post("/v1/runs", content=text, headers=YAML)
    assert (answer.status_code, answer.json()["status"]) == (202, "queued")
    finished(gateway, answer.json()["id"])
    document = gateway.http.get(answer.headers["Location"]).json()
    RunDocument.model_validate(document)
    assert (document["id"], document["status"]) == (answer.json()["id"], "done")
    assert document["metrics"]["availability"] == pytest.approx(math.exp(-0.2), rel=1e-9)
    assert document["table_rows"]["states"] == len(document["tables"]["states"]) == 4
    brief = gateway.http.get(answer.headers["Location"], params={"tables": False}).json()
    assert (brief["tables"], brief["metrics"]) == ({}, document["metrics"])


def test_the_server_and_a_local_run_agree_exactly(gateway, run_study):
    remote = gateway.client.run("pumps", {"duration": "2 years"})
    local = run_study("pumps", {"duration": "2 years"})
    assert (remote.metrics, remote.tables, remote.units) == (
        local.metrics,
        local.tables,
        local.units,
    )


def test_a_refusal_names_its_line_and_field(gateway):
    text = examples.files()["pumps"].read_text().replace("mtbf", "mtfb")
    for route in ("/v1/validate", "/v1/runs"):
        answer = gateway.http.post(route, content=text, headers=YAML)
        error = answer.json()["error"]
        assert (answer.status_code, error["line"]) == (422, 5)
        assert error["field"] == "components.pump_b.mtfb"
        assert "did you mean 'mtbf'" in error["message"]
    assert list(gateway.client.runs()) == []


def test_the_client_sends_the_files_that_a_study_names(gateway, tmp_path):
    (tmp_path / "inner.json").write_text(json.dumps(pump_study()))
    (tmp_path / "sweep.yaml").write_text(
        "kind: sweep\nstudy: inner.json\nmethod: grid\nvary: {duration: [1000, 3000]}\n"
    )
    rows = gateway.client.run(tmp_path / "sweep.yaml").tables["designs"]
    assert [row["availability"] for row in rows] == pytest.approx([math.exp(-0.2), math.exp(-0.6)])


def test_a_run_with_no_title_is_listed_under_its_files_name(gateway, tmp_path):
    (file := tmp_path / "rig 2.json").write_text(json.dumps(pump_study()))
    run = gateway.client.run(file, {"duration": 10})
    assert gateway.client.retry(run.id).title == "rig 2"
    assert gateway.client.submit(file, {"title": "Mine"}).title == "Mine"
    assert gateway.http.post("/v1/runs", json="pumps").json()["title"] == "pumps"
    assert gateway.client.submit(pump_study()).title is None


def test_a_misspelt_filter_is_refused(gateway):
    answer = gateway.http.get("/v1/runs?stauts=failed")
    assert (answer.status_code, "did you mean 'status'" in answer.text) == (422, True)
    assert gateway.http.head("/healthz?probe=1").status_code == 200


def test_events_follow_a_run_to_its_end(gateway, gate):
    run = gateway.client.submit(gate.half_held_sweep())
    seen = []
    for summary in gateway.client.follow(run.id):
        seen.append(summary)
        if summary.progress and summary.progress.done:
            gate.open()
    assert [each.status for each in seen[-2:]] == ["running", "done"]
    assert seen[-1].created <= seen[-1].started <= seen[-1].finished


def test_pages_list_every_run_once_newest_first(gateway, gate):
    ids = [gateway.client.submit(pump_study()).id for _ in range(5)]
    for run_id in ids:
        finished(gateway, run_id)
    held = gateway.client.submit(gate.study()).id
    pages, query = [], {"limit": 2, "status": "done"}
    while query.get("before", "") is not None:
        page = gateway.http.get("/v1/runs", params=query).json()
        pages.append([run["id"] for run in page["runs"]])
        query["before"] = page["next"]
    assert pages == [ids[:2:-1], ids[2:0:-1], ids[:1]]
    assert [run.id for run in gateway.client.runs(kind="evaluate")] == [held]


def test_cancelling_frees_the_workers_and_keeps_the_rows(gateway, gate):
    client = gateway.client
    run = client.submit(gate.half_held_sweep())
    wait_for(lambda: gate.held() and client.tables(run.id) == {"designs": len(QUICK_SIZES)}, 120)
    so_far = gateway.http.get(f"/v1/runs/{run.id}/tables/designs.csv")
    assert so_far.text.count("\n") == 1 + len(QUICK_SIZES)
    assert "partial.csv" in so_far.headers["Content-Disposition"]

    assert client.cancel(run.id).status == "cancelled"
    wait_for(lambda: not gate.held() and not client.workers().queues, what="free workers")
    result = client.result(run.id)
    assert [row["flow"] for row in result.tables["designs"]] == [10 * size for size in QUICK_SIZES]
    assert (result.metrics, "32 in designs" in result.warnings[0]) == ({}, True)
    with pytest.raises(RunError, match="was cancelled"):
        client.wait(run.id)

    gate.open()
    again = client.retry(run.id)
    assert again.retry_of == run.id
    assert len(client.wait(again.id).tables["designs"]) == len(QUICK_SIZES) + 1
    with pytest.raises(ConflictError, match="already ended as done"):
        client.cancel(again.id)


def test_cancelling_spares_a_twin_run_on_another_gateway(lab, gateway, gate):
    with lab.gateway() as other:
        first, second = gateway.client.submit(gate.study()), other.client.submit(gate.study())
        held = wait_for(gate.held)
        other.client.cancel(first.id)
        wait_for(lambda: first.id not in gateway.runs.progress | other.runs.progress)
        assert gate.held() == held
        gate.open()
        assert gateway.client.wait(second.id).metrics["flow"] == 1000


def test_a_small_study_does_not_wait_for_a_long_sweep(gateway, gate):
    sweep = gateway.client.submit(gate.sweep(range(100, 400)))
    wait_for(lambda: len(gate.held()) >= 2, what="both workers to be busy")
    result = gateway.client.run(pump_study(3.21e-4))
    assert result.metrics["availability"] == pytest.approx(math.exp(-0.321))
    assert gateway.client.status(sweep.id).status == "running"
    assert sum(queue.waiting for queue in gateway.client.workers().queues if queue.served) > 0
    gateway.client.delete(sweep.id)
    wait_for(lambda: not gate.held() and not gateway.client.workers().queues, what="free workers")


def test_a_failed_run_says_why_and_can_be_retried(gateway, gate):
    (gate.folder / "broken").touch()
    run = finished(gateway, gateway.client.submit(gate.study(1)).id)
    assert run.status == "failed"
    assert "the rig is broken" in gateway.http.get(f"/v1/runs/{run.id}").json()["error"]["message"]
    assert "the rig is broken" in gateway.client.report(run.id)
    (gate.folder / "broken").unlink()
    assert gateway.client.wait(gateway.client.retry(run.id).id).metrics["flow"] == 10


def test_a_model_that_no_worker_serves_is_refused_at_once(gateway):
    with pytest.raises(RunError, match=r"no worker serves the model 'formual'.*mean 'formula'"):
        gateway.client.submit(pump_study(model={"name": "formual"}))


def test_markup_and_formulas_in_names_stay_text(gateway):
    markup, formula = "<script>alert(1)</script>", "=HYPERLINK(1)"
    states = [{"failed": [], "flow": 100, "note": formula}]
    model = {"name": "table", "states": states, "default": {"flow": -1, "note": markup}}
    run_id = gateway.client.run(pump_study(title=markup, model=model)).id
    rows = list(csv.DictReader(io.StringIO(gateway.client.table_csv(run_id, "states"))))
    assert [(row["note"], float(row["flow"])) for row in rows] == [
        (f"'{formula}", 100),
        (markup, -1),
    ]
    assert markup not in gateway.client.report(run_id)
    with pytest.raises(InputError, match="did you mean 'states'"):
        gateway.client.table_csv(run_id, "state")


def test_two_runs_are_compared(gateway):
    before, after = (gateway.client.run(pump_study(rate)).id for rate in (1e-4, 2e-4))
    comparison = gateway.client.compare(before, after)
    metrics = {metric.name: metric for metric in comparison.metrics}
    assert metrics["availability"].relative == pytest.approx(math.exp(-0.1) - 1)
    assert not metrics["nominal_flow"].changed
    changes = [(each.path, each.before, each.after) for each in comparison.study]
    assert (changes, comparison.code) == ([("components.pump.failure_rate", 1e-4, 2e-4)], [])


def test_metrics_that_cannot_be_subtracted_have_no_difference():
    before = {"metrics": {"span": 3, "mttf": "inf", "gone": 1}, "units": {"span": "m"}}
    after = {"metrics": {"span": 3, "mttf": 5.0}, "units": {"span": "ft"}}
    changes = metric_changes(before, after)
    assert [(each.changed, each.difference) for each in changes] == [(True, None)] * 3
    assert changes[0].unit == "m to ft"


def test_deleting_leaves_nothing_in_the_store(lab, gateway):
    run_id = gateway.client.run(pump_study()).id
    exported = gateway.client.export_run(run_id)
    result = gateway.client.result(run_id)
    gateway.client.delete(run_id)
    for name in ("runs", "run-studies", "run-results"):
        keys = lab.call(lab.call(lab.engine.bus.store(name)).keys())
        assert not [key for key in keys if key.startswith(run_id)]
    assert list(gateway.client.runs()) == []

    assert gateway.client.import_run(exported).id == run_id
    assert gateway.client.result(run_id) == result
    again = json.loads(gateway.client.export_run(run_id))
    assert again["run"]["imported"] > again["run"]["finished"]
    assert {**again, "run": {**again["run"], "imported": None}} == json.loads(exported)
    with pytest.raises(ConflictError):
        gateway.client.import_run(exported)


def test_a_result_larger_than_a_message_comes_back_whole(gateway):
    small = json.loads(gateway.client.export_run(gateway.client.run(pump_study()).id))
    small["run"]["id"] = small["result"]["id"] = "large"
    rows = small["result"]["tables"]["designs"] = [{"x": math.sqrt(n)} for n in range(30_000)]
    gateway.client.import_run(json.dumps(small).encode())
    assert gateway.client.result("large").tables["designs"] == rows


def test_pruning_spares_what_is_young_or_going(gateway, gate):
    client = gateway.client
    client.run(pump_study(7e-4))
    going = client.submit(gate.study())
    assert client.prune("1 day").model_dump() == {"runs": 0, "tasks": 0}
    pruned = client.prune(0)
    assert (pruned.runs, pruned.tasks > 0) == (1, True)
    assert [run.id for run in client.runs()] == [going.id]
    assert client.run(pump_study(7e-4)).provenance["tasks"]["study-multistate"]["computed"] == 1
    gate.open()
    assert client.wait(going.id).metrics["flow"] == 1000


def test_health_and_metrics(gateway, gate):
    gateway.client.run(pump_study())
    gateway.client.submit(gate.study())
    wait_for(gate.held)
    for route in ("/healthz", "/healthz?ready=true", "/readyz"):
        assert gateway.http.get(route).json() == {"status": "ok"}
    families = text_string_to_metric_families(gateway.http.get("/metrics").text)
    found = {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}
    assert found["stillfly_runs", "done"] == found["stillfly_runs", "running"] == 1
    assert found["stillfly_queue_tasks", "models", "running"] == 1
    assert found["stillfly_queue_tasks", "flight", "waiting"] == 0
    assert found["stillfly_workers",] == found["stillfly_broker_up",] == 1
    assert found["stillfly_http_request_seconds_count", "POST", "/v1/runs", "202"] == 2


def test_every_example_comes_as_text_that_the_server_accepts(gateway):
    names = [each["name"] for each in gateway.http.get("/v1/examples").json()["examples"]]
    assert names == list(examples.files())
    for name in names:
        example = gateway.http.get(f"/v1/examples/{name}").json()
        answer = gateway.http.post("/v1/validate", content=example["text"], headers=YAML)
        if example["problem"]:
            assert "runs no code" in example["problem"], name
        assert answer.is_success == (example["problem"] is None), (name, answer.text)
