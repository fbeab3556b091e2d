"""No request can name code or a server-side file, in any kind of study or nesting of them.

Each file here is valid, so a server that read one would accept the study.
"""

import json
import re

import pytest

from stillfly.errors import InputError
from stillfly.studies.loader import load_study
from stillfly_flight.aircraft.catalogue import FOLDER as GEOMETRIES
from support.gateway import pump_study

TREE = """<opsa-mef><define-fault-tree name="t">
<define-gate name="top"><or><basic-event name="a"/><basic-event name="b"/></or></define-gate>
<define-basic-event name="a"><float value="0.1"/></define-basic-event>
<define-basic-event name="b"><float value="0.1"/></define-basic-event>
</define-fault-tree></opsa-mef>"""
AIRCRAFT = '<fdm_config version="2.0"><metrics {}/><mass_balance/><aerodynamics/></fdm_config>'
RAMS = {"kind": "rams", "empty_mass": 2400, "role_index": 8, "complexity_index": 1, "age_index": 1}
GATES = {"top": "a", "gates": {"a": {"or": ["b"]}}, "events": {"b": {"probability": 0.1}}}


@pytest.fixture
def files(tmp_path):
    contents = {
        "model.py": f"open({str(tmp_path / 'ran')!r}, 'w')\ndef evaluate(design, failed): ...",
        "study.json": json.dumps(pump_study()),
        "rams.json": json.dumps(RAMS),
        "states.csv": "failed,flow\n,100\npump,40\n",
        "designs.csv": "duration\n1\n2\n",
        "measured.csv": "time,bank\n0,0\n1,0\n",
        "geometry.yaml": (GEOMETRIES / "king-air-200.yaml").read_text(),
        "tree.xml": TREE,
        "plane.xml": AIRCRAFT.format(""),
        "metrics.xml": "<metrics/>",
    }
    for name, text in contents.items():
        (tmp_path / name).write_text(text)
    yield {name: str(tmp_path / name) for name in contents}
    assert not (tmp_path / "ran").exists()


def sweep(study, vary=None):
    return {"kind": "sweep", "study": study, "method": "grid", "vary": vary or {"title": ["a"]}}


def flight(**keys):
    model = {"name": "flight", "aircraft": "king-air-200", **keys}
    return {"kind": "evaluate", "components": {}, "failed": [], "model": model}


def python_model(files):
    return {"name": "python", "function": f"{files['model.py']}:evaluate"}


def studies_that_name(files):
    inner = {"study": files["study.json"]}
    hours = {"hours": {"distribution": "normal", "mean": 100, "std": 1, "path": "duration"}}
    return [
        pump_study(model=python_model(files)),
        pump_study(model={"name": "table", "states": files["states.csv"]}),
        pump_study({"study": files["rams.json"], "metric": "failure_rate"}),
        flight(aircraft=files["geometry.yaml"]),
        flight(aircraft={"jsbsim": files["plane.xml"]}),
        flight(measured=files["measured.csv"]),
        {"kind": "fault-tree", "open_psa": files["tree.xml"]},
        sweep(files["study.json"]),
        sweep(files["tree.xml"]),
        {"kind": "sweep", "study": pump_study(), "designs": files["designs.csv"]},
        {"kind": "optimize", **inner, "vary": {"duration": [1, 2]}, "maximize": ["availability"]},
        {"kind": "limit-state", **inner, "variables": hours, "limit_state": "availability - 0.5"},
    ]


def test_a_study_that_names_a_file_or_code_is_refused_on_every_route(gateway, files):
    named = studies_that_name(files)
    for study in named:
        assert load_study(study).findings.files, "on its owner's machine this study is valid"
    nested = [sweep(study) for study in named]
    for study in [*named, *nested, files["study.json"], sweep("../examples/pumps.yaml")]:
        for answer in (
            gateway.http.post("/v1/runs", json=study),
            gateway.http.post("/v1/validate", json=study),
            gateway.http.put("/v1/schedules/night", json={"cron": "0 1 * * *", "study": study}),
        ):
            assert answer.status_code == 422, study
            message = answer.json()["error"]["message"]
            assert "a server reads no files" in message or "a server runs no code" in message
    with pytest.raises(InputError, match=r"--model NAME=FILE.py:FUNCTION"):
        gateway.client.submit(named[0])


def test_a_worker_follows_no_name_that_is_put_in_after_loading(gateway, files):
    table = {"name": "table", "states": [{"failed": [], "flow": 1}], "default": {"flow": 0}}
    rated = pump_study({"study": RAMS, "metric": "failure_rate"})
    includes = {"plane.xml": AIRCRAFT.format(f'file="{files["metrics.xml"]}"')}
    stranger = {"jsbsim": files["plane.xml"]}
    for study, path, value, reason in [
        (pump_study(), "model", python_model(files), "(?i)python"),
        (pump_study(model=table), "model.states", files["states.csv"], "must be a valid list"),
        (rated, "components.pump.failure_rate.study", files["rams.json"], "a study is keys"),
        (sweep(pump_study()), "study", files["study.json"], "a study is keys"),
        ({"kind": "fault-tree", **GATES}, "open_psa", files["tree.xml"], "when a study is loaded"),
        (flight(), "model.aircraft", files["geometry.yaml"], "no bundled aircraft"),
        (flight(), "model.aircraft", stranger, "bundles no aircraft"),
        (flight(), "model.aircraft", {"jsbsim": "plane", "files": includes}, "outside the air"),
        (flight(), "model.measured", files["measured.csv"], "expected keys"),
    ]:
        # Not through the client's `run`, which would put the files in.
        answer = gateway.http.post("/v1/runs", json=sweep(study, {path: [value]})).json()
        if answer["error"] is None:
            *_, run = gateway.client.follow(answer["id"])
            answer = run.model_dump()
        assert re.search(reason, answer["error"]["message"]), path


def test_an_imported_run_is_no_way_round(gateway, files):
    exported = json.loads(gateway.client.export_run(gateway.client.run(pump_study()).id))
    for number, study in enumerate(studies_that_name(files)):
        run_id = exported["run"]["id"] = exported["result"]["id"] = f"imported-{number}"
        exported["run"]["kind"] = exported["result"]["kind"] = study["kind"]
        gateway.client.import_run(json.dumps({**exported, "study": study}).encode())
        page = gateway.http.get(f"/v1/runs/{run_id}/report?linked=true").text
        assert "The summary and plots could not be made" in page
        with pytest.raises(InputError, match=r"a server (runs no code|reads no files)"):
            gateway.client.retry(run_id)
