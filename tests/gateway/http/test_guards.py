import json

import pytest

from stillfly.client import Client
from stillfly.errors import InputError
from stillfly_gateway.http.api import create_api
from stillfly_gateway.runs.intake import MAX_STUDY_BYTES
from stillfly_gateway.server import check_exposure, listen
from support.gateway import pump_study
from support.processes import wait_for

JSON = {"Content-Type": "application/json"}


def test_every_route_but_health_needs_the_token(lab):
    routes = [
        (method, path.replace("{", "").replace("}", ""))
        for path, methods in create_api().openapi()["paths"].items()
        for method in methods
    ]
    assert len(routes) > 30
    with lab.gateway("sésame") as gateway:
        for method, path in [*routes, ("get", "/openapi.json"), ("post", "/healthz")]:
            expected = 200 if (method, path) == ("get", "/healthz") else 401
            assert gateway.http.request(method, path).status_code == expected, path
        assert gateway.http.get("/").status_code == 200
        assert gateway.http.get("/ui/%2e%2e/v1/runs").status_code == 404
        assert list(gateway.client.runs()) == []
        with Client(gateway.url, "sesame") as wrong, pytest.raises(InputError, match="token"):
            wrong.workers()


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "lab.invalid", "localhost.invalid"])
def test_beyond_loopback_a_token_is_required(host):
    with pytest.raises(InputError, match="set STILLFLY_TOKEN"):
        check_exposure(host, None)
    check_exposure(host, "token")


def test_a_port_in_use_is_explained():
    with listen("127.0.0.1", 0) as taken, pytest.raises(InputError, match=r"already in use$"):
        listen(*taken.getsockname())


def test_a_page_on_another_site_cannot_drive_a_local_server(gateway):
    body = json.dumps(pump_study())
    for headers, status in [
        ({"Origin": "https://other.invalid"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Host": "rebound.invalid", "Origin": "http://rebound.invalid"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
    ]:
        answer = gateway.http.post("/v1/runs", content=body, headers=JSON | headers)
        assert answer.status_code == status, headers
        assert "access-control-allow-origin" not in answer.headers
    assert list(gateway.client.runs()) == []
    own = {"Origin": gateway.url, "Sec-Fetch-Site": "same-origin"}
    assert gateway.http.post("/v1/runs", content=body, headers=JSON | own).status_code == 202


def test_limits_give_a_clear_refusal(gateway):
    aliases = "a0: &a0 [x, x]\n" + "".join(
        f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40)
    )
    nested = pump_study()
    for _ in range(12):
        nested = {"kind": "sweep", "study": nested, "vary": {"title": ["a"]}}
    for route, body, status, reason in [
        ("runs", b" " * (MAX_STUDY_BYTES + 1), 413, "16 MiB"),
        ("runs", (b" " * 2**20 for _ in range(17)), 413, "16 MiB"),
        ("runs", "[" * 200 + "]" * 200, 422, "nest 64 deep"),
        ("runs", '{"a":' * 100_000, 422, "nest 64 deep"),
        ("runs", aliases, 422, "aliases may repeat"),
        ("runs", json.dumps(nested), 422, "studies may nest"),
        ("runs", "", 422, "found nothing"),
        ("runs", b"\x00\x81\x00\xff\xfe\x9d\x9d", 422, "UTF-8"),
        ("imports", "[" * 200 + "]" * 200, 422, "nest 64 deep"),
        ("imports", "[" * 100_000, 422, "strict JSON"),
        ("imports", '{"format": NaN}', 422, "strict JSON"),
        ("imports", '{"format": 2}', 422, "format"),
    ]:
        answer = gateway.http.post(f"/v1/{route}", content=body, headers=JSON)
        assert answer.status_code == status, reason
        assert reason in answer.json()["error"]["message"]


def test_too_many_unfinished_runs_are_refused(gateway, gate, monkeypatch):
    monkeypatch.setattr("stillfly_gateway.runs.lifecycle.MAX_UNFINISHED_RUNS", 1)
    gateway.client.submit(gate.study())
    wait_for(gate.held)
    assert gateway.http.post("/v1/runs", json=pump_study()).status_code == 429
