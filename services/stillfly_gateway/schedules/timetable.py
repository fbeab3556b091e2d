"""When a schedule is due. Every time given or returned is an instant in UTC.

Across a daylight-saving change cronsim follows Debian's cron: a fixed time that the clock skips
is due when the gap ends, and one that the clock repeats is due the first time. An hour
or minute that begins with `*` is due whenever the clock shows it.
"""

from __future__ import annotations

import heapq
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import islice, takewhile
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError

from stillfly.errors import InputError, quote, suggest

MOST_MISSED_TICKS_COUNTED = 1000
_NICKNAMES = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}
_DAYS = {name: str(n) for n, name in enumerate(("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"))}


def check_cron(cron: str) -> str:
    fields = cron.split()
    if cron.lstrip().startswith("@"):
        if cron.strip().lower() not in _NICKNAMES:
            raise InputError(f"{quote(cron)} names no time{suggest(cron, _NICKNAMES)}")
        return cron.strip().lower()
    if len(fields) != 5 or len(cron) > 200:
        raise InputError(
            "expected five fields (minute, hour, day of month, month, day of week), "
            f"such as '0 22 * * 1-5', not {quote(cron)}"
        )
    try:
        first = next_due(cron, "UTC", datetime(2000, 1, 1, tzinfo=UTC))
    except (CronSimError, ValueError) as error:
        raise InputError(f"{quote(cron)} is not a cron expression: {str(error).lower()}") from None
    if first is None:
        raise InputError(f"{quote(cron)} names a day that never comes")
    return " ".join(fields)


def check_timezone(name: str) -> str:
    if name.casefold() not in _timezones():
        hint = suggest(name, _timezones().values())
        raise InputError(
            f"unknown time zone {quote(name)}"
            + (hint if "did you mean" in hint else "; use an IANA name, such as Europe/London")
        )
    return _timezones()[name.casefold()]


@cache
def _timezones() -> dict[str, str]:
    # `localtime` would mean a different zone on each gateway.
    return {name.casefold(): name for name in sorted(available_timezones() - {"localtime"})}


def due_times(cron: str, timezone: str, after: datetime) -> Iterator[datetime]:
    *fields, weekdays = _NICKNAMES.get(cron, cron).split()
    cron, zone = " ".join([*fields, _forwards(weekdays)]), ZoneInfo(timezone)
    follows_clock = any(field.startswith("*") for field in fields[:2])
    local = after.astimezone(zone)
    for moment in _whenever_shown(cron, local) if follows_clock else CronSim(cron, local):
        # From inside a repeated hour the first passing is offered too, and it is over.
        if (due := moment.astimezone(UTC)) > after:
            yield (after := due)


def _forwards(weekdays: str) -> str:
    """Ranges that reach or pass Sunday, such as MON-SUN or FRI-MON, as the days in them."""

    def days(term: str) -> str:
        numbers = re.sub("|".join(_DAYS), lambda name: _DAYS[name[0]], term.upper())
        found = re.fullmatch(r"([0-7])-([0-7])(?:/([1-9]))?", numbers)
        if not found or found[1] <= found[2]:
            return term
        passed = range(int(found[1]), int(found[2]) + 8, int(found[3] or 1))
        return ",".join(str(day % 7) for day in passed)

    return ",".join(map(days, weekdays.split(",")))


def _whenever_shown(cron: str, after: datetime) -> Iterator[datetime]:
    """Each instant at which the zone's clocks show a time of `cron`, in order.

    cronsim steps through a zone by whole hours, and so misses times after a change of half an hour.
    """
    zone, repeats = after.tzinfo, list[datetime]()
    # In the first passing of a repeated hour, the times just gone are still to come again.
    start = after.astimezone(UTC) + (after.replace(fold=1).utcoffset() or timedelta())
    for shown in CronSim(cron, start.replace(tzinfo=None)):
        first, second = (shown.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
        # The order is reversed for a time that the clocks skip.
        if first <= second:
            while repeats and repeats[0] < first:
                yield heapq.heappop(repeats)
            yield first
        if first < second:
            heapq.heappush(repeats, second)


def next_due(cron: str, timezone: str, after: datetime) -> datetime | None:
    return next(due_times(cron, timezone, after), None)


def ticks_between(cron: str, timezone: str, after: datetime, until: datetime) -> int:
    passed = takewhile(lambda due: due <= until, due_times(cron, timezone, after))
    return sum(1 for _ in islice(passed, MOST_MISSED_TICKS_COUNTED))


def next_time_of_day(time_of_day: str, timezone: str, after: datetime) -> datetime | None:
    """When the zone's clocks next show `HH:MM`."""
    hour, minute = map(int, time_of_day.split(":"))
    return next_due(f"{minute} {hour} * * *", timezone, after)
