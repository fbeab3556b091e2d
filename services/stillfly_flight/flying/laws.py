"""Take a state through its periods on the plant: choose the loops, allocate, trim and linearise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.constants import QUANTITIES
from stillfly_flight.control.allocation import Allocator
from stillfly_flight.control.loops import Gains, Loop
from stillfly_flight.control.reconfiguration import Choice, choices, without_sensors
from stillfly_flight.control.sensors import SOURCES, Reading, reading, trusted
from stillfly_flight.failures.condition import Condition, Settings, float_gains, switch
from stillfly_flight.failures.timeline import FailurePeriod, Timeline, lay_out
from stillfly_flight.jsbsim.plant import JSBSimPlant
from stillfly_flight.plant import STATES
from stillfly_flight.spec.manoeuvre import Leg
from stillfly_flight.stability.linear_model import Linear, control_moments, linearise
from stillfly_flight.trim.steady_flight import Trim, clear_of_stall, trim, trim_under_law
from stillfly_flight.tuning.closed_loop import ClosedLoop
from stillfly_flight.vehicle import Vehicle

# From this many engines, the one opposite a failed one is throttled back unless a study says not.
MANY_ENGINES = 5


@dataclass(frozen=True)
class LawOptions:
    yaw_damper: bool = False
    fixed: Mapping[str, Gains] = field(default_factory=dict)
    """Gains that are not tuned, by loop."""
    retuned: bool = True
    """If not, there is no loop but those of `fixed`."""
    detected_after: float | Literal["never"] = 0.0
    throttle_back: bool | None = None
    seed: int = 0
    """Of the sensors' noise."""
    apart: bool = False
    """Whether each period has to have gains of its own."""
    skipped: int = 0
    """How many ways to fly the last period have been tried already."""


@dataclass(frozen=True)
class Model:
    """An aircraft about its trim, as it is or as it is believed to be."""

    trim: Trim
    linear: Linear
    before: Trim
    readings: dict[str, Reading]

    def closed(self, loops: Sequence[Loop]) -> ClosedLoop:
        after = self.trim if self.trim.found else self.before
        return ClosedLoop(self.linear, loops, self.before, after, self.readings)


@dataclass(frozen=True)
class Law:
    """What flies from the start of a period."""

    period: FailurePeriod
    leg: Leg
    loops: list[Loop]
    known: Condition
    believed: Model
    true: Model
    late: bool = False
    """Whether the law before it had to fly one of its failures."""
    has_other_choice: bool = False


