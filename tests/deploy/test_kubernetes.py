"""The manifests' pods as processes: three brokers over TLS, a gateway and workers."""

import math

import pytest
from prometheus_client.parser import text_string_to_metric_families

from support.deployment import (
    DEPLOY,
    Lab,
    answers,
    kustomization,
    make_secrets,
    manifests,
)
from support.gateway import pump_study

pytestmark = pytest.mark.slow

NODES = [f"nats-{i}.nats" for i in range(3)]
PODS = {
    each["metadata"]["name"]: each["spec"]["template"]["spec"]
    for each in manifests()
    if "template" in each.get("spec", {})
}
MAPS, SECRETS = (
    {each["name"]: each for each in kustomization()[generator]}
    for generator in ("configMapGenerator", "secretGenerator")
)


def start(lab, name, pod):
    (container,) = pod["containers"]
    volumes = {volume["name"]: volume for volume in pod["volumes"]}
    for mount in container["volumeMounts"]:
        volume, files = volumes.get(mount["name"], {}), []
        if "secret" in volume:
            files = [lab.folder / f for f in SECRETS[volume["secret"]["secretName"]]["files"]]
        if "configMap" in volume:
            files = [DEPLOY / f for f in MAPS[volume["configMap"]["name"]]["files"]]
        lab.mount(name, mount["mountPath"], files)
    # The only variable that a pod sets itself is its own name.
    environment = {each["name"]: name.split(".")[0] for each in container.get("env", [])}
    for source in container.get("envFrom", []):
        literals = MAPS[source["configMapRef"]["name"]]["literals"]
        environment.update(literal.split("=", 1) for literal in literals)
    lab.start(name, container["command"], environment)


def wait_for_probes(lab, name, pod):
    for key in ("startupProbe", "readinessProbe", "livenessProbe"):
        probe = pod["containers"][0][key]["httpGet"]
        lab.wait(name, lambda probe=probe: answers(lab.url(name, probe["port"], probe["path"])))


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("kubernetes")) as lab:
        assert make_secrets(lab.folder / "secrets", *NODES, "127.0.0.1").returncode == 0
        for node in NODES:
            start(lab, node, PODS["nats"])
        for node in NODES:
            wait_for_probes(lab, node, PODS["nats"])
        for name in ("gateway", "campaign"):
            start(lab, name, PODS[name])
        wait_for_probes(lab, "gateway", PODS["gateway"])
        yield lab


def queue_depths(client):
    """What each autoscaler would read from the gateway; None where it would find no series."""
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    depths = {}
    for scaler in manifests():
        if scaler["kind"] == "HorizontalPodAutoscaler":
            metric = scaler["spec"]["metrics"][0]["external"]["metric"]
            labels = metric["selector"]["matchLabels"].items()
            found = [
                sample.value
                for sample in samples
                if sample.name == metric["name"] and labels <= sample.labels.items()
            ]
            depths[scaler["spec"]["scaleTargetRef"]["name"]] = sum(found) if found else None
    return depths


def test_a_queue_shows_to_its_autoscaler_and_the_lab_outlives_a_broker(lab):
    with lab.client((lab.folder / "secrets/gateway/token").read_text()) as client:
        assert set(queue_depths(client).values()) == {0}
        client.post("/v1/runs", json=pump_study(1e-4)).raise_for_status()
        lab.wait("gateway", lambda: queue_depths(client)["models"], pause=0.5)
        assert queue_depths(client)["flight"] == 0

        start(lab, "models", PODS["models"])
        found = lab.run(client, pump_study(1e-4))["metrics"]["availability"]
        assert found == pytest.approx(math.exp(-0.1))

        lab.processes[NODES[0]].terminate()
        lab.processes[NODES[0]].wait()
        lab.wait("gateway", lambda: client.post("/v1/runs", json=pump_study(2e-4)).is_success)
        found = lab.run(client, pump_study(2e-4))["metrics"]["availability"]
        assert found == pytest.approx(math.exp(-0.2))
