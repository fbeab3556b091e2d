"""No request gives a server error. The gateway allows no webhook address here."""

import copy
import json
import os
import random
from pathlib import Path

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from stillfly.errors import InputError
from stillfly.studies import examples
from stillfly_gateway.runs.intake import accept_study
from support.gateway import pump_study

pytestmark = pytest.mark.slow

# The long form: FUZZ_EFFORT=20 pytest tests/gateway/http/test_fuzzing.py
EFFORT = int(os.environ.get("FUZZ_EFFORT", 1))
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]
ODD_VALUES = [
    None,
    True,
    -1,
    0,
    1e308,
    10**30,
    "",
    "x",
    "1 m",
    "9**9**9",
    [],
    [[]],
    {},
    {"a": None},
]


def test_schemathesis_finds_no_server_error(lab):
    with lab.gateway("token") as gateway:
        headers = {"Authorization": "Bearer token"}
        document = gateway.http.get("/openapi.json", headers=headers).json()
        committed = Path(__file__).parents[3] / "schemas" / "openapi.json"
        assert document["paths"].keys() == json.loads(committed.read_text())["paths"].keys()
        statuses = set()
        for found in schemathesis.openapi.from_dict(document).get_all_operations():
            fuzz(gateway, found.ok(), headers, statuses)
    assert {200, 202, 204, 404, 409, 422} <= statuses


def fuzz(gateway, operation, headers, statuses):
    """Generated requests, valid and not, and each again about a run and a schedule that exist."""
    real = {"name": "states"}
    if "{run_id}" in operation.path:
        real["run_id"] = gateway.client.run(pump_study()).id
    if "schedules" in operation.path:
        gateway.client.set_schedule("states", pump_study(), "0 0 29 2 *")
    modes = [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]

    @given(modes[0] | modes[1])
    @settings(
        max_examples=6 * EFFORT, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
    )
    def send(case):
        existing = {key: real[key] for key in case.path_parameters}
        for parameters in (case.path_parameters, existing) if existing else ({},):
            case.path_parameters = parameters
            response = case.call_and_validate(gateway.url, headers=headers, checks=CHECKS)
            statuses.add(response.status_code)

    send()


def mutated(document, generator):
    """A copy with one value, at any depth, made odd or removed."""
    node = document = copy.deepcopy(document)
    while True:
        key = generator.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not (isinstance(node[key], dict | list) and node[key]) or generator.random() < 0.25:
            break
        node = node[key]
    if generator.random() < 0.1:
        del node[key]
    else:
        node[key] = generator.choice(ODD_VALUES)
    return document


def test_no_damaged_example_gives_a_server_error(gateway):
    generator, faults = random.Random(0), []
    for name in examples.files():
        try:
            document = json.loads(json.dumps(accept_study(name).document))
        except InputError:
            continue
        for _ in range(4 * EFFORT):
            study = mutated(document, generator)
            # Any other name of a model is looked for among the workers for some seconds.
            if '"name": "x"' in json.dumps(study):
                continue
            if gateway.http.post("/v1/validate", json=study).status_code not in (200, 422):
                faults.append((name, study))
    assert faults == []


@pytest.mark.parametrize("seed", range(EFFORT))
def test_no_damaged_import_gives_a_server_error(gateway, seed):
    generator, original = random.Random(seed), gateway.client.run(pump_study()).id
    exported = json.loads(gateway.client.export_run(original))
    imported = 0
    for number in range(40):
        run_id = exported["run"]["id"] = exported["result"]["id"] = f"damaged-{number}"
        damaged = mutated(exported, generator)
        answer = gateway.http.post("/v1/imports", json=damaged)
        assert answer.status_code in (201, 422), damaged
        if answer.is_success:
            imported += 1
            for rest in ("", "/report?linked=true", "/tables/metrics.csv", "/export"):
                assert gateway.http.get(f"/v1/runs/{run_id}{rest}").is_success, (rest, damaged)
            assert gateway.client.compare(original, run_id).after.id == run_id
    assert imported
