"""Routes about the lab as a whole: its workers, its health, its examples and its housekeeping."""

from __future__ import annotations

import asyncio
import io
import json
import logging
from datetime import timedelta
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field, ValidationError
from ruamel.yaml import YAML

from stillfly import clock
from stillfly.api import Example, ExampleList, ExampleText, Health, Pruned, Queue, Worker, Workers
from stillfly.errors import BrokerError, InputError, quote, suggest
from stillfly.language.spec import Hours, Spec, validate
from stillfly.reading.documents import parse_document
from stillfly.reading.text import decode
from stillfly.studies import examples
from stillfly_gateway.assembly import Gateway
from stillfly_gateway.errors import NotFoundError
from stillfly_gateway.http.routes.common import (
    ANY_BODY,
    ANY_ROUTE,
    ThisGateway,
    gives_text,
    refusals,
    takes,
)
from stillfly_gateway.logs import log
from stillfly_gateway.runs.intake import accept_body, accept_study, read_body
from stillfly_gateway.storage.archive import encode

router = APIRouter(tags=["lab"], responses=ANY_ROUTE)

_READY_WITHIN_S = 2.0


class Pruning(Spec):
    """What to delete. A run that is going is never deleted."""

    older_than: Hours = Field(ge=0, le=1e6, description="An age, such as `30 days`.")
    runs: bool = Field(default=True, description="Delete runs that finished longer ago.")
    tasks: bool = Field(default=True, description="Delete cached tasks that are older.")


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", openapi_extra={"security": []})
async def get_health(
    gateway: ThisGateway,
    ready: Annotated[bool, Query(description="Also check what /readyz checks.")] = False,
    readable: Annotated[bool, Query(description="The same, but a full store passes.")] = False,
) -> Health:
    """The gateway is alive. This needs no token."""
    if ready or readable:
        await _check_ready(gateway, writing=ready)
    return Health()


@router.get("/readyz")
async def get_readiness(gateway: ThisGateway) -> Health:
    """The gateway can read and write its store, and is not stopping."""
    await _check_ready(gateway, writing=True)
    return Health()


async def _check_ready(gateway: Gateway, *, writing: bool) -> None:
    if gateway.closing.is_set() or not await _store_answers(gateway):
        raise BrokerError("not ready: the broker is away, or the gateway is stopping")
    if writing and (trouble := await gateway.engine.bus.condition.trouble()):
        raise BrokerError(f"not ready: {trouble}")


async def _store_answers(gateway: Gateway) -> bool:
    if not gateway.engine.bus.connected:
        return False
    try:
        async with clock.timeout(_READY_WITHIN_S):
            await gateway.runs.archive.records.find("ready")
    except (BrokerError, TimeoutError):
        return False
    return True


@router.get("/metrics", response_class=Response, responses=gives_text("text/plain"))
async def get_metrics(request: Request, gateway: ThisGateway) -> Response:
    """Metrics for Prometheus."""
    text = await request.app.state.metrics.render(gateway)
    return Response(text, media_type="text/plain; version=0.0.4")


@router.get("/v1/workers")
async def get_workers(gateway: ThisGateway) -> Workers:
    """The live workers, and the tasks that wait in each queue."""
    answers, lanes = await asyncio.gather(gateway.engine.workers(), gateway.engine.queues())
    workers = []
    for answer in answers:
        try:
            workers.append(Worker.model_validate(answer))
        except ValidationError as error:
            log("a worker's answer is no WorkerInfo", logging.WARNING, error=str(error))
    offered = {pair for worker in workers for pair in worker.operations.items()}
    queues = [
        Queue(**lane, served=(lane["operation"], lane["version"]) in offered) for lane in lanes
    ]
    return Workers(workers=workers, queues=queues)


@router.post("/v1/prune", responses=ANY_BODY, openapi_extra=takes("Pruning"))
async def prune(request: Request, gateway: ThisGateway) -> Pruned:
    """Delete old runs and old cached tasks, and count them."""
    body = await read_body(request, 2**20)
    pruning = await asyncio.to_thread(lambda: validate(Pruning, parse_document(decode(body))))
    age = timedelta(hours=pruning.older_than)
    try:
        tasks = await gateway.engine.prune(age.total_seconds()) if pruning.tasks else 0
    finally:
        # On a full disk either may fail, and the other still make room.
        runs = await gateway.runs.prune(age) if pruning.runs else 0
    log("pruned", runs=runs, tasks=tasks)
    return Pruned(runs=runs, tasks=tasks)


@router.get("/v1/examples")
def list_examples() -> ExampleList:
    found = [Example(name=name, summary=examples.summary(name)) for name in examples.files()]
    return ExampleList(examples=found)


@router.get("/v1/examples/{name}", responses=refusals(404))
def get_example(name: str) -> ExampleText:
    """An example as text that can be edited and submitted."""
    if name not in examples.files():
        raise NotFoundError(f"there is no example {quote(name)}{suggest(name, examples.files())}")
    text, problem = examples.files()[name].read_text(encoding="utf-8"), None
    try:
        accept_body(text.encode())
    except InputError:
        try:
            text = f"# {examples.summary(name)}\n{_as_yaml(accept_study(name).document)}"
        except InputError as error:
            problem = str(error)
    return ExampleText(name=name, summary=examples.summary(name), text=text, problem=problem)


def _as_yaml(document: object) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.width = 100
    yaml.dump(json.loads(encode(document)), text)
    return text.getvalue()
