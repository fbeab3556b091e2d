"""A server whose disk is full, or whose store is damaged."""

import json
import math
import os
import shutil

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from stillfly.client import DamagedError, ServerError
from stillfly.client.transfer import export_runs, import_runs
from stillfly.errors import StoreFullError
from stillfly.hosting import health
from support.disks import Disk
from support.gateway import Lab, Server, pump_study
from support.labs import Broker
from support.processes import wait_for


def get(url, path):
    return httpx.get(url + path, trust_env=False, verify=False, timeout=60)


def gauge(url, name):
    families = text_string_to_metric_families(get(url, "/metrics").text)
    return next(family.samples[0].value for family in families if family.name == name)


def says_full(home):
    try:
        health.check(home)
    except StoreFullError:
        return True
    return False


@pytest.mark.slow
@pytest.mark.parametrize("embedded", [True, False])
def test_a_full_disk_is_told_and_work_goes_on_when_there_is_room(
    processes, tmp_path, gate, gated_model, embedded
):
    arguments = ["gateway", "campaign", "models", "optimizer", "--workers", "1"]
    arguments += ["--model", f"gated={gated_model}"]
    home = tmp_path / "served"
    with Disk(home / "broker" if embedded else tmp_path / "broker") as disk:
        broker = disk.require_mount() if embedded else Broker(processes)
        writer = broker and broker.process
        environment = {"STILLFLY_NATS_URL": broker.url} if broker else {}
        with Server(home, arguments=arguments, environment=environment) as server:
            client, url = server.client, server.url
            done = client.run(pump_study())
            going = client.submit(gate.sweep([1, 100, 101]))
            wait_for(gate.held)
            assert gauge(url, "stillfly_broker_writable") == 1

            disk.fill(writer)
            wait_for(lambda: says_full(home))
            ready = get(url, "/readyz")
            assert (ready.status_code, "no room to store" in ready.text) == (503, True)
            assert gauge(url, "stillfly_broker_writable") == 0
            assert get(url, "/healthz?readable=true").is_success
            with pytest.raises(ServerError, match="no room to store"):
                client.submit(pump_study(3e-4))
            assert client.result(done.id) == done
            gate.open()
            if embedded:
                waiting = wait_for(lambda: client.status(going.id).error)
                assert "no room to store" in waiting.message

            disk.free(writer)
            if broker:
                broker.kill()
                broker.start()
            rows = client.wait(going.id).tables["designs"]
            assert [row["flow"] for row in rows] == [10, 1000, 1010]
            wait_for(lambda: get(url, "/readyz").is_success and not says_full(home))
            assert client.run(pump_study(3e-4)).metrics["availability"] == pytest.approx(
                math.exp(-0.3)
            )
            assert len(list(client.runs())) == 3


def test_pruning_makes_room_on_a_disk_that_stopped_the_broker(tmp_path):
    with Disk(tmp_path / "home", 16) as disk:
        disk.require_mount()
        with Lab(disk.folder, 1) as lab, lab.gateway() as gateway:
            client, bus = gateway.client, lab.engine.bus
            client.run(pump_study())
            lab.call(bus.results.put("large", os.urandom(4 * 2**20)))
            disk.fill()
            # A write that was on its way when the disk filled.
            lab.call(bus.nc.publish("$KV.stillfly_results.late", bytes(9000)))
            wait_for(lambda: gateway.http.get("/readyz").status_code == 503)
            assert gateway.http.post("/v1/runs", json=pump_study()).status_code == 503
            assert client.prune(0).runs == 1
            wait_for(lambda: gateway.http.get("/readyz").is_success)
            assert client.run(pump_study()).metrics["availability"] == pytest.approx(math.exp(-0.2))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A stopped store with four runs, an export of them, and their results."""
    home = tmp_path_factory.mktemp("whole")
    with Lab(home, 1) as lab, lab.gateway() as gateway:
        results = [gateway.client.run(pump_study(n * 1e-4)) for n in range(1, 5)]
        export_runs(gateway.client, home / "backup.jsonl")
    return home, {result.id: result for result in results}


@pytest.mark.parametrize("bucket", ["run-results", "run-studies", "runs"])
def test_a_cut_block_is_named_and_what_is_whole_is_exported(whole, tmp_path, bucket):
    home, results = shutil.copytree(whole[0], tmp_path / "home"), whole[1]
    (block,) = home.glob(f"broker/jetstream/*/streams/KV_stillfly_{bucket}/msgs/*.blk")
    os.truncate(block, block.stat().st_size // 2 - 7)
    with Lab(home, 1) as lab, lab.gateway() as gateway:
        client = gateway.client
        wait_for(lambda: all(run.is_finished for run in client.runs()))
        sound = {run.id for run in client.runs() if not run.damage}
        lost = results.keys() - sound
        assert sound and lost
        for run_id in lost:
            assert run_id in {loss.run for loss in client.damage()}
            with pytest.raises(DamagedError, match=f"damaged: the run {run_id} has lost its"):
                client.export_run(run_id)
        assert gauge(gateway.url, "stillfly_runs_damaged") == len(lost)

        with pytest.raises(DamagedError, match=f"only the {len(sound)} that") as raised:
            export_runs(client, tmp_path / "rest.jsonl")
        assert all(str(raised.value).count(run_id) == 1 for run_id in lost)
        lines = (tmp_path / "rest.jsonl").read_text().splitlines()
        assert {json.loads(line)["run"]["id"] for line in lines} == sound

        assert import_runs(client, home / "backup.jsonl") == (len(lost), len(sound))
        for run_id, result in results.items():
            assert client.result(run_id).tables == result.tables
        assert not any(run.damage for run in client.runs())
        assert export_runs(client, tmp_path / "all.jsonl") == 4


def test_a_changed_byte_is_named_once_it_has_been_read(whole, tmp_path):
    home, (first, *_) = shutil.copytree(whole[0], tmp_path / "home"), whole[1]
    (block,) = home.glob("broker/jetstream/*/streams/KV_stillfly_run-results/msgs/*.blk")
    block.write_bytes(block.read_bytes().replace(b"availability", b"avoidability", 1))
    with Lab(home, 0) as lab, lab.gateway() as gateway:
        with pytest.raises(DamagedError, match="only the 3 that are whole"):
            export_runs(gateway.client, tmp_path / "rest.jsonl")
        assert [run.id for run in gateway.client.runs() if run.damage] == [first]
        assert import_runs(gateway.client, home / "backup.jsonl") == (1, 3)
        assert gateway.client.damage() == []


def test_a_lost_schedule_and_a_lost_run_without_a_result_are_named(lab, gateway):
    model = {"name": "formula", "outputs": {"flow": "sqrt(-1 - pump)"}}
    failed = gateway.client.submit(pump_study(model=model)).id
    assert list(gateway.client.follow(failed))[-1].status == "failed"
    gateway.client.set_schedule("night", "pumps", "@yearly")
    for bucket in ("runs", "schedules"):
        lab.call(lab.call(lab.engine.bus.store(bucket)).delete("*"))
    with lab.gateway() as later:
        run, schedule = later.client.damage()
        assert (run.run, "night has lost its timetable" in schedule.message) == (failed, True)
        later.client.delete(failed)
        later.client.delete_schedule("night")
        wait_for(lambda: later.client.damage() == [])
