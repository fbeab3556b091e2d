"""Whole processes: `stillfly serve`, killed and stopped, and the commands that talk to it."""

import json
import math
import threading

import psutil
import pytest

from support.gateway import Server, pump_study
from support.processes import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def server(tmp_path, gated_model):
    services = ["gateway", "campaign", "models", "optimizer"]
    arguments = [*services, "--workers", "2", "--model", f"gated={gated_model}"]
    with Server(tmp_path / "served", "token", arguments=arguments) as server:
        yield server


def test_runs_and_schedules_survive_the_kill_of_everything(server, gate):
    done = server.client.run(pump_study())
    going = server.client.submit(gate.sweep([1, 100, 101]))
    schedule = server.client.set_schedule("night", "pumps", "0 0 29 2 *")
    wait_for(gate.held)
    followed = []
    events = server.client.follow(going.id)
    next(events)
    follower = threading.Thread(target=lambda: followed.extend(events), daemon=True)
    follower.start()

    accepted = server.client.submit(pump_study(5e-4))
    brokers = broker_processes(server)
    server.kill()
    for broker in brokers:
        broker.kill()
    gate.open()
    server.start()

    follower.join(120)
    assert followed[-1].status == "done"
    rows = server.client.result(going.id).tables["designs"]
    assert [row["flow"] for row in rows] == [10, 1000, 1010]
    assert server.client.wait(accepted.id).metrics["availability"] == pytest.approx(math.exp(-0.5))
    assert server.client.result(done.id) == done
    assert server.client.schedules() == [schedule]
    assert {"message": "run done", "run": going.id}.items() <= next(
        line for line in server.log() if line.get("run") == going.id
    ).items()
    assert server.stop() == 0


def broker_processes(server):
    """The nats-server that this test's server started."""
    family = psutil.Process(server.process.pid).children(recursive=True)
    found = [each for each in family if each.name() == "nats-server"]
    assert found
    return found


def test_run_on_a_server_keeps_the_command_lines_contract(server, cli, tmp_path):
    token = {"STILLFLY_TOKEN": "token"}
    ran = cli("run", "pumps", "--server", server.url, "--json", "--out", "out", env=token)
    assert ran.returncode == 0, ran.stderr
    assert json.loads(ran.stdout)["metrics"]["availability"] == pytest.approx(math.exp(-0.2))
    assert (tmp_path / "out" / "states.csv").is_file()
    refused = cli("runs", "--server", server.url)
    assert (refused.returncode, "STILLFLY_TOKEN" in refused.stderr) == (2, True)
    server.stop()
    absent = cli("runs", "--server", server.url, env=token)
    assert (absent.returncode, absent.stderr.startswith("error: no answer from")) == (1, True)
