"""The flight model's two tasks: one for each design, and one for each of its states."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import chain

from stillfly.errors import InputError
from stillfly.studies.states import Failure, StateResult, describe_state
from stillfly_flight.aircraft.errors import as_it_is
from stillfly_flight.aircraft.from_rotors import from_rotors
from stillfly_flight.aircraft.hover_stand import failed_plant, statics_of
from stillfly_flight.aircraft.sources import from_files, from_generated, own_limits
from stillfly_flight.control.equipment import equip
from stillfly_flight.control.loops import Gains
from stillfly_flight.failures.condition import inventory, misleading
from stillfly_flight.flying import retuning
from stillfly_flight.flying.laws import LawOptions
from stillfly_flight.flying.plan import Plan, choose_time_step, make_plan
from stillfly_flight.flying.rotor_plan import RotorDesigner
from stillfly_flight.geometry.multirotor import Multirotor
from stillfly_flight.inputs import FlightInputs
from stillfly_flight.jsbsim import simulator
from stillfly_flight.jsbsim.reading import JSBSimAircraft
from stillfly_flight.spec.effects import Effect
from stillfly_flight.vehicle import Vehicle
from stillfly_flight.verdict import (
    aims,
    arrival,
    diagnosis,
    limits,
    outputs,
    reserves,
    rotor_results,
    tables,
    warnings,
)
from stillfly_flight.verdict.control_speed import with_control_speed
from stillfly_flight.verdict.judgement import judge
from stillfly_flight.verdict.proof import prove
from stillfly_flight.verdict.refusal import beyond_our_loops, unflyable
from stillfly_flight.verdict.rotor_proof import prove_on_rotors


def prepare(model: FlightInputs) -> Vehicle:
    if margin := model.manoeuvre.stall_margin:
        return prepare(_at(model, round(margin * _stall_speed_kt(model), 2)))
    altitude = model.manoeuvre.altitude
    assert altitude is not None
    try:
        if isinstance(model.aircraft, JSBSimAircraft):
            vehicle = from_files(model.aircraft, model.manoeuvre, model.properties, model.factors)
        elif lifted := model.lifted:
            vehicle = from_rotors(model.designed() or lifted, model.manoeuvre, model.properties)
        else:
            aircraft = model.designed() or model.aircraft
            assert not isinstance(aircraft, str | Multirotor)
            vehicle = from_generated(aircraft, model.manoeuvre, model.properties)
    except InputError as error:
        raise error if error.path else error.under("aircraft") from None
    aims.check_clear_of_ground(model.manoeuvre, vehicle)
    given_limits = model.limits.over(own_limits(model.geometry or model.aircraft))
    vehicle.limits = limits.envelope(vehicle, given_limits, bool(model.manoeuvre.flaps))
    equip(vehicle, model.actuators, model.sensors)
    return vehicle


def _at(model: FlightInputs, airspeed_kt: float | None) -> FlightInputs:
    manoeuvre = model.manoeuvre.model_copy(update={"airspeed": airspeed_kt, "stall_margin": None})
    return model.model_copy(update={"manoeuvre": manoeuvre})


def _stall_speed_kt(model: FlightInputs) -> float:
    usual = model.usual_flight
    vehicle = prepare(_at(model, usual.airspeed if usual else None))
    if "stall_speed_kt" not in vehicle.summary:
        message = f"{vehicle.source} has no known stall speed to set it by; give the airspeed"
        raise InputError(message, ("manoeuvre", "airspeed"))
    return vehicle.summary["stall_speed_kt"]


def _law_options(model: FlightInputs) -> LawOptions:
    return LawOptions(
        yaw_damper=model.yaw_damper,
        fixed={name: Gains(**gains) for name, gains in model.gains.model_dump().items() if gains},
        detected_after=model.detected_after,
        throttle_back=model.throttle_back,
        seed=model.seed,
    )


def plan_state(model: FlightInputs, vehicle: Vehicle, failures: Sequence[Failure]) -> Plan:
    options = _law_options(model)
    with _naming(failures):
        effects = _effects(model, vehicle, failures)
        arrival.check_before_flare(model.manoeuvre, vehicle, (each.at for each in effects))
        if model.controller == "fixed" and failures:
            options = retuning.sound_controller(
                vehicle, model.manoeuvre, options, model.time_step, judge
            )
        return make_plan(vehicle, model.manoeuvre, effects, options)


def _effects(model: FlightInputs, vehicle: Vehicle, failures: Sequence[Failure]) -> list[Effect]:
    return list(chain(*(model.effects(each.effect, inventory(vehicle)) for each in failures)))


@contextmanager
def _naming(failures: Sequence[Failure]) -> Iterator[None]:
    """Say in which state an error arose, unless it is that of one of the model's keys."""
    try:
        yield
    except InputError as error:
        if failures and (not error.path or error.path[0] not in FlightInputs.model_fields):
            names = describe_state([failure.name for failure in failures])
            where = f"{error.field}: " if error.path else ""
            raise InputError(f"with {names} failed: {where}{error.message}") from None
        raise


