"""The gateway's pages, in Chromium, against a real `stillfly serve`."""

import math
import re

import httpx
import pytest
from playwright.sync_api import expect

from support.browser import draw_all
from support.gateway import Server, pump_study, root_sweep
from support.processes import wait_for

TOKEN = "a-token-for-these-tests"
MARKUP = "<img src=x onerror=window.ran=1><b>R&amp;D"

expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("web"), token=TOKEN) as started:
        yield started


@pytest.fixture
def api(server):
    headers = {"Authorization": f"Bearer {TOKEN}"}
    with httpx.Client(base_url=server.url, headers=headers, trust_env=False, timeout=90) as client:
        yield client


@pytest.fixture
def visit(page, server):
    page.add_init_script(f"sessionStorage.setItem('token', '{TOKEN}')")
    page.on("dialog", lambda dialog: dialog.accept())
    return lambda path: page.goto(f"{server.url}/#/{path}")


def finished(api, study):
    run = api.post("/v1/runs", json=study).raise_for_status().json()["id"]
    assert '"done"' in api.get(f"/v1/runs/{run}/events").text
    return run


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).press("Enter")


def test_from_the_token_to_a_report_by_keyboard_alone(page, server):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(server.url)
    token = page.get_by_label("Token")
    expect(token).to_be_focused()
    page.keyboard.type("wrong\n")
    expect(page.get_by_role("alert")).to_have_text("The server refused that token.")
    page.keyboard.type(f"{TOKEN}\n")
    expect(page.get_by_role("heading", name="Runs")).to_be_visible()
    press(page, "New run", "link")
    expect(page.get_by_text("A valid multistate study.")).to_be_visible()
    for _ in range(2):
        page.keyboard.press("Tab")
    expect(page.get_by_label("Study")).to_be_focused()
    page.keyboard.press("Control+Enter")

    expect(page.locator("article h1")).to_contain_text("vailab")
    assert set(draw_all(page)) == {"drawn"}
    page.get_by_label("File").press_sequentially("states")
    with page.expect_download() as saving:
        press(page, "Download")
    assert "probability" in saving.value.path().read_text()
    assert all(url.startswith((server.url, "blob:", "data:")) for url in requests)
    assert not any(TOKEN in url for url in requests)


def test_an_error_is_shown_at_its_line(page, visit):
    visit("new")
    study = page.get_by_label("Study")
    lines = study.input_value().split("\n")
    wrong = next(i for i, line in enumerate(lines) if "mtbf" in line)
    lines[wrong] = lines[wrong].replace("mtbf", "mtfb")
    study.fill("\n".join(lines))
    expect(page.locator("#verdict")).to_contain_text("did you mean 'mtbf'")
    expect(page.locator(".gutter .bad")).to_have_text(str(wrong + 1))
    press(page, "Run")
    expect(study).to_be_focused()
    assert study.evaluate("s => s.value.slice(s.selectionStart, s.selectionEnd)") == lines[wrong]


def test_two_runs_are_compared_and_markup_stays_text(page, visit, api):
    runs = [finished(api, {**pump_study(rate), "title": MARKUP}) for rate in (1e-4, 2e-4)]
    visit("runs")
    expect(page.get_by_role("link", name=MARKUP)).to_have_count(2)
    for run in runs:
        page.get_by_label(f"Compare {run}").press("Space")
    newer = finished(api, pump_study(1e-4))
    expect(page.get_by_label(f"Compare {newer}")).to_be_visible()
    expect(page.get_by_label(f"Compare {runs[1]}")).to_be_focused()

    press(page, "Compare the two ticked")
    expect(page.get_by_text("components.pump.failure_rate")).to_be_visible()
    row = page.get_by_role("row").filter(has=page.get_by_text("availability", exact=True))
    before, after, difference = map(float, row.get_by_role("cell").all_text_contents()[1:4])
    assert (before, after) == pytest.approx((math.exp(-0.1), math.exp(-0.2)), rel=1e-5)
    assert difference == pytest.approx(after - before, rel=1e-4)
    assert page.locator("img").count() == 0

    page.get_by_role("link", name=MARKUP).first.press("Enter")
    expect(page.locator(".run h1")).to_have_text(MARKUP)
    expect(page.locator("article")).to_be_visible()
    assert (page.locator("img").count(), page.evaluate("window.ran")) == (0, None)


