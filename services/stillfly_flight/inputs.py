"""The `flight` model's block in a study. Light to import, since every command may load it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from stillfly.errors import InputError, under
from stillfly.language.spec import Number, OpenKeys, Unit, validate
from stillfly.studies.model import Model
from stillfly_flight.aircraft import catalogue, loading, rotor_checks
from stillfly_flight.aircraft.design import Design, apply_design, baseline
from stillfly_flight.aircraft.given import DerivativeAircraft, GivenAircraft
from stillfly_flight.aircraft.given_avl import AvlAircraft
from stillfly_flight.failures.targets import Inventory
from stillfly_flight.geometry.configuration import configuration_of
from stillfly_flight.geometry.effectors import groups_of, surface_effectors
from stillfly_flight.geometry.engines import engine_names
from stillfly_flight.geometry.layout import Geometry, check_mach
from stillfly_flight.geometry.multirotor import FrameCondition, Multirotor
from stillfly_flight.geometry.parts import Condition
from stillfly_flight.jsbsim import reading
from stillfly_flight.jsbsim.reading import JSBSimAircraft
from stillfly_flight.spec import columns
from stillfly_flight.spec.controls import Actuators, FixedGains
from stillfly_flight.spec.effects import Delay, Effect
from stillfly_flight.spec.limits import Limits
from stillfly_flight.spec.manoeuvre import Manoeuvre
from stillfly_flight.spec.measured import Measured, check_measured, read_measured
from stillfly_flight.spec.properties import Properties
from stillfly_flight.spec.sensors import Sensors, fitted

if TYPE_CHECKING:
    from stillfly.studies.files import Source

MAX_EFFECTS = 20


class FlightInputs(Model):
    """The keys of the `flight` model, and the checks across them."""

    aircraft: str | JSBSimAircraft | AvlAircraft | DerivativeAircraft | Geometry | Multirotor = (
        Field(
            description="A bundled geometry's name, a geometry file, {jsbsim: NAME or FOLDER}, "
            "{avl: FILE}, or a set of derivatives."
        )
    )
    design: Design = Field(default_factory=Design, description="Changes to a geometry.")
    properties: Properties = Field({}, description="JSBSim properties to set before the flight.")
    factors: Annotated[dict[str, Number], OpenKeys()] = Field(
        {}, description="Factors on a JSBSim aircraft's named functions, such as its coefficients."
    )
    manoeuvre: Manoeuvre = Field(default_factory=Manoeuvre, description="What is flown.")
    limits: Limits = Field(default_factory=Limits, description="In place of the aircraft's.")
    actuators: Actuators = Field({}, description="Lags and rate limits, by effector or group.")
    sensors: Sensors = Field({}, description="Sensors with lag and noise, and redundant ones.")
    detected_after: Delay = Field(
        0.0, description="Time until the control law knows of a failure, or `never`."
    )
    controller: Literal["retuned", "fixed"] = Field(
        "retuned",
        description="Whether any good controller saves a state, or the one that the sound "
        "aircraft and `gains` make up.",
    )
    throttle_back: bool | None = Field(
        None,
        description="The engine opposite a failed one gives up power. By default, from 5 engines.",
    )
    yaw_damper: bool = Field(False, description="A rudder that works also damps yaw.")
    gains: FixedGains = Field(default_factory=FixedGains, description="Gains that are not tuned.")
    tuning: Literal["fast", "exhaustive"] = Field(
        "fast", description="On the linear model, or by some hundreds of flights for each state."
    )
    time_step: Annotated[float, Unit("s")] | None = Field(
        None, ge=2e-4, le=0.1, description="Of the simulation. By default it suits the aircraft."
    )
    seed: int = Field(0, ge=0, lt=2**31 - 2, description="For turbulence and exhaustive tuning.")
    measured: Measured | None = Field(
        None,
        description="Flight-test data to compare with: a CSV file of `time` and other columns.",
    )
    actual: Annotated[dict[str, Number], OpenKeys()] = Field(
        {},
        description="True values to fly in place of ours: of derivatives, and of `drag`, `power` "
        "and `mass` as factors.",
    )
    screen: bool = Field(
        False, description="Fly nothing, and give the table `responses`: the trim with each error."
    )
    evidence: bool = Field(True, description="Keep each state's tables and exported files.")

    shortfalls: ClassVar[dict[str, str]] = columns.SHORTFALLS
    resolutions: ClassVar[dict[str, float]] = columns.RESOLUTIONS

    @classmethod
    def resolve(cls, block: dict[str, Any], source: Source) -> None:
        loading.inline(block, source)
        if isinstance(block.get("measured"), str):
            block["measured"] = read_measured(block["measured"], source)

    @model_validator(mode="before")
    @classmethod
    def _choose_aircraft(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(aircraft := given.get("aircraft"), dict):
            with under("aircraft"):
                given = {**given, "aircraft": loading.choose(aircraft)}
        return rotor_checks.with_usual_type(given)

    @model_validator(mode="after")
    def _fill_and_check(self) -> Self:
        manoeuvre = self.manoeuvre
        usual, geometry = self.usual_flight, self.geometry
        manoeuvre.fill(
            usual.altitude if usual else 5000.0,
            usual.airspeed if usual else None,
            flaps=geometry is not None and geometry.flaps is not None,
            gear=geometry is None or geometry.gear is not None,
        )
        rotor_checks.check_flight(self.lifted, manoeuvre, self._for_loops())
        if isinstance(self.aircraft, GivenAircraft) and self.factors:
            raise InputError("is for a JSBSim aircraft; use `aerodynamics`", ("factors",))
        if geometry is None:
            for name in self.design.model_dump(exclude_none=True):
                raise InputError(
                    "this aircraft has no geometry to change; use its own keys, or for a JSBSim "
                    "aircraft `properties` or `factors`",
                    ("design", name),
                )
        else:
            check_mach(manoeuvre.altitude or 0.0, manoeuvre.airspeed or geometry.manoeuvre.airspeed)
            configuration_of(geometry, manoeuvre)
            for name, value in baseline(geometry).items():
                if getattr(self.design, name) is None:
                    setattr(self.design, name, value)
            if self.factors:
                raise InputError("is for a JSBSim aircraft; a geometry has `design`", ("factors",))
        if self.gains.yaw_damper and not self.yaw_damper:
            raise InputError("needs `yaw_damper: true`", ("gains", "yaw_damper"))
        with under("sensors"):
            fitted(self.sensors)
        if self.measured is not None:
            check_measured(self.measured, manoeuvre.duration)
        return self

    @property
    def geometry(self) -> Geometry | None:
        """Before the design's changes. None for an aircraft of another kind."""
        if isinstance(self.aircraft, str):
            try:
                return catalogue.load_bundled(self.aircraft)
            except InputError as error:
                if self.aircraft in reading.bundled_names():
                    error.message = f"for JSBSim's own aircraft write {{jsbsim: {self.aircraft}}}"
                raise error.under("aircraft") from None
        return self.aircraft if isinstance(self.aircraft, Geometry) else None

    @property
    def lifted(self) -> Geometry | Multirotor | None:
        """The aircraft before the design's changes, if it has rotors."""
        if isinstance(self.aircraft, Multirotor):
            return self.aircraft
        geometry = self.geometry
        return geometry if geometry and (geometry.rotors or geometry.frame) else None

    def _for_loops(self) -> list[str]:
        """The keys that are given, of those that only a flight on the wing reads."""
        keys = [key for key in ("yaw_damper", "throttle_back", "factors") if getattr(self, key)]
        return keys + ["gains"] * any(self.gains.model_dump().values())

    @property
    def usual_flight(self) -> Condition | FrameCondition | None:
        """The aircraft's own altitude and airspeed, if it has them."""
        return getattr(self.geometry or self.aircraft, "manoeuvre", None)

    def designed(self) -> Geometry | None:
        if (geometry := self.geometry) is None:
            return None
        try:
            return apply_design(geometry, self.design)
        except InputError as error:
            raise error.under(
                "design" if error.path[0] in Design.model_fields else "aircraft"
            ) from None

    def check_failures(self, names: Sequence[str]) -> None:
        self._inventory().actuated(self.actuators)

    def check_effect(self, effect: Any) -> None:
        self.effects(effect, self._inventory())

    def _inventory(self) -> Inventory:
        """What can fail, as far as it is known before the aircraft is built."""
        sensors = {name: quantity for name, (quantity, _, _) in fitted(self.sensors).items()}
        rotors = list(lifted.lifting_rotors()) if (lifted := self.lifted) else []
        if isinstance(self.aircraft, Multirotor):
            return Inventory(sensors, {}, {}, rotors)
        if isinstance(self.aircraft, GivenAircraft):
            (surfaces, groups), engines = self.aircraft.effectors(), self.aircraft.engines
        elif (geometry := self.designed()) is not None:
            surfaces, groups = surface_effectors(geometry), groups_of(geometry)
            engines = geometry.engines
        else:
            return Inventory(sensors)
        travel = {name: each.travel_deg for name, each in surfaces.items()}
        return Inventory(sensors, travel, groups, engine_names(engines) + rotors)

    def effects(self, given: Any, known: Inventory | None = None) -> list[Effect]:
        """A component's `effect`, which is one or a list, checked against what is `known`."""
        if not given:
            raise InputError("say what the failure does to the aircraft, such as {stuck: rudder}")
        if not isinstance(given, list):
            return [self._effect(given, known)]
        if len(given) > MAX_EFFECTS:
            raise InputError(f"a component may have {MAX_EFFECTS} effects")
        effects = []
        for index, each in enumerate(given):
            with under(index):
                effects.append(self._effect(each, known))
        if known:
            known.check_together(effects)
        return effects

    def _effect(self, given: Any, known: Inventory | None) -> Effect:
        effect = validate(Effect, given)
        # The length of an approach is known only once the aircraft is.
        if effect.at >= self.manoeuvre.duration and not self.manoeuvre.lands:
            raise InputError(
                f"{effect.at:g} s is not within the flight of {self.manoeuvre.duration:g} s",
                ("at",),
            )
        if known:
            known.targets(effect)
        return effect

    def output_names(self) -> list[str]:
        compared = [f"{name}_rms_error" for name in self.measured or () if name != "time"]
        sought = [columns.CONTROL_SPEED] if self.manoeuvre.finds_control_speed else []
        added = rotor_checks.output_names(self.lifted, self.manoeuvre)
        return [*sought, *columns.OUTPUTS, *added, *sorted(compared)]

    def assumptions(self, effects: Mapping[str, Any]) -> str:
        if not effects or self.manoeuvre.pulsed:
            return ""
        every = [effect for given in effects.values() for effect in self.effects(given)]
        at_once = [effect.detected_at(self.detected_after) == effect.at for effect in every]
        law = "a controller retuned for each state"
        if self.controller == "fixed":
            law = "one fixed controller"
        if not any(at_once):
            return f"This is for {law}."
        which = "each failure" if all(at_once) else "some failures"
        return f"This assumes {law} that detects {which} at once, with no delay (`detected_after`)."

    def units(self) -> dict[str, str]:
        compared = {f"{name}_rms_error": columns.HISTORY[name].unit for name in self.measured or ()}
        return {name: unit for name, unit in (columns.UNITS | compared).items() if unit}

    def time_limit_s(self) -> float | None:
        return 6 * 3600 if self.tuning == "exhaustive" else None
