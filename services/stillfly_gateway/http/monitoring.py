"""Prometheus metrics, and the log line of a request."""

from __future__ import annotations

import logging
import time
from collections import Counter
from typing import get_args

from prometheus_client import CollectorRegistry, Gauge, Histogram, ProcessCollector, generate_latest
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from stillfly import service
from stillfly.errors import BrokerError
from stillfly.result import Status
from stillfly_gateway.assembly import Gateway
from stillfly_gateway.logs import log


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        self.requests = Histogram(
            "stillfly_http_request_seconds",
            "Time from a request to the start of its answer.",
            ["method", "route", "status"],
            registry=self._registry,
        )

    async def render(self, gateway: Gateway) -> bytes:
        """This process's metrics, then the lab's, which are read from the broker now."""
        lab = CollectorRegistry()
        up = Gauge("stillfly_broker_up", "1 if the broker answers.", registry=lab)
        writable = Gauge("stillfly_broker_writable", "1 if the broker can store.", registry=lab)
        try:
            writable.set(await gateway.engine.bus.condition.trouble() is None)
            if gateway.engine.bus.connected:
                await _measure_lab(gateway, lab)
                up.set(1)
        except BrokerError:
            up.set(0)
        return generate_latest(self._registry) + generate_latest(lab)


async def _measure_lab(gateway: Gateway, registry: CollectorRegistry) -> None:
    stored = [run async for run in gateway.runs.archive.scan()]
    counts = Counter(run.status for run in stored)
    workers, queues = await gateway.engine.workers(), await gateway.engine.queues()
    schedules = await gateway.schedules.records.keys()

    runs = Gauge("stillfly_runs", "Stored runs.", ["status"], registry=registry)
    for status in get_args(Status):
        runs.labels(status).set(counts[status])
    incomplete = Gauge("stillfly_runs_incomplete", "Done, with failed parts.", registry=registry)
    incomplete.set(sum(bool(run.incomplete) for run in stored))
    damaged = Gauge("stillfly_runs_damaged", "Runs that have lost a part.", registry=registry)
    damaged.set(sum(bool(loss.run) for loss in gateway.runs.damage.losses))
    Gauge("stillfly_schedules", "Stored schedules.", registry=registry).set(len(schedules))
    Gauge("stillfly_workers", "Live worker processes.", registry=registry).set(len(workers))
    labels = ["service", "state"]
    tasks = Gauge("stillfly_queue_tasks", "Tasks in the queues.", labels, registry=registry)
    for state in ("waiting", "running"):
        # An autoscaler scales down on a zero, but not on a series that has gone.
        for name, declared in service.services().items():
            if declared.kinds or declared.models:
                tasks.labels(name, state).set(0)
        for queue in queues:
            tasks.labels(queue["service"], state).inc(queue[state])


class Observer:
    """Times every request. It logs those that change something or are refused."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self.app = app
        self.metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        start = time.perf_counter()

        async def send_observed(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._observe(scope, message["status"], time.perf_counter() - start)
            await send(message)

        await self.app(scope, receive, send_observed)

    def _observe(self, scope: Scope, status: int, seconds: float) -> None:
        # Labels come from our own routes alone, so that requests cannot multiply the series.
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in ("GET", "POST", "PUT", "DELETE") else "other"
        self.metrics.requests.labels(method, route, status).observe(seconds)
        log(
            "request",
            logging.DEBUG if method == "GET" and status < 400 else logging.INFO,
            method=method,
            path=scope["path"][:200],
            status=status,
            ms=round(seconds * 1000, 1),
            run=scope.get("path_params", {}).get("run_id"),
        )
