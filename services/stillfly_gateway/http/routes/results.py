"""Routes that give what a run found, in each form."""

from __future__ import annotations

import asyncio
import json
import re
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse

from stillfly.api import Comparison, ExportedRun, RunDocument, RunSummary
from stillfly.errors import quote, suggest
from stillfly.report import render
from stillfly.report.tables import table_to_csv
from stillfly_gateway import web
from stillfly_gateway.errors import NotFoundError
from stillfly_gateway.http.routes.common import (
    ANY_BODY,
    ANY_ROUTE,
    ThisGateway,
    gives_text,
    refusals,
    takes,
)
from stillfly_gateway.runs.comparison import compare_runs
from stillfly_gateway.runs.imports import read_export
from stillfly_gateway.runs.intake import read_body
from stillfly_gateway.storage.archive import encode

router = APIRouter(prefix="/v1", tags=["results"], responses=ANY_ROUTE | refusals(404, 500))

MAX_IMPORT_BYTES = 128 * 2**20
JSON = "application/json"


@router.get("/runs/{run_id}", response_model=RunDocument)
async def get_run(
    run_id: str,
    gateway: ThisGateway,
    tables: Annotated[bool, Query(description="Whether to send the tables' rows.")] = True,
    files: Annotated[bool, Query(description="Whether to send the result's files.")] = False,
) -> Response:
    """The result document. Its `status` says whether the run has finished."""
    record = await gateway.runs.get(run_id)
    result = await gateway.runs.archive.result(record, tables=tables, files=files)
    summary = gateway.runs.summary(record).model_dump(mode="json")
    return Response(result.to_json(run=summary), media_type=JSON)


@router.get("/runs/{run_id}/study", response_model=dict[str, Any])
async def get_study(run_id: str, gateway: ThisGateway) -> Response:
    """The study as it was run, with its files put in."""
    study = await gateway.runs.archive.study((await gateway.runs.get(run_id)).id)
    return Response(await asyncio.to_thread(encode, study), media_type=JSON)


@router.get("/runs/{run_id}/tables")
async def list_tables(run_id: str, gateway: ThisGateway) -> dict[str, int]:
    """The number of rows in each table; for a running sweep, so far."""
    record = await gateway.runs.get(run_id)
    if not record.is_finished:
        return {name: len(rows) for name, rows in (await gateway.runs.rows_so_far(record)).items()}
    return json.loads((await gateway.runs.archive.result(record, tables=False)).head)["table_rows"]


@router.get(
    "/runs/{run_id}/tables/{name:path}.csv",
    response_class=Response,
    responses=gives_text("text/csv"),
)
async def get_table(run_id: str, name: str, gateway: ThisGateway) -> Response:
    """A table, or `metrics`, as CSV. A running sweep gives the rows finished so far."""
    record = await gateway.runs.get(run_id)
    if record.is_finished:
        result = await asyncio.to_thread((await gateway.runs.archive.result(record)).to_result)
        metrics = [
            {"metric": metric, "value": value, "unit": result.units.get(metric, "")}
            for metric, value in result.metrics.items()
        ]
        tables = {"metrics": metrics, **result.tables}
    else:
        tables = await gateway.runs.rows_so_far(record)
    if name not in tables:
        hint = suggest(name, tables) if record.is_finished else " yet"
        raise NotFoundError(f"the run {run_id} has no table {quote(name)}{hint}")
    file = re.sub(r"[^A-Za-z0-9_-]+", "_", f"{run_id}-{name}")
    file += "" if record.status == "done" else "-partial"
    return Response(
        await asyncio.to_thread(table_to_csv, tables[name]),
        media_type="text/csv",
        headers={"Content-Disposition": f'attachment; filename="{file}.csv"'},
    )


@router.get(
    "/runs/{run_id}/report",
    response_class=Response,
    responses=gives_text("text/html") | refusals(409),
)
async def get_report(
    run_id: str,
    gateway: ThisGateway,
    linked: Annotated[bool, Query(description="Load the plotting script from here.")] = False,
) -> HTMLResponse:
    """The report of a finished run: one page, which works offline."""
    record = await gateway.runs.get_finished(run_id)
    stored = await gateway.runs.archive.result(record)
    study = await gateway.runs.archive.study(run_id)
    script_url = web.PLOTLY_URL if linked else None
    page = await asyncio.to_thread(
        lambda: render(stored.to_result(), study, title=record.title, script_url=script_url)
    )
    return HTMLResponse(page)


@router.get("/comparisons", responses=refusals(409))
async def compare(before: str, after: str, gateway: ThisGateway) -> Comparison:
    """How two finished runs differ: metrics, tables, study and code."""
    records = [await gateway.runs.get_finished(run_id) for run_id in (before, after)]
    return await compare_runs(gateway.runs.archive, *records)


@router.get("/runs/{run_id}/export", response_model=ExportedRun, responses=refusals(409))
async def export_run(run_id: str, gateway: ThisGateway) -> Response:
    """A finished run, whole, for safekeeping or for another server."""
    return Response(await gateway.runs.export(run_id), media_type=JSON)


@router.post(
    "/imports",
    status_code=201,
    responses=ANY_BODY | refusals(409),
    openapi_extra=takes("ExportedRun", yaml=False),
)
async def import_run(request: Request, gateway: ThisGateway) -> RunSummary:
    """Store an exported run under its own id. Nothing is run, and no task is cached."""
    body = await read_body(request, MAX_IMPORT_BYTES)
    exported = await asyncio.to_thread(read_export, body, gateway.runs.clock())
    return (await gateway.runs.adopt(exported)).summary()