class Designer:
    """Holds the true aircraft on a plant, and brings on its failures one period at a time."""

    def __init__(
        self, vehicle: Vehicle, legs: Sequence[Leg], timeline: Timeline, options: LawOptions
    ) -> None:
        self.vehicle, self.legs, self.timeline, self.options = vehicle, legs, timeline, options
        self.plant = JSBSimPlant(vehicle, timeline)
        self.set_by_user = {name for each in timeline.final.effects for name in each.set or ()}
        self.plant.check_settable(sorted(self.set_by_user))
        throttle_back = options.throttle_back
        if throttle_back is None:
            throttle_back = sum(each.kind == "engine" for each in vehicle.engines) >= MANY_ENGINES
        moments = control_moments(self.plant, engines=throttle_back)
        self.allocator = Allocator(vehicle, moments, throttle_back)
        sound = Condition()
        (choice, *_) = choices(self.allocator, sound, legs[0], options.yaw_damper)
        parts = (choice.loops, choice.allocation, None, self.allocator.pitch_trim)
        self.sound = trim(self.plant, sound, legs[0], *parts)
        self.tabs = self._tabs()
        self.plant.apply(self.tabs)
        self._caught: dict[float, Array] = {}
        """Where the aircraft stood when surfaces stuck in place, by time."""

    def _tabs(self) -> Settings:
        """A tab takes the load off the elevator of the sound flight, so there it would stay."""
        pitching = self.sound.allocation.columns.get("elevator", 0 * self.sound.commands)
        settings = []
        for effector, share in zip(self.vehicle.effectors.values(), pitching.tolist(), strict=True):
            if share and effector.name in self.timeline.final.health:
                gains = float_gains(effector).items()
                trailing = sum(k * self.plant.fdm[flow] for flow, k in gains if "alpha" in flow)
                offset = share * self.sound.controls["elevator"] - trailing
                settings.append((switch(self.vehicle, effector.name, "tab"), offset))
        return settings

    def laws(self) -> list[Law]:
        """One for each change of belief or of leg, and for a last period that is never known."""
        periods = self.timeline.periods
        found: list[Law] = []
        now, known, late = self.sound, Condition(), False
        for index, period in enumerate(periods):
            self._bring_on(self.plant, period, now.point)
            following = periods[index + 1 :]
            if (
                following
                and following[0].start_s == 0
                and self._can_fly(following[0])
                and following[0].believed.effects
            ):
                continue
            believed = period.believed if self._can_fly(period) else known
            leg, blind = self.legs[period.leg], believed.effects != period.true.effects
            renewed = not found or believed.effects != known.effects or leg is not found[-1].leg
            if renewed:
                plant = self._replay(believed) if blind else self.plant
                before = found[-1].believed.trim if found else now
                law = self._design(plant, period, believed, before, last=not following)
            else:
                law = replace(found[-1], period=period, true=found[-1].believed)
            known = believed
            settles = not following or any(later.seized for later in following)
            if blind and settles:
                law = replace(law, true=self._under_law(law, now))
            if settles or not blind:
                now = law.true.trim
            self.plant.read(now.point)
            self.plant.check_kept({k: v for k, v in period.settings if k in self.set_by_user})
            if renewed or not following:
                found.append(replace(law, late=late or blind))
            late = blind
        return found

    def _bring_on(self, plant: JSBSimPlant, period: FailurePeriod, point: Array) -> None:
        if period.seized:
            # A surface that sticks in place is caught where the trim before had it.
            plant.read(self._caught.setdefault(period.start_s, point))
        if period.settings:
            plant.apply(period.settings)

    def _replay(self, believed: Condition) -> JSBSimPlant:
        """The aircraft that the law believes in."""
        timeline = lay_out(self.vehicle, believed.effects)
        plant = JSBSimPlant(self.vehicle, timeline)
        plant.apply(self.tabs)
        for period in timeline.periods:
            self._bring_on(plant, period, self.sound.point)
        return plant

    def _choices(
        self, period: FailurePeriod, believed: Condition
    ) -> list[tuple[Choice, list[Loop]]]:
        """Each with the loops that its sensors allow."""
        leg, options = self.legs[period.leg], self.options
        throttle = self.sound.controls["throttle"] if leg.throttle is None else leg.throttle
        unmeasured = [name for name in QUANTITIES if not trusted(self.vehicle, believed, name)]
        found = [
            (choice, without_sensors(choice.loops, unmeasured))
            for choice in choices(self.allocator, believed, leg, options.yaw_damper, throttle)
        ]
        if options.retuned or not believed.effects:
            return found
        return [each for each in found if all(k.name in options.fixed for k in each[1])]

    def _can_fly(self, period: FailurePeriod) -> bool:
        """A fixed controller that has no loops for a failure goes on as if it did not know."""
        return self.options.retuned or bool(self._choices(period, period.believed))

    def _design(
        self,
        plant: JSBSimPlant,
        period: FailurePeriod,
        believed: Condition,
        before: Trim,
        last: bool,
    ) -> Law:
        """The first way to fly that has a trim, or else the most promising."""
        leg = self.legs[period.leg]
        ways = self._choices(period, believed) or self._choices(period, Condition())
        tried: list[tuple[Trim, list[Loop]]] = []
        start, skipped = before, self.options.skipped if last else 0
        for choice, loops in ways:
            if not (believed.effects or period.leg):
                tried.append((self.sound, loops))
                break
            found = trim(plant, believed, leg, choice.loops, choice.allocation, start)
            if not tried:
                # A surface that is given up stays where it did most good.
                start = replace(
                    before, point=np.concatenate([before.point[:STATES], found.commands])
                )
            tried.append((found, loops))
            if sum(each.found for each, _ in tried) > skipped:
                break
        now, loops = next((each for each in reversed(tried) if each[0].found), tried[0])
        stand_ins = {loop.holds: now.values[loop.holds] for loop in loops if loop.stands_in_for}
        now = replace(now, targets=now.targets | stand_ins)
        model = self._model(plant, now, before, believed, believed)
        return Law(
            period, leg, loops, believed, model, model, has_other_choice=len(tried) < len(ways)
        )

    def _under_law(self, law: Law, before: Trim) -> Model:
        """The true aircraft, flown by a law that does not know all of its failures."""
        true, believed, planned = law.period.true, law.known, law.believed.trim
        authority = np.array([true.authority(name) for name in self.vehicle.effectors])
        aims = {}
        for loop in law.loops:
            read = reading(self.vehicle, true, believed, SOURCES[loop.holds][0])
            moves = np.abs(planned.allocation.columns[loop.channel]) @ authority
            if read.share and moves and not loop.damper:
                offset = read.bias + read.frozen * before.values[loop.holds]
                aims[loop] = (planned.targets[loop.holds] - offset) / read.share
        now = trim_under_law(self.plant, true, planned, aims, before)
        return self._model(self.plant, now, before, true, believed)

    def _model(
        self, plant: JSBSimPlant, now: Trim, before: Trim, true: Condition, believed: Condition
    ) -> Model:
        readings = {name: reading(self.vehicle, true, believed, name) for name in QUANTITIES}
        return Model(now, linearise(plant, clear_of_stall(now)), before, readings)
