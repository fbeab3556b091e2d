"""The laws of a state that is flown on its rotors: a trim and a regulator for each belief."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly_flight.aircraft.hover_stand import failed_plant
from stillfly_flight.control.feedback import Feedback
from stillfly_flight.failures.condition import Condition
from stillfly_flight.failures.timeline import Timeline, lay_out
from stillfly_flight.flying.laws import LawOptions
from stillfly_flight.jsbsim.plant import JSBSimPlant
from stillfly_flight.jsbsim.state_feedback import RotorLaw
from stillfly_flight.plant import STATES
from stillfly_flight.spec.effects import Effect
from stillfly_flight.spec.manoeuvre import Manoeuvre
from stillfly_flight.stability.rotor_model import RotorLinear, linearise_on_rotors
from stillfly_flight.trim.rotor_borne import RotorTrim, trim_on_rotors
from stillfly_flight.tuning.regulator import regulate
from stillfly_flight.vehicle import Vehicle

# What is tried in turn: the rates of spin that a trim accepts, where 0 holds the heading, and
# factors on the gains. Saturation calls for gentler ones, and a late start for firmer ones.
_FAST = ((0.0, 2.0, 6.0), (1.0, 0.4))
_EXHAUSTIVE = ((0.0, 0.7, 2.0, 4.0, 6.0, 12.0), (1.0, 0.4, 2.0, 0.65, 0.2, 4.0))
# A spin gets gains of its own for each step of this size, in rad/s.
_SPIN_STEP, _MOST_SPIN_STEPS = 2.5, 4
_RATES_HZ = (40, 60, 80, 100, 150, 200, 300, 400, 600, 1000)


@dataclass(frozen=True)
class RotorPlan:
    vehicle: Vehicle
    manoeuvre: Manoeuvre
    timeline: Timeline
    laws: list[RotorLaw]
    """The first is the sound aircraft's, from whose trim the flight starts."""
    velocity: Array
    """What is wanted, through the air in ft/s: along the heading, to its right, and down."""
    seed: int

    @property
    def start(self) -> RotorTrim:
        """On its path and without a spin, even if the sound aircraft cannot keep to that."""
        return replace(self.laws[0].trim, velocity=self.velocity, spin=0.0)

    @property
    def informed(self) -> bool:
        """Whether the last law was made for the aircraft that it flies."""
        return self.laws[-1].believed.effects == self.timeline.final.effects

    @property
    def last_event_s(self) -> float:
        return self.timeline.periods[-1].start_s

    def time_step(self, asked: float | None) -> float:
        """Short enough for the quickest rotor, the fastest motion of the loops, and any spin."""
        lags = [each.lag_s for each in self.vehicle.effectors.values() if each.kind == "rotor"]
        roots = [each.roots for law in self.laws for each in law.feedbacks]
        swings = [np.abs(each.imag).max(initial=0.0) for each in roots]
        spin = max(abs(law.trim.spin) for law in self.laws)
        needed = max(1.75 / min(lags), 4 * max(swings), 8 * spin)
        if asked is not None and asked * needed > 2:
            raise InputError(
                f"a step of {asked:g} s is too long for these rotors, which need "
                f"{2 / needed:.2g} s or less",
                ("time_step",),
            )
        return asked or 1 / next((rate for rate in _RATES_HZ if rate >= needed), _RATES_HZ[-1])


