"""Routes for schedules."""

from __future__ import annotations

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Path, Request

from stillfly.api import NAME_PATTERN, Comparison, History, Schedule, ScheduleList, Tick, check_name
from stillfly_gateway.http.routes.common import ANY_BODY, ANY_ROUTE, ThisGateway, refusals, takes
from stillfly_gateway.runs.intake import read_body
from stillfly_gateway.schedules.definition import accept_schedule

router = APIRouter(prefix="/v1/schedules", tags=["schedules"], responses=ANY_ROUTE | refusals(404))


@router.get("")
async def list_schedules(gateway: ThisGateway) -> ScheduleList:
    return ScheduleList(schedules=[each.public() for each in await gateway.schedules.all()])


@router.put(
    "/{name}", responses=ANY_BODY | refusals(429), openapi_extra=takes("ScheduleDefinition")
)
async def put_schedule(
    name: Annotated[str, Path(json_schema_extra={"pattern": NAME_PATTERN})],
    request: Request,
    gateway: ThisGateway,
) -> Schedule:
    """Create a schedule, or replace one and keep its history."""
    check_name(name, "name of a schedule")
    body = await read_body(request)
    definition, study = await asyncio.to_thread(accept_schedule, body, gateway.webhooks)
    return (await gateway.schedules.put(name, definition, study)).public()


@router.get("/{name}")
async def get_schedule(name: str, gateway: ThisGateway) -> Schedule:
    return (await gateway.schedules.records.get(name)).public()


@router.delete("/{name}", status_code=204)
async def delete_schedule(name: str, gateway: ThisGateway) -> None:
    """Delete a schedule and its history. Its runs stay."""
    await gateway.schedules.delete(name)


@router.post("/{name}/pause")
async def pause_schedule(name: str, gateway: ThisGateway) -> Schedule:
    return (await gateway.schedules.set_paused(name, True)).public()


@router.post("/{name}/resume")
async def resume_schedule(name: str, gateway: ThisGateway) -> Schedule:
    """The ticks that passed during the pause are not made up."""
    return (await gateway.schedules.set_paused(name, False)).public()


@router.post("/{name}/run", status_code=202, responses=refusals(409))
async def run_schedule(name: str, gateway: ThisGateway) -> Tick:
    """Start a run now, unless the schedule's last run is still going."""
    return (await gateway.scheduler.fire_now(name)).public()


@router.get("/{name}/history")
async def get_history(name: str, gateway: ThisGateway) -> History:
    ticks = (await gateway.schedules.records.get(name)).ticks
    return History(ticks=[tick.public() for tick in reversed(ticks)])


@router.get("/{name}/changes", responses=refusals(409))
async def get_changes(name: str, gateway: ThisGateway) -> Comparison:
    """The schedule's latest run with results, compared with the one before."""
    return await gateway.schedules.changes(name)


@router.get("/{name}/study")
async def get_schedule_study(name: str, gateway: ThisGateway) -> dict[str, Any]:
    return await gateway.schedules.study(await gateway.schedules.records.get(name))
