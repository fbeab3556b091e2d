import asyncio
import json
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from stillfly.client import ConflictError
from stillfly.errors import InputError
from stillfly_gateway.schedules.definition import with_seed
from support.gateway import QUICK_SIZES, Clock, pump_study, root_sweep
from support.processes import wait_for

NIGHTLY = "0 22 * * *"


def day(number, hour, minute=0):
    return datetime(2030, 1, number, hour, minute, tzinfo=UTC)


@pytest.fixture
def clock():
    clock = Clock()
    clock.now = day(1, 12)
    return clock


@pytest.fixture
def gateway(lab, clock):
    with lab.gateway(clock=clock) as gateway:
        yield gateway


@pytest.fixture
def turn_to(lab, clock):
    """Set the clock, and let the gateways look at once, all at the same time."""

    def turn_to(now, *gateways):
        async def look():
            await asyncio.gather(*(gateway.scheduler.look() for gateway in gateways))

        clock.now = now
        lab.call(look())

    return turn_to


def settled(gateway, status="done"):
    """The history, once its latest tick has this status."""
    wait_for(lambda: gateway.client.schedule("night").last.status == status, what=status)
    return gateway.client.schedule_history("night")


@contextmanager
def receiver(*answers):
    """A webhook on loopback that gives `answers` in turn, then 200."""
    pending, received = list(answers), []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(pending.pop(0) if pending else 200)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", received
        server.shutdown()


def test_a_tick_fires_once_with_three_gateways(lab, gateway, clock, turn_to):
    schedule = gateway.client.set_schedule("night", pump_study(), NIGHTLY, timezone="Asia/Tokyo")
    assert schedule.next_due == day(1, 13)
    with lab.gateway(clock=clock) as second, lab.gateway(clock=clock) as third:
        turn_to(day(1, 12, 59), gateway, second, third)
        assert gateway.client.schedule_history("night") == []
        for number in range(1, 6):
            turn_to(day(number, 13), gateway, second, third)
            ticks = settled(second)
    assert [(tick.due, tick.trigger) for tick in ticks] == [
        (day(number, 13), "cron") for number in range(5, 0, -1)
    ]
    assert [run.id for run in gateway.client.runs()] == [tick.run for tick in ticks]


def test_a_repeated_hour_fires_once(gateway, clock, turn_to):
    clock.now = start = datetime(2027, 10, 31, tzinfo=UTC)
    gateway.client.set_schedule("night", pump_study(), "30 1 * * *", timezone="Europe/London")
    for minutes in range(0, 180, 10):
        turn_to(start + timedelta(minutes=minutes), gateway)
    assert [tick.due for tick in settled(gateway)] == [start + timedelta(minutes=30)]


def test_ticks_missed_while_everything_was_down_are_made_up_once(lab, clock):
    with lab.gateway(clock=clock) as gateway:
        gateway.client.set_schedule("night", pump_study(), NIGHTLY)
    clock.now = day(5, 9)
    with lab.gateway(clock=clock) as gateway:
        wait_for(lambda: gateway.client.schedule("night").last)
        (tick,) = settled(gateway)
        assert (tick.trigger, tick.due, tick.missed) == ("made-up", day(1, 22), 3)
        assert gateway.client.schedule("night").next_due == day(5, 22)
        assert len(list(gateway.client.runs())) == 1


def test_a_tick_whose_gateway_died_before_starting_the_run_is_not_lost(lab, clock):
    with lab.gateway(clock=clock) as first:
        first.client.set_schedule("night", pump_study(), NIGHTLY)
    clock.now = day(1, 22)
    lab.call(first.schedules.records.change("night", first.scheduler._fire_if_due))
    with lab.gateway(clock=clock) as second:
        (tick,) = settled(second)
        assert [run.id for run in second.client.runs()] == [tick.run]


