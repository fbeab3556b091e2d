"""What an earlier version stored, this one opens. tests/fixtures/write_store.py makes a store."""

import json
import math
import tarfile
from datetime import UTC, datetime
from pathlib import Path

import pytest

from stillfly.client import ConflictError
from stillfly.client.transfer import import_runs
from support.gateway import Clock, Lab, pump_study
from support.processes import wait_for

STORES = sorted((Path(__file__).parents[2] / "fixtures").glob("store-*.tar.xz"))
assert STORES


@pytest.mark.parametrize("store", STORES, ids=lambda path: path.name)
def test_an_old_store_opens_and_its_work_goes_on(store, tmp_path):
    with tarfile.open(store) as archive:
        archive.extractall(tmp_path, filter="data")
    clock = Clock()
    clock.now = datetime(2026, 1, 7, 9, tzinfo=UTC)
    with Lab(tmp_path) as lab, lab.gateway(clock=clock) as gateway:
        client = gateway.client
        runs = {run.title.strip(): run for run in client.runs()}
        done = client.result(runs["done"].id)
        assert done.metrics["availability"] == pytest.approx(math.exp(-0.2))
        assert [row["flow"] for row in done.tables["states"]] == [100, 40]
        assert "could not be made" not in client.report(done.id)
        assert len(client.study(runs["large"].id)["title"]) > 600_000
        assert (runs["failed"].status, "flow" in runs["failed"].error.message) == ("failed", True)
        # Later stores also hold a run of each of several kinds, and what was read of them then.
        kept = tmp_path / "results.json"
        for stored in json.loads(kept.read_text()) if kept.exists() else ():
            assert client.result(stored["id"]).to_dict(files=True) == stored
            assert "could not be made" not in client.report(stored["id"])
        resumed = client.wait(runs["unfinished"].id)
        assert resumed.metrics["availability"] == pytest.approx(math.exp(-0.3))
        assert client.wait(client.retry(done.id).id).metrics["availability"] == pytest.approx(
            math.exp(-0.2)
        )

        wait_for(lambda: client.schedule("night").last.previous, what="the missed tick's run")
        made_up, first = client.schedule_history("night")
        assert (made_up.trigger, made_up.status, made_up.previous) == ("made-up", "done", first.run)
        assert client.schedule("night").next_due == datetime(2026, 1, 7, 21, tzinfo=UTC)

        client.delete(done.id)
        assert import_runs(client, tmp_path / "runs.jsonl") == (1, 0)
        assert client.result(done.id) == done


def test_a_record_from_a_later_version_is_left_alone(lab, gateway):
    known = gateway.client.run(pump_study()).id
    store, later = lab.call(lab.engine.bus.store("runs")), json.dumps({"format": 2}).encode()
    lab.call(store.put("later", later))
    assert [run.id for run in gateway.client.runs()] == [known]
    with pytest.raises(ConflictError, match="later Stillfly"):
        gateway.client.delete("later")
    gateway.client.prune(0, tasks=False)
    assert lab.call(store.get("later")).value == later