def evaluate(model: FlightInputs, vehicle: Vehicle, failures: Sequence[Failure]) -> StateResult:
    if model.actual:
        vehicle = as_it_is(vehicle, model.actual)
    if model.manoeuvre.on_rotors:
        return _fly_on_rotors(model, vehicle, failures)
    if model.screen:
        with simulator.blaming(vehicle.source), _naming(failures):
            effects = _effects(model, vehicle, failures)
            rows = reserves.screen(vehicle, model.manoeuvre, effects, _law_options(model))
        reason = "undetermined: it was screened, and not flown"
        return StateResult(undetermined=True, reason=reason, tables={"responses": rows})
    if not model.manoeuvre.finds_control_speed:
        return _fly_state(model, vehicle, failures)

    @cache
    def flown_at(airspeed_kt: float) -> StateResult:
        return _fly_state(model, vehicle.model_copy(update={"airspeed_kt": airspeed_kt}), failures)

    with simulator.blaming(vehicle.source):
        plan = plan_state(model, vehicle, failures)
        return with_control_speed(plan, flown_at)


def _fly_state(model: FlightInputs, vehicle: Vehicle, failures: Sequence[Failure]) -> StateResult:
    with simulator.blaming(vehicle.source):
        plan = plan_state(model, vehicle, failures)
        time_step = choose_time_step(plan, model.time_step)
        if model.tuning == "exhaustive":
            trials = retuning.exhaust(plan, time_step, judge, model.seed)
        else:
            drawn = bool(model.actual) and not model.evidence
            trials = retuning.retune(plan, time_step, judge, mends_losses=not drawn)
        plan = trials.plan
        proof = prove(plan, trials.flight, time_step, model.seed, trials.cut_short)

    flight, judgement, flights = proof.flight, proof.judgement, trials.count + proof.flights
    diagnosis.check_engines(plan, flight)
    if beyond_our_loops(plan, flight, judgement):
        if not failures:
            raise unflyable(vehicle, judgement)
        _fly_state(model, vehicle, [])  # It raises if the failures are not to blame.
    margins = [tables.stage_margins(stage) for stage in plan.stages]
    result = StateResult(
        outputs=outputs.outputs(plan, flight, model.measured or {}),
        lost=judgement.verdict == "lost",
        unsafe=judgement.verdict == "unsafe",
        undetermined=judgement.verdict == "undetermined",
        reason=judgement.cause,
        stand_ins=outputs.stand_ins(vehicle) if flight.lost else {},
        reserves=reserves.flown_reserves(plan, flight),
        warnings=vehicle.warnings + warnings.cautions(plan, proof, margins[-1]),
    )
    result.warnings += misleading(vehicle, plan.timeline.final)
    if vehicle.rotorcraft:
        statics, _ = statics_of(failed_plant(vehicle, plan.timeline, plan.start.point))
        result.outputs |= rotor_results.rotor_outputs(vehicle, flight, statics)
    if trials.cut_short:
        result.warnings += warnings.unfinished_tuning(judgement)
    if model.evidence:
        result.tables = tables.state_tables(plan, flight, margins)
        result.tables["tuning"] = [
            {
                "tuning": model.tuning,
                "controller": model.controller,
                "flights": flights,
                "time_step": time_step,
            }
        ]
        if not failures:
            result.tables |= tables.aircraft_tables(vehicle)
        result.files = dict(flight.files)
        if vehicle.avl_file:
            result.files[f"{vehicle.name}.avl"] = vehicle.avl_file
    return result


def _fly_on_rotors(
    model: FlightInputs, vehicle: Vehicle, failures: Sequence[Failure]
) -> StateResult:
    options = LawOptions(
        retuned=model.controller == "retuned", detected_after=model.detected_after, seed=model.seed
    )
    with simulator.blaming(vehicle.source):
        with _naming(failures):
            effects = _effects(model, vehicle, failures)
            designer = RotorDesigner(vehicle, model.manoeuvre, effects, options)
        statics, _ = statics_of(designer.failed)
        proof = prove_on_rotors(designer, statics, model.tuning == "exhaustive", model.time_step)
    result = rotor_results.state_result(proof, statics, model.measured or {})
    result.warnings += misleading(vehicle, proof.plan.timeline.final)
    if model.evidence:
        result.tables = rotor_results.state_tables(proof)
        result.tables["tuning"] = [
            {"tuning": model.tuning, "flights": proof.flights, "time_step": proof.time_step}
        ]
        if not failures:
            result.tables |= tables.aircraft_tables(vehicle)
        result.files = dict(proof.flight.files)
    return result
