"""An approach is safe only if it reaches the runway in a state to land."""

from dataclasses import replace

import numpy as np
import pytest

from stillfly.errors import InputError
from stillfly_flight.flying.fly import fly_schedule
from stillfly_flight.flying.schedule import Schedule
from stillfly_flight.verdict import arrival
from stillfly_flight.verdict.judgement import judge
from support.flying import ENGINE, column, fly, plan, vehicle

APPROACH = {"type": "approach"}


def jam(angle, at):
    return {"stuck": "elevator", "angle": angle, "at": at}


@pytest.mark.slow
def test_a_jam_that_settles_on_the_slope_is_unsafe_for_its_speed_and_its_dive():
    angle = column(fly(manoeuvre=APPROACH), "elevator")[0] + 2.5
    high, low = (fly(jam(angle, 2), manoeuvre=APPROACH | {"height": ft}) for ft in (2000, 150))
    assert column(high, "airspeed")[-1] > 1.2 * vehicle(manoeuvre=APPROACH).airspeed_kt
    assert (high.verdict, low.verdict) == ("unsafe", "unsafe")
    assert high.reason.startswith("too fast to land") and "ground" not in high.reason
    assert "meets the ground after" in low.reason and "cannot hold the path" not in low.reason


def test_only_the_flight_between_the_flare_and_the_ground_is_the_touchdown():
    planned = plan(manoeuvre=APPROACH)
    flight = fly_schedule(planned, 1 / 40, Schedule.trial(planned))
    height = flight.history["altitude"]

    def banked(lowest, highest):
        bank = np.where((lowest < height) & (height < highest), 30.0, 0.0)
        return arrival.touchdown(planned, replace(flight, history=flight.history | {"bank": bank}))

    assert height[-1] < -10
    assert banked(30, 500)[0] < 0.1 and banked(-500, 0)[0] < 0.1
    assert banked(10, 20)[0] == pytest.approx(2) and "bank 30 deg out" in banked(10, 20)[1]
    assert judge(planned, flight).verdict == "safe" and not arrival.cautions(planned, flight)
    turned = flight.history | {"heading": np.where(height < 300, 320.0, 0.0)}
    missed = judge(planned, replace(flight, history=turned))
    assert missed.verdict == "unsafe" and "misses the runway: it ends 40 deg off" in missed.cause
    nearly = flight.history | {"heading": np.where(height < 300, 14.0, 0.0)}
    assert "14 deg off" in arrival.cautions(planned, replace(flight, history=nearly))[0]
    sunk = flight.history | {"altitude": 500 - 2 * (500 - height)}
    assert "short of the runway" in arrival.cautions(planned, replace(flight, history=sunk))[-1]


def test_a_failure_may_come_at_any_time_before_the_flare_whatever_the_duration():
    late = plan(ENGINE | {"at": 100}, manoeuvre=APPROACH | {"height": 2000})
    assert late.timeline.periods[-1].start_s == 100 < Schedule.asked(late).end_s
    with pytest.raises(InputError, match="100 s is not within the approach"):
        plan(ENGINE | {"at": 100}, manoeuvre=APPROACH | {"duration": 120})


def test_a_throttle_that_follows_a_false_reading_is_not_said_to_be_at_its_stop():
    biased = {"biased": "climb_rate", "by": 30, "at": 2, "detected_after": "never"}
    result = fly(biased, manoeuvre=APPROACH)
    assert 0.02 < column(result, "throttle_left")[-1] < 0.98
    assert not any("at its stop" in warning for warning in result.warnings)


@pytest.mark.slow
def test_the_delay_is_not_blamed_for_a_dive_that_no_law_could_stop():
    result = fly(jam(4, 2), manoeuvre={"type": "level-cruise"}, detected_after=1)
    assert result.verdict == "lost" and "undetected" not in result.reason
