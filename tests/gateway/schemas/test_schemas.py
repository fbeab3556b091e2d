import ast
import json
import math
import sys
from pathlib import Path

import jsonschema
import pytest
import schemathesis

from stillfly.engine.broker.embedded import EmbeddedBroker
from stillfly.reading.documents import parse_document
from stillfly.studies import examples
from stillfly_gateway.schemas.__main__ import main
from stillfly_gateway.schemas.studies import study_schema
from support.gateway import pump_study
from support.processes import wait_for

SCHEMAS = Path(__file__).parents[3] / "schemas"


@pytest.fixture(scope="module")
def validator():
    return jsonschema.Draft202012Validator(study_schema())


def test_the_committed_schemas_have_not_drifted():
    assert main([str(SCHEMAS), "--check"]) == 0


def test_drift_is_noticed(tmp_path, capsys):
    assert main([str(tmp_path)]) == 0
    (tmp_path / "asyncapi.json").write_text("{}")
    assert main([str(tmp_path), "--check"]) == 1
    assert capsys.readouterr().err.count("out of date") == 1


def test_the_documents_are_valid():
    for name in ("study.schema.json", "messages.schema.json"):
        jsonschema.Draft202012Validator.check_schema(json.loads((SCHEMAS / name).read_text()))
    schemathesis.openapi.from_path(SCHEMAS / "openapi.json").validate()


@pytest.mark.parametrize("path", sorted(SCHEMAS.glob("*.json")), ids=lambda path: path.name)
def test_every_reference_leads_somewhere(path):
    references = []
    document = json.loads(
        path.read_text(), object_hook=lambda node: references.append(node.get("$ref")) or node
    )
    for reference in set(references) - {None}:
        node = document
        for key in reference.removeprefix("#/").split("/"):
            assert key in node, reference
            node = node[key]


@pytest.mark.parametrize("name", examples.files())
def test_an_editor_finds_no_fault_in_an_example(validator, name):
    document = parse_document(examples.files()[name].read_text(encoding="utf-8"))
    assert [f"{e.json_path}: {e.message[:200]}" for e in validator.iter_errors(document)] == []


def test_an_editor_finds_a_fault_at_any_depth(validator):
    inner = pump_study(model={"name": "formula", "outptus": {"flow": "1"}})
    sweep = {"kind": "sweep", "study": inner, "vary": {"duration": [1]}, "sampels": 3}
    assert {error.json_path for error in validator.iter_errors(sweep)} == {"$", "$.study.model"}
    assert validator.is_valid(pump_study(model={"name": "our-own", "design": {"size": 1}}))
    assert not validator.is_valid({"kind": "multistat"})


def test_a_worker_written_from_the_documents_serves_a_model(lab, gateway, processes):
    script = Path(__file__).with_name("foreign_worker.py")
    imports = [n for n in ast.walk(ast.parse(script.read_text())) if "Import" in type(n).__name__]
    assert not [node for node in imports if "stillfly" in ast.unparse(node)]
    broker = EmbeddedBroker(lab.home)
    broker.join()
    try:
        url = broker.url.replace("://", f"://{broker.token}@")
        worker = processes.spawn(sys.executable, script, SCHEMAS, url)
        study = pump_study(model={"name": "foreign-pump", "design": {"size": 1.0}})
        wait_for(lambda: gateway.http.post("/v1/validate", json=study).is_success or worker.poll())
        assert worker.poll() is None, worker.log
        vary = {"model.design.size": [1.0, 2.0]}
        sweep = {"kind": "sweep", "study": study, "vary": vary, "method": "grid"}
        result = gateway.client.run(sweep)
    finally:
        broker.leave()
    assert [row["availability"] for row in result.tables["designs"]] == pytest.approx(
        [math.exp(-0.2), 1]
    )
    assert result.units["nominal_flow"] == "kg/s"
    assert result.provenance["models"] == {"foreign-pump": "v1"}
