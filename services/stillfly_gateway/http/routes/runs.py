"""Routes that start, list, follow and end runs."""

from __future__ import annotations

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import aclosing, suppress
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from stillfly.api import RunPage, RunSummary, Validation
from stillfly.errors import StillflyError
from stillfly.result import Status
from stillfly_gateway.assembly import Gateway
from stillfly_gateway.errors import ConflictError
from stillfly_gateway.http.routes.common import ANY_BODY, ANY_ROUTE, ThisGateway, refusals, takes
from stillfly_gateway.runs.intake import accept_body, read_body
from stillfly_gateway.runs.notices import wait_for
from stillfly_gateway.storage.archive import RunRecord

router = APIRouter(prefix="/v1", tags=["runs"], responses=ANY_ROUTE)

_PROGRESS_EVERY_S = 0.5
_KEEP_ALIVE_S = 10.0
_EVENT = {
    "type": "object",
    "properties": {
        "event": {"const": "status"},
        "data": {
            "type": "string",
            "contentMediaType": "application/json",
            "contentSchema": {"$ref": "#/components/schemas/RunSummary"},
        },
    },
}


@router.post(
    "/runs", status_code=202, responses=ANY_BODY | refusals(429), openapi_extra=takes("Submission")
)
async def submit_run(
    request: Request,
    response: Response,
    gateway: ThisGateway,
    title: Annotated[
        str | None, Query(description="For lists of runs, if the study has none.")
    ] = None,
    fresh: Annotated[bool, Query(description="Compute again whatever is cached.")] = False,
) -> RunSummary:
    """Queue a study. Once this has answered, the run survives any restart."""
    study = await asyncio.to_thread(accept_body, await read_body(request))
    record = await gateway.runs.submit(study, title, fresh=fresh)
    response.headers["Location"] = f"/v1/runs/{record.id}"
    return record.summary()


@router.post("/validate", responses=ANY_BODY, openapi_extra=takes("Submission"))
async def validate_study(request: Request, gateway: ThisGateway) -> Validation:
    """Check a study as submitting it would, and run nothing."""
    study = await asyncio.to_thread(accept_body, await read_body(request))
    await gateway.engine.pin_models(study.document)
    spec = study.spec
    return Validation(kind=spec.kind, title=spec.title, warnings=study.findings.warnings)


@router.get("/runs")
async def list_runs(
    gateway: ThisGateway,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
    before: Annotated[str | None, Query(description="The `next` of the page before.")] = None,
    status: Status | None = None,
    kind: str | None = None,
    schedule: str | None = None,
) -> RunPage:
    """A page of runs, newest first."""
    filters = {"status": status, "kind": kind, "schedule": schedule}
    filters = {name: value for name, value in filters.items() if value}

    def wanted(record: RunRecord) -> bool:
        return all(getattr(record, name) == value for name, value in filters.items())

    await gateway.runs.damage.survey()
    runs, damage = list[RunSummary](), gateway.runs.damage.losses
    async with aclosing(gateway.runs.archive.scan(before or None, wanted)) as records:
        async for record in records:
            if len(runs) == limit:
                return RunPage(runs=runs, next=runs[-1].id, damage=damage)
            runs.append(gateway.runs.summary(record))
    return RunPage(runs=runs, next=None, damage=damage)


@router.get("/runs/{run_id}/status", responses=refusals(404))
async def get_status(run_id: str, gateway: ThisGateway) -> RunSummary:
    """Where a run stands, without its result."""
    return gateway.runs.summary(await gateway.runs.get(run_id))


@router.get(
    "/runs/{run_id}/events",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {"schema": _EVENT}}}, **refusals(404)},
)
async def follow_run(run_id: str, gateway: ThisGateway) -> StreamingResponse:
    """Server-sent `status` events, each a RunSummary, until the run has finished.

    If the stream ends sooner, the server or its broker is restarting: connect again.
    """
    await gateway.runs.get(run_id)
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return StreamingResponse(_events(gateway, run_id), 200, headers, "text/event-stream")


async def _events(gateway: Gateway, run_id: str) -> AsyncIterator[str]:
    sent, sent_at = "", 0.0
    with suppress(StillflyError):
        while not gateway.closing.is_set():
            change = gateway.runs.notices.next_change()
            summary = gateway.runs.summary(await gateway.runs.get(run_id))
            event = f"event: status\ndata: {summary.model_dump_json()}\n\n"
            if event != sent or time.monotonic() - sent_at > _KEEP_ALIVE_S:
                yield event if event != sent else ": still going\n\n"
                sent, sent_at = event, time.monotonic()
            if summary.is_finished:
                return
            await wait_for(change, _PROGRESS_EVERY_S)


@router.post("/runs/{run_id}/cancel", responses=refusals(404, 409))
async def cancel_run(run_id: str, gateway: ThisGateway) -> RunSummary:
    """End a run and free its workers. A sweep keeps the rows finished so far."""
    record = await gateway.runs.cancel(run_id)
    if record.status != "cancelled":
        raise ConflictError(f"the run {run_id} has already ended as {record.status}")
    return record.summary()


@router.post("/runs/{run_id}/retry", status_code=202, responses=refusals(404, 409, 429))
async def retry_run(run_id: str, response: Response, gateway: ThisGateway) -> RunSummary:
    """Start a new run of a finished run's study. Tasks that were finished are not repeated."""
    record = await gateway.runs.retry(run_id)
    response.headers["Location"] = f"/v1/runs/{record.id}"
    return record.summary()


@router.delete("/runs/{run_id}", status_code=204, responses=refusals(404))
async def delete_run(run_id: str, gateway: ThisGateway) -> None:
    """Delete a run and its result, cancelling it first if it is going."""
    await gateway.runs.delete(run_id)
