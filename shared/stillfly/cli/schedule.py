"""`stillfly schedule ...`: studies that a server runs by itself."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from stillfly.cli.connecting import AsJson, Server, connect, load_to_send
from stillfly.cli.listing import print_comparison, print_json, print_list
from stillfly.cli.running import SetOption, StudyArgument

if TYPE_CHECKING:
    from stillfly.api import Schedule, Tick

app = typer.Typer(help="Run studies on a timetable.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(help="The schedule's name.")]

_SCHEDULE_COLUMNS: dict[str, Callable[[Schedule], object]] = {
    "name": lambda schedule: schedule.name,
    "kind": lambda schedule: schedule.kind,
    "cron": lambda schedule: schedule.cron,
    "stop": lambda schedule: schedule.stop,
    "next run": lambda schedule: _next(schedule),
    "last": lambda schedule: schedule.last and schedule.last.standing,
}
_TICK_COLUMNS: dict[str, Callable[[Tick], object]] = {
    "due": lambda tick: tick.due,
    "trigger": lambda tick: tick.trigger,
    "status": lambda tick: tick.standing,
    "run": lambda tick: tick.run,
    "seed": lambda tick: tick.seed,
    "webhook": lambda tick: tick.webhook,
    "changed metrics": lambda tick: (
        f"{tick.changed_count}: {', '.join(tick.changed)}" if tick.changed else tick.changed_count
    ),
}


@app.command("set")
def set_(
    name: Name,
    study: StudyArgument,
    cron: Annotated[str, typer.Option(help="Five fields, such as '0 22 * * 1-5', or @daily.")],
    timezone: Annotated[str, typer.Option(help="An IANA zone, such as Europe/London.")] = "UTC",
    stop: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="End a run then, and keep its rows.")
    ] = None,
    new_seed: Annotated[bool, typer.Option("--new-seed", help="A new seed each run.")] = False,
    webhook: Annotated[
        str | None, typer.Option(metavar="URL", help="Tell this address when a run ends.")
    ] = None,
    settings: SetOption = None,
    server: Server = None,
    as_json: AsJson = False,
) -> None:
    """Create a schedule, or replace one. The study and its files are copied as they are now."""
    schedule = connect(server).set_schedule(
        name,
        load_to_send(study, settings),
        cron,
        timezone=timezone,
        stop=stop,
        new_seed=new_seed,
        webhook=webhook,
    )
    print_json(schedule) if as_json else print(f"{name}: next run {_next(schedule)}")


@app.command("list")
def list_(server: Server = None, as_json: AsJson = False) -> None:
    """List the schedules."""
    print_list(connect(server).schedules(), _SCHEDULE_COLUMNS, as_json)


@app.command()
def history(name: Name, server: Server = None, as_json: AsJson = False) -> None:
    """List a schedule's ticks, newest first."""
    print_list(connect(server).schedule_history(name), _TICK_COLUMNS, as_json)


@app.command()
def changes(name: Name, server: Server = None, as_json: AsJson = False) -> None:
    """Show what changed between a schedule's last two runs."""
    print_comparison(connect(server).schedule_changes(name), as_json)


@app.command()
def run(name: Name, server: Server = None) -> None:
    """Start a schedule's run now, and print its id."""
    print(connect(server).run_schedule(name).run)


@app.command()
def pause(name: Name, server: Server = None) -> None:
    """Start no more runs until it is resumed."""
    connect(server).pause_schedule(name)


@app.command()
def resume(name: Name, server: Server = None) -> None:
    """Resume a paused schedule."""
    print(f"{name}: next run {_next(connect(server).resume_schedule(name))}")


@app.command()
def delete(name: Name, server: Server = None) -> None:
    """Delete a schedule and its history. Its runs stay."""
    connect(server).delete_schedule(name)


def _next(schedule: Schedule) -> str:
    """In the schedule's own zone, named, so that a forgotten --timezone shows."""
    from zoneinfo import ZoneInfo

    if schedule.next_due is None:
        return "paused" if schedule.paused else "never"
    local = schedule.next_due.astimezone(ZoneInfo(schedule.timezone))
    return f"{local:%a %Y-%m-%d %H:%M} {schedule.timezone}"