def test_a_run_still_going_is_not_doubled(gateway, gate, turn_to):
    gateway.client.set_schedule("night", gate.study(), NIGHTLY)
    turn_to(day(1, 22), gateway)
    turn_to(day(2, 22), gateway)
    with pytest.raises(ConflictError, match="still going"):
        gateway.client.run_schedule("night")
    gate.open()
    gateway.client.wait(gateway.client.schedule_history("night")[-1].run)
    turn_to(day(3, 22), gateway)
    assert [tick.status for tick in settled(gateway)] == ["done", "skipped", "done"]


def test_the_stop_time_keeps_the_rows_finished_so_far(gateway, gate, turn_to):
    client = gateway.client
    client.set_schedule("night", gate.half_held_sweep(), NIGHTLY, stop="6:30")
    turn_to(day(1, 22), gateway)
    run_id = client.schedule("night").last.run
    wait_for(lambda: gate.held() and client.tables(run_id) == {"designs": len(QUICK_SIZES)}, 120)
    turn_to(day(2, 6, 29), gateway)
    assert client.status(run_id).status == "running"
    turn_to(day(2, 6, 30), gateway)
    settled(gateway, "cancelled")
    assert client.status(run_id).outcome == client.schedule("night").last.outcome == "stopped"
    assert "The rows that it had finished are below" in client.report(run_id)
    assert [row["flow"] for row in client.result(run_id).tables["designs"]] == [
        10 * size for size in QUICK_SIZES
    ]
    wait_for(lambda: not gate.held(), what="free workers")


def test_each_night_takes_a_new_seed_and_says_what_changed(gateway, turn_to):
    client = gateway.client
    vary = {"duration": {"low": 100, "high": 1000}}
    sweep = {"kind": "sweep", "study": pump_study(), "vary": vary, "method": "latin-hypercube"}
    client.set_schedule("night", {**sweep, "samples": 6}, NIGHTLY, new_seed=True)
    for number in (1, 2):
        turn_to(day(number, 22), gateway)
        ticks = settled(gateway)
    latest, first = ticks
    assert (latest.previous, client.study(latest.run)["seed"]) == (first.run, latest.seed)
    changes = client.schedule_changes("night")
    assert {c.path: (c.before, c.after) for c in changes.study} == dict.fromkeys(
        ["seed", "study.seed"], (first.seed, latest.seed)
    )
    assert {table.name: table.changed for table in changes.tables}["designs"]
    with pytest.raises(InputError, match="new_seed: this study draws no random numbers"):
        client.set_schedule("other", "rams-male", NIGHTLY, new_seed=True)


def test_a_new_seed_reaches_the_studies_of_rates_and_a_model_that_has_one():
    risk = {"kind": "limit-state", "variables": {}, "limit_state": "1"}
    study = pump_study({"study": risk, "metric": "failure_probability"})
    seeded = with_seed(study, 7)
    assert seeded["components"]["pump"]["failure_rate"]["study"]["seed"] == 7
    assert "seed" not in seeded["model"] and "seed" not in risk
    assert with_seed(pump_study(model={"name": "flight", "seed": 0}), 7)["model"]["seed"] == 7


def test_replacing_keeps_the_history_which_outlives_the_runs(gateway, turn_to):
    client = gateway.client
    for number, rate in ((1, 1e-4), (2, 1e-4), (3, 2e-4)):
        client.set_schedule("night", pump_study(rate), NIGHTLY)
        turn_to(day(number, 22), gateway)
        ticks = settled(gateway)
    assert ("availability" in ticks[0].changed, ticks[1].changed, ticks[2].changed) == (
        True,
        [],
        None,
    )
    assert [tick.changed_count for tick in ticks] == [len(ticks[0].changed), 0, None]
    turn_to(day(4, 12), gateway)
    assert client.prune("1 h", tasks=False).runs == 3
    assert client.schedule_history("night") == ticks
    client.delete_schedule("night")
    assert client.schedules() == []