def test_a_long_run_shows_progress_and_is_cancelled_then_deleted(page, visit, api):
    vary = {"components.pump.failure_rate": {"low": 1e-4, "high": 1e-3}}
    sweep = {"kind": "sweep", "study": pump_study(1e-4), "vary": vary, "samples": 20_000}
    run = api.post("/v1/runs", json={**sweep, "method": "latin-hypercube"}).json()["id"]
    visit(f"runs/{run}")
    expect(page.get_by_role("status")).to_contain_text(re.compile(r"[1-9]\d* of \d+ tasks"))
    wait_for(lambda: api.get(f"/v1/runs/{run}/tables").json(), 120)
    with page.expect_download() as saving:
        press(page, "Download the rows so far")
    assert saving.value.suggested_filename == f"{run}-designs-partial.csv"
    press(page, "Cancel")
    expect(page.locator("article h1")).to_contain_text("ended early")
    press(page, "Delete")
    expect(page.get_by_role("heading", name="Runs")).to_be_visible()
    visit(f"runs/{run}")
    expect(page.get_by_role("alert")).to_contain_text(run)


def test_a_schedule_is_made_fired_paused_edited_and_deleted(page, visit, api):
    visit("schedules?edit")
    page.get_by_label("Name").fill("nightly")
    page.get_by_label("Cron").fill("0 25 1 1 *")
    press(page, "Save")
    expect(page.get_by_role("alert")).to_contain_text("cron")
    page.get_by_label("Cron").fill("0 22 29 2 *")
    press(page, "Save")
    expect(page.get_by_text("It has not run yet.")).to_be_visible()

    press(page, "Schedules", "link")
    press(page, "Run now")
    expect(page.get_by_role("link", name="done")).to_be_visible()
    press(page, "Pause")
    expect(page.get_by_role("button", name="Resume")).to_be_focused()

    press(page, "nightly", "link")
    press(page, "Edit", "link")
    study = page.get_by_label("Study")
    study.fill(study.input_value().replace("1000 h", "2000 h"))
    press(page, "Save")
    expect(page.get_by_role("heading", name="History")).to_be_visible()
    assert api.get("/v1/schedules/nightly").json()["paused"]
    api.post("/v1/schedules/nightly/run").raise_for_status()
    expect(page.get_by_role("row", name="duration 1000 h 2000 h")).to_be_visible()

    press(page, "Schedules", "link")
    press(page, "Delete")
    expect(page.get_by_text("No schedules yet.")).to_be_visible()


def test_workers_are_listed(page, visit, api):
    (worker,) = api.get("/v1/workers").json()["workers"]
    visit("workers")
    expect(page.get_by_role("row", name=f"process {worker['pid']}")).to_contain_text("campaign")


def test_only_the_pages_files_are_served_and_are_cached(server):
    with httpx.Client(base_url=server.url, trust_env=False) as client:
        script = client.get("/ui/app.js")
        assert script.headers["Content-Type"].startswith("text/javascript")
        again = client.get("/ui/app.js", headers={"If-None-Match": script.headers["ETag"]})
        assert again.status_code == 304
        for name in ("missing.js", "..%2F__init__.py"):
            assert client.get(f"/ui/{name}").status_code in (401, 404)


def test_a_sweep_with_failed_designs_does_not_look_like_a_success(page, visit, api):
    run = finished(api, root_sweep(1, -1))
    visit("runs")
    row = page.get_by_role("row").filter(has=page.get_by_label(f"Compare {run}"))
    expect(row.locator(".status.incomplete")).to_have_text("done, incomplete")
    expect(row).to_contain_text("1 evaluation failed")
    expect(page.get_by_label("Damage")).to_be_hidden()
