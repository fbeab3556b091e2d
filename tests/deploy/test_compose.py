"""Each Compose service's own command and environment, as a process, with studies run through."""

import math
import re
import shlex
import socket
import ssl

import pytest

from support.deployment import DEPLOY, ROOT, Lab, compose_file
from support.gateway import pump_study

pytestmark = pytest.mark.slow

SERVICES = compose_file()["services"]
WORKERS = ["flight", "models", "campaign", "reliability", "optimizer"]


def start(lab, name):
    service = SERVICES[name]
    for volume in service["volumes"]:
        source, target = volume.split(":")[:2]
        bound = source.startswith(".")
        lab.mount(
            name, target, [*(ROOT / source).iterdir()] if bound else lab.folder / "v" / source
        )
    return lab.start(name, service["command"], service.get("environment", {}))


def wait_until_healthy(lab, name, pause):
    lab.wait(name, lambda: lab.succeeds(name, SERVICES[name]["healthcheck"]["test"][1:]), pause)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("compose")) as lab:
        assert start(lab, "secrets").wait() == 0, lab.log("secrets")
        start(lab, "nats")
        wait_until_healthy(lab, "nats", 0.1)
        names = [name for name in SERVICES if name not in lab.processes]
        for name in names:
            start(lab, name)
        for name in names:
            wait_until_healthy(lab, name, 2)
        yield lab


@pytest.fixture
def client(lab):
    with lab.client((lab.folder / "v/gateway-secrets/token").read_text()) as client:
        yield client


def test_a_sweep_passes_through_optimizer_campaign_and_models(lab, client):
    rates = [1e-4, 3e-4]
    vary = {"components.pump.failure_rate": rates}
    sweep = {"kind": "sweep", "study": pump_study(1e-4), "vary": vary, "method": "grid"}
    found = [row["availability"] for row in lab.run(client, sweep)["tables"]["designs"]]
    assert found == pytest.approx([math.exp(-1000 * rate) for rate in rates])


def test_reliability_and_flight_answer(lab, client):
    events = {"a": {"probability": 0.1}, "b": {"probability": 0.2}}
    tree = {"kind": "fault-tree", "top": "g", "gates": {"g": {"or": ["a", "b"]}}, "events": events}
    assert lab.run(client, tree)["metrics"]["probability"] == pytest.approx(0.28)
    model = {"name": "flight", "aircraft": "king-air-200"}
    flown = lab.run(client, {"kind": "evaluate", "model": model, "components": {}, "failed": []})
    assert flown["metrics"]["specific_excess_power"] > 0


def test_the_gateway_wants_its_token_and_the_broker_its_password(lab):
    with lab.client("wrong") as stranger:
        assert stranger.get("/v1/runs").status_code == 401
    trust = ssl.create_default_context(cafile=lab.folder / "v/worker-secrets/ca.pem")
    trust.verify_flags |= ssl.VERIFY_X509_STRICT
    with socket.create_connection(("127.0.0.1", lab.ports["nats", "4222"]), timeout=30) as plain:
        assert b'"tls_required":true' in plain.recv(4096)
        with trust.wrap_socket(plain, server_hostname="nats") as secure:
            secure.sendall(b'CONNECT {"user":"worker","pass":"wrong"}\r\nPING\r\n')
            assert b"Authorization Violation" in secure.recv(4096)


def join_from_slurm(lab):
    lab.mount("slurm", "/secrets/worker", lab.folder / "v/worker-secrets")
    job = {"SLURM_JOB_ID": "1", "SLURM_CPUS_PER_TASK": "1", "TMPDIR": "/tmp"}
    script = (DEPLOY / "slurm/workers.sbatch").read_text()
    return lab.start(
        "slurm", ["bash", "-c", script, "job", "tls://nats:4222", "/secrets/worker"], job
    )


def join_from_systemd(lab):
    lab.mount("systemd", "/secrets/worker", lab.folder / "v/worker-secrets")
    unit = (DEPLOY / "systemd/stillfly-worker.service").read_text()
    unit = unit.replace("%d", "/secrets/worker").replace("%S", "/var/lib")
    settings = dict(re.findall(r"^Environment=(\w+)=(.*)", unit, re.M))
    command = shlex.split(re.search(r"^ExecStart=/opt/stillfly/bin/(.*)", unit, re.M)[1])
    return lab.start("systemd", command, {**settings, "STILLFLY_NATS_URL": "tls://nats:4222"})


@pytest.mark.parametrize(("join", "rate"), [(join_from_slurm, 5e-4), (join_from_systemd, 6e-4)])
def test_containers_stop_cleanly_and_a_joined_machine_takes_over(lab, client, join, rate):
    for name in WORKERS:
        lab.processes[name].terminate()
    assert [lab.processes[name].wait(60) for name in WORKERS] == [0] * len(WORKERS)
    assert not lab.succeeds("flight", SERVICES["flight"]["healthcheck"]["test"][1:])
    machine = join(lab)
    result = lab.run(client, pump_study(rate))
    assert result["metrics"]["availability"] == pytest.approx(math.exp(-1000 * rate))
    machine.terminate()
    assert machine.wait(60) == 0