def test_a_pause_is_not_made_up(gateway, turn_to):
    gateway.client.set_schedule("night", pump_study(), NIGHTLY)
    assert gateway.client.pause_schedule("night").next_due is None
    turn_to(day(3, 12), gateway)
    assert gateway.client.resume_schedule("night").next_due == day(3, 22)
    turn_to(day(3, 13), gateway)
    assert gateway.client.schedule_history("night") == []


def test_a_webhook_is_told_once_and_tried_again_after_a_failure(lab, clock, turn_to):
    def webhook_is(state):
        wait_for(lambda: one.client.schedule("night").last.webhook == state, what=state)

    with (
        receiver(200, 307) as (url, received),
        lab.gateway(clock=clock, webhooks=url) as one,
        lab.gateway(clock=clock, webhooks=url) as two,
    ):
        one.client.set_schedule("night", pump_study(1e-4), NIGHTLY, webhook=f"{url}/hook")
        turn_to(day(1, 22), one, two)
        webhook_is("delivered")
        one.client.set_schedule("night", pump_study(2e-4), NIGHTLY, webhook=f"{url}/hook")
        turn_to(day(2, 22), one, two)
        webhook_is("failed: HTTP status 307")
        turn_to(day(2, 22, 1), one, two)
        webhook_is("delivered")
        turn_to(day(3, 21), one, two)
    assert len(received) == 3
    assert (received[0]["changes"], received[0]["tick"]["status"]) == (None, "done")
    assert received[2]["changes"]["study"][0]["path"] == "components.pump.failure_rate"
    assert "metrics changed" in received[2]["text"]


def test_a_webhook_is_told_of_failed_designs_and_of_a_lost_study(lab, clock, turn_to):
    with receiver() as (url, received), lab.gateway(clock=clock, webhooks=url) as gateway:
        gateway.client.set_schedule("night", root_sweep(1, -1), "@daily", webhook=url)
        turn_to(day(2, 0), gateway)
        wait_for(lambda: gateway.client.schedule("night").last.webhook == "delivered")
        lab.call(lab.call(lab.engine.bus.store("schedule-studies")).delete("night.*"))
        turn_to(day(3, 0), gateway)
        wait_for(lambda: len(received) == 2)
    partial, lost = received
    assert partial["text"].endswith("done, incomplete (1 evaluation failed)")
    assert partial["tick"]["status"] == "done"
    assert partial["tick"]["incomplete"] == "Incomplete: 1 evaluation failed."
    assert (lost["tick"]["status"], lost["error"]["cause"]) == ("failed", "damaged")


def test_only_addresses_that_the_operator_allows_are_called(lab, clock, turn_to):
    with receiver() as (url, received), receiver() as (other, received_by_other):
        with lab.gateway(clock=clock, webhooks=f"{url}/hooks") as gateway:
            for address in (
                f"{other}/hooks",
                f"{url}/hooks-private",
                f"{url}/hooks/../private",
                f"{url}/hooks/%2e%2e/private",
                f"{url}@{other.removeprefix('http://')}/hooks",
                f"{url.replace('http', 'ftp')}/hooks",
            ):
                with pytest.raises(InputError, match="webhook: "):
                    gateway.client.set_schedule("night", "pumps", NIGHTLY, webhook=address)
            gateway.client.set_schedule("night", "pumps", NIGHTLY, webhook=f"{url}/hooks/night")
        with lab.gateway(clock=clock) as stricter:
            turn_to(day(1, 22), stricter)
            wait_for(lambda: "not allowed" in (settled(stricter)[0].webhook or ""))
    assert received == received_by_other == []


def test_an_error_in_a_schedule_names_its_line(gateway):
    text = "cron: 0 22 * * *\nstudy:\n  kind: rams\n  colour: red\n"
    answer = gateway.http.put(
        "/v1/schedules/night", content=text, headers={"Content-Type": "application/yaml"}
    )
    assert (answer.json()["error"]["field"], answer.json()["error"]["line"]) == ("study.colour", 4)
