from datetime import UTC, datetime, timedelta
from itertools import islice
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stillfly.errors import InputError
from stillfly_gateway.schedules.timetable import check_cron, check_timezone, due_times, next_due


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("cron", "after", "expected"),
    [
        # London skips 01:00 to 02:00 on 28 March 2027, and repeats it on 31 October.
        ("30 1 * * *", "2027-03-27T12:00", ["2027-03-28T01:00", "2027-03-29T00:30"]),
        ("15,45 1 * * *", "2027-03-27T12:00", ["2027-03-28T01:00", "2027-03-29T00:15"]),
        ("30 1 * * *", "2027-10-30T12:00", ["2027-10-31T00:30", "2027-11-01T01:30"]),
        ("30 1 * * *", "2027-10-31T01:10", ["2027-11-01T01:30"]),
        ("0 * * * *", "2027-10-30T23:30", ["2027-10-31T00:00", "2027-10-31T01:00"]),
    ],
)
def test_a_tick_is_due_once_across_a_change_of_clocks(cron, after, expected):
    found = islice(due_times(cron, "Europe/London", utc(after)), len(expected))
    assert list(found) == [utc(each) for each in expected]


@settings(max_examples=12)
@given(
    st.sampled_from(["Europe/London", "America/New_York", "Australia/Lord_Howe", "Asia/Kolkata"]),
    st.integers(0, 3),
    st.integers(0, 59),
    st.integers(0, 7200),
)
def test_a_nightly_schedule_fires_on_each_day_of_a_year_once(zone, hour, minute, late_s):
    now, days = datetime(2026, 12, 31, 12, tzinfo=ZoneInfo(zone)).astimezone(UTC), []
    for _ in range(365):
        due = next_due(f"{minute} {hour} * * *", zone, now)
        days.append(due.astimezone(ZoneInfo(zone)).timetuple().tm_yday)
        now = due + timedelta(seconds=late_s)
    assert days == list(range(1, 366))


@pytest.mark.parametrize(
    ("cron", "reason"),
    [
        ("0 0 22 * * *", "five fields"),
        ("@reboot", "names no time"),
        ("@dayly", "did you mean '@daily'"),
        ("0 24 * * *", "bad hour"),
        ("*/0 * * * *", "bad minute"),
        ("0 0 31 2 *", "bad day-of-month"),
        ("0 0 */31 * 1#3", "never comes"),
    ],
)
def test_a_bad_expression_is_explained(cron, reason):
    with pytest.raises(InputError, match=reason):
        check_cron(cron)


@pytest.mark.parametrize(
    ("cron", "same"),
    [
        (" @Daily ", "0 0 * * *"),
        ("@midnight", "0 0 * * *"),
        ("@hourly", "0 * * * *"),
        ("@weekly", "0 0 * * 7"),
        ("@monthly", "0 0 1 * *"),
        ("@yearly", "0 0 1 1 *"),
        ("@annually", "0 0 1 1 *"),
        ("0 22 * * MON-SUN", "0 22 * * *"),
        ("0 22 * * wed,sat-sun", "0 22 * * 0,3,6"),
        ("0 22 * * FRI-MON", "0 22 * * 0,1,5,6"),
        ("0 22 * * 1-0/2", "0 22 * * 1,3,5,7"),
        ("0 22 * * SUN-SUN", "0 22 * * 0"),
    ],
)
def test_nicknames_and_ranges_that_reach_sunday(cron, same):
    def first(cron):
        return list(islice(due_times(cron, "Europe/Oslo", utc("2027-03-20T12:00")), 15))

    assert first(check_cron(cron)) == first(same)


@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Australia/Lord_Howe", "2027-04-03"),
        ("Australia/Lord_Howe", "2027-10-02"),
        ("Pacific/Chatham", "2027-09-25"),
        ("America/Havana", "2027-11-06"),
        ("Europe/London", "2027-10-30"),
    ],
)
@pytest.mark.parametrize(
    ("cron", "minutes", "hours"),
    [
        ("0 * * * *", [0], range(24)),
        ("45 * * * *", [45], range(24)),
        ("*/20 */3 * * *", [0, 20, 40], range(0, 24, 3)),
        ("*/15 0-3 * * *", [0, 15, 30, 45], range(4)),
    ],
)
def test_a_wildcard_is_due_whenever_the_clock_shows_it(zone, day, cron, minutes, hours):
    moments = [utc(day) + timedelta(minutes=5 * step) for step in range(2 * 288)]
    clocks = {moment: moment.astimezone(ZoneInfo(zone)) for moment in moments}
    assert len({shown.utcoffset() for shown in clocks.values()}) == 2
    expected = [m for m in moments[1:] if clocks[m].minute in minutes and clocks[m].hour in hours]
    assert list(islice(due_times(cron, zone, moments[0]), len(expected))) == expected
    for moment in moments[: moments.index(expected[-1])]:
        assert next_due(cron, zone, moment) == next(each for each in expected if each > moment)


def test_time_zones():
    assert check_timezone("europe/london") == "Europe/London"
    with pytest.raises(InputError, match="did you mean 'Europe/London'"):
        check_timezone("Europe/Londn")
    with pytest.raises(InputError, match="IANA"):
        check_timezone("+02:00")