class RotorDesigner:
    """Holds the aircraft that each law believes in on a plant of its own."""

    def __init__(
        self, vehicle: Vehicle, manoeuvre: Manoeuvre, effects: Sequence[Effect], options: LawOptions
    ) -> None:
        self.vehicle, self.manoeuvre, self.options = vehicle, manoeuvre, options
        self.timeline = lay_out(vehicle, effects, options.detected_after)
        self.velocity = np.array(manoeuvre.air_velocity_fps())
        self._on_wing = bool(manoeuvre.airspeed and vehicle.ranges)
        """A wing in forward flight has to keep its nose to the wind."""
        self._plants: list[tuple[Condition, JSBSimPlant]] = []
        self._trims: dict[tuple[float, float], tuple[RotorTrim, list[RotorLinear]]] = {}
        self._start = np.array([*[0.0] * STATES, *(e.setting for e in vehicle.effectors.values())])
        # One plant serves first the sound aircraft, and then the aircraft with all its failures.
        plant = JSBSimPlant(vehicle, self.timeline)
        self._plants.append((Condition(), plant))
        self.sound = self._sound_law()
        self._start = self.sound.trim.point
        self.failed = failed_plant(vehicle, self.timeline, self._start, plant)
        self._plants = [(self.timeline.final, plant)]

    def plans(self, exhaustive: bool) -> Iterator[RotorPlan]:
        """Ways to fly the state, from the most wanted. Each has a trim, unless none has."""
        changes = [
            period
            for before, period in zip(
                self.timeline.periods, self.timeline.periods[1:], strict=False
            )
            if period.believed.effects != before.believed.effects and self.options.retuned
        ]
        spins, firmnesses = _EXHAUSTIVE if exhaustive else _FAST
        laws, offered = [self.sound], False
        for period in changes[:-1]:
            laws.append(self._best_law(period.start_s, period.believed, laws[-1]))
        plan = RotorPlan(
            self.vehicle, self.manoeuvre, self.timeline, laws, self.velocity, self.options.seed
        )
        if not changes:
            yield plan
            return
        last = changes[-1]
        for spin, firmness in product(spins, firmnesses):
            if law := self._law(last.start_s, last.believed, spin, firmness):
                offered = True
                yield replace(plan, laws=[*laws, law])
        if not offered:
            yield replace(plan, laws=[*laws, self._best_law(last.start_s, last.believed, laws[-1])])

    def _sound_law(self) -> RotorLaw:
        rest = RotorTrim(False, self.velocity, 0.0, 0.0, 0.0, self._start[STATES:], ())
        idle = Feedback(np.zeros((0, 0)), np.zeros((0, 0)), {}, np.zeros(0))
        self.sound = RotorLaw(0.0, Condition(), rest, True, [idle])
        law = self._best_law(0.0, Condition(), self.sound)
        self._trims.clear()
        return law

    def _best_law(self, start_s: float, believed: Condition, before: RotorLaw) -> RotorLaw:
        """With no trim, the law does what it can about the nearest, or else stays as it was."""
        for trimmed, spin in product((True, False), _FAST[0]):
            if (trimmed or spin or self._on_wing) and (
                law := self._law(start_s, believed, spin, 1.0, trimmed)
            ):
                return law
        return replace(
            before, start_s=start_s, believed=believed, trim=replace(before.trim, found=False)
        )

    def _law(
        self, start_s: float, believed: Condition, spin: float, firm: float, trimmed: bool = True
    ) -> RotorLaw | None:
        if spin and self._on_wing:
            return None
        if (start_s, spin) not in self._trims:
            self._trims[start_s, spin] = self._trim(believed, spin), []
        trim, linears = self._trims[start_s, spin]
        if (trimmed and not trim.found) or not trim.free:
            return None
        if not linears:
            steps = min(round(abs(trim.spin) / _SPIN_STEP), _MOST_SPIN_STEPS)
            spins = np.linspace(0.0, trim.spin, steps + 1).tolist() if steps else [trim.spin]
            plant = self._plant(believed)
            linears += [linearise_on_rotors(plant, replace(trim, spin=each)) for each in spins]
        effectors = list(self.vehicle.effectors.values())
        free = [effectors[index] for index in trim.free]
        found = [
            regulate(each, free, trim.commands[list(trim.free)], not spin, firm) for each in linears
        ]
        if found[-1] is None:
            return None
        lean = (self.sound.trim.bank, self.sound.trim.pitch)
        if not (spin and self.sound.holds_heading and self.velocity[:2].any()):
            lean = (0.0, 0.0)
        feedbacks = [each or found[-1] for each in found]
        return RotorLaw(start_s, believed, trim, not spin, feedbacks, lean)

    def _trim(self, believed: Condition, spin: float) -> RotorTrim:
        """Surfaces and engines share the work in forward flight, and rest in a hover."""
        craft, forward = self.vehicle.rotorcraft, bool(self.manoeuvre.airspeed)
        effectors = list(self.vehicle.effectors.values())
        assert craft is not None
        free = [
            index
            for index, each in enumerate(effectors)
            if believed.authority(each.name) and each.role == "control"
            if each.kind == "rotor" or forward
        ]
        pitch = None
        if any(effectors[index].kind == "engine" for index in free):
            # The nose rises as the wing takes the weight. Without an engine it has to dip.
            carried = min(self.vehicle.airspeed_kt / (craft.stall_kt or math.inf), 1.0) ** 2
            pitch = carried * math.radians(craft.pitch_deg)
        velocity = self.velocity * [not spin, not spin, 1]
        resting = np.array([each.setting for each in effectors])
        return trim_on_rotors(self._plant(believed), velocity, free, resting, pitch, spin)

    def _plant(self, believed: Condition) -> JSBSimPlant:
        for condition, plant in self._plants:
            if condition.effects == believed.effects:
                return plant
        timeline = lay_out(self.vehicle, believed.effects)
        self._plants.append((believed, failed_plant(self.vehicle, timeline, self._start)))
        return self._plants[-1][1]
