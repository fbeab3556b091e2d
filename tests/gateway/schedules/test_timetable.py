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
        ("@daily", "five fields"),
        ("0 24 * * *", "bad hour"),
        ("*/0 * * * *", "bad minute"),
        ("0 0 31 2 *", "bad day-of-month"),
        ("0 0 */31 * 1#3", "never comes"),
    ],
)
def test_a_bad_expression_is_explained(cron, reason):
    with pytest.raises(InputError, match=reason):
        check_cron(cron)


def test_time_zones():
    assert check_timezone("europe/london") == "Europe/London"
    with pytest.raises(InputError, match="did you mean 'Europe/London'"):
        check_timezone("Europe/Londn")
    with pytest.raises(InputError, match="IANA"):
        check_timezone("+02:00")
