"""Brokers that the user runs: credentials, TLS, a full store, and other versions of the code."""

import asyncio
import json
import os
import random
import shutil
import subprocess
from pathlib import Path

import pytest

import stillfly
from stillfly.engine.node import Engine
from support.labs import Broker, save, study_of
from support.processes import free_port


@pytest.mark.slow
def test_a_wrong_token_or_an_absent_broker_is_an_error_that_keeps_secrets(cli, processes):
    broker = Broker(processes, authorization={"token": "right"})
    url = broker.url.replace("//", "//hunter2@")
    for env, cause in (
        ({"STILLFLY_NATS_URL": url}, "refused the connection"),
        ({"STILLFLY_NATS_URL": f"nats://127.0.0.1:{free_port()}"}, "cannot be reached"),
    ):
        done = cli("run", "pumps", env=env)
        assert (done.returncode, cause in done.stderr) == (1, True), done.stderr
        assert "hunter2" not in done.stderr
        assert "Traceback" not in done.stderr
    assert (
        cli(
            "run", "pumps", env={"STILLFLY_NATS_URL": broker.url, "STILLFLY_NATS_TOKEN": "right"}
        ).returncode
        == 0
    )


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_tls_with_a_client_certificate_and_a_password(cli, processes, tmp_path):
    cert, key = str(tmp_path / "cert.pem"), str(tmp_path / "key.pem")
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test"
    extension = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(
        [*request.split(), *extension, "-out", cert, "-keyout", key],
        check=True,
        capture_output=True,
    )
    tls = {"cert_file": cert, "key_file": key, "ca_file": cert, "verify": True}
    broker = Broker(processes, tls=tls, authorization={"user": "lab", "password": "secret"})
    (tmp_path / "password").write_text("secret\n")
    env = {
        "STILLFLY_NATS_URL": broker.url.replace("nats:", "tls:"),
        "STILLFLY_NATS_USER": "lab",
        "STILLFLY_NATS_PASSWORD_FILE": str(tmp_path / "password"),
        "STILLFLY_NATS_CERT": cert,
        "STILLFLY_NATS_KEY": key,
    }
    assert "CERTIFICATE_VERIFY_FAILED" in cli("run", "pumps", env=env).stderr
    assert cli("run", "pumps", env={**env, "STILLFLY_NATS_CA": cert}).returncode == 0


def test_a_broker_without_tls_gets_no_credentials_when_tls_was_asked_for(cli, processes):
    broker = Broker(processes)
    done = cli("run", "pumps", env={"STILLFLY_NATS_URL": broker.url.replace("nats:", "tls:")})
    assert done.returncode == 1
    assert "Traceback" not in done.stderr


def test_a_full_store_is_a_clear_error_and_keeps_what_it_had(cli, processes, tmp_path):
    env = {"STILLFLY_NATS_URL": Broker(processes, jetstream={"max_file_store": 300_000}).url}
    before = json.loads(cli("run", "pumps", "--json", env=env).stdout)
    (tmp_path / "model.py").write_text(
        "def f(design, failed): return {'flow': 1, **{f't{n}': 'x' * 2000 for n in range(100)}}"
    )
    full = cli("run", save(tmp_path, study_of("model.py:f")), env=env)
    assert (full.returncode, "no room to store" in full.stderr) == (1, True), full.stderr
    after = json.loads(cli("run", "pumps", "--json", env=env).stdout)
    assert after["tables"] == before["tables"]
    assert after["provenance"]["tasks"]["study-multistate"] == {"computed": 0, "cached": 1}


def test_a_worker_of_another_version_never_answers(cli, processes, tmp_path):
    other = shutil.copytree(Path(stillfly.__file__).parent, tmp_path / "other/stillfly")
    with (other / "language/units.txt").open("a") as file:
        file.write("# another release\n")
    processes.serve("campaign", "models", env={"PYTHONPATH": str(other.parent)})
    done = cli("run", "pumps", "--workers", 0, env={"STILLFLY_WORKER_WAIT": "2"})
    assert done.returncode == 1
    assert "workers have version" in done.stderr


def test_the_store_keeps_values_of_any_size_and_compares_before_it_sets(home):
    async def check():
        async with Engine.open(workers=0) as engine:
            store = await engine.bus.store("trial")
            values = {f"k{n}": random.Random(n).randbytes(n) for n in (0, 2**19, 2**20, 3_000_000)}
            values["pointer"] = b'{"$parts": "only text"}'
            for key, value in values.items():
                assert await store.create(key, value)
                assert not await store.create(key, os.urandom(8))
                assert (await store.get(key)).value == value
            assert await store.keys() == sorted(values)
            revision = (await store.get("k0")).revision
            assert await store.update("k0", b"1", revision)
            assert not await store.update("k0", b"2", revision)
            await store.delete("k3000000")
            assert [await store.get(key) for key in ("k3000000", ">", "a b")] == [None] * 3
            assert await store.prune(3600) == 0
            assert await store.prune(0) > 0
            assert await store.keys() == []

    asyncio.run(check())
