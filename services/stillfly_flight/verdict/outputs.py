"""A flight's outputs, which a study's requirements judge."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.flying import settling
from stillfly_flight.flying.fly import Flight
from stillfly_flight.flying.plan import Plan
from stillfly_flight.flying.settling import History
from stillfly_flight.spec.measured import samples
from stillfly_flight.vehicle import Vehicle


def outputs(
    plan: Plan, flight: Flight, measured: Mapping[str, list[float | None]]
) -> dict[str, float]:
    """In the units of `columns.OUTPUTS`. A lost aircraft has only those that were measured."""
    values = {"weight": plan.vehicle.weight_lb} if flight.lost else flown_outputs(plan, flight)
    return with_measured(values, flight.history, measured)


def with_measured(
    values: dict[str, float], history: History, measured: Mapping[str, list[float | None]]
) -> dict[str, float]:
    """The outputs, rounded, with how far the flight is from each measured column."""
    time = history["time"]
    for name in sorted(measured.keys() - {"time"}):
        flown = np.unwrap(history[name], period=360) if name == "heading" else history[name]
        times, found = samples(measured, name)
        errors = np.interp(times, time, flown) - found
        if name == "heading":
            errors = (errors + 180) % 360 - 180
        values[f"{name}_rms_error"] = float(np.sqrt(np.mean(errors**2)))
    # Beyond this a flight holds only the noise of its arithmetic.
    return {name: round(value, 4) + 0.0 for name, value in values.items()}


def flown_outputs(plan: Plan, flight: Flight) -> dict[str, float]:
    """The outputs of a flight that was not lost, in the units of `columns.OUTPUTS`."""
    late = settling.between(flight.history, flight.end_s - flight.schedule.window_s, flight.end_s)
    values = motion_outputs(plan.vehicle, flight, partial(settling.bank_errors, plan))
    return values | {"control_used": control_used(plan, late)}


def motion_outputs(
    vehicle: Vehicle, flight: Flight, bank_errors: Callable[[History], Array]
) -> dict[str, float]:
    """Those that need no knowledge of the control law. `bank_errors` are in deg."""
    whole = flight.history
    late = settling.between(whole, flight.end_s - flight.schedule.window_s, flight.end_s)
    heading = np.unwrap(whole["heading"], period=360)
    values = {
        "specific_excess_power": flight.excess_power_fpm,
        "bank_error": flight.bank_error_deg,
        "mean_bank_error": bank_errors(late).mean(),
        "climb_rate": settling.climb_rate(late),
        "airspeed_error": np.abs(late["airspeed"] - vehicle.airspeed_kt).max(),
        "sideslip": np.abs(late["beta"]).max(),
        "turn_rate": settling.turn_rate(late),
        "altitude_loss": whole["altitude"][0] - whole["altitude"].min(),
        "weight": vehicle.weight_lb,
        "peak_bank_error": bank_errors(whole).max(),
        "peak_sideslip": np.abs(whole["beta"]).max(),
        "heading_change": np.abs(heading - heading[0]).max(),
        "min_load_factor": whole["load_factor"].min(),
        "max_load_factor": whole["load_factor"].max(),
        "min_airspeed": whole["airspeed"].min(),
        "max_airspeed": whole["airspeed"].max(),
    }
    values["peak_bank_error"] = max(values["peak_bank_error"], values["bank_error"])
    return {name: float(value) for name, value in values.items()}


def control_used(plan: Plan, steady: History) -> float:
    """The largest share of its travel that a working surface or a rotor takes.

    Engines are left out, since a climb asks for all of theirs.
    """
    trim, shares = plan.stages[-1].trim, [0.0]
    for name, effector in plan.vehicle.effectors.items():
        if effector.kind == "rotor":
            shares.append(steady[f"throttle_{name}"].max())
        elif effector.kind == "surface" and effector.role == "control":
            if (trimmed := trim.used.get(name)) is None:
                continue
            # A weakened surface is spent before it reaches its stop, which only the trim shows.
            shares.append(trimmed if trim.found else 0.0)
            for end in (min, max):
                if stop := end(effector.angles_deg, default=0.0):
                    shares.append(end(steady[name]) / stop)
    return min(float(max(shares)), 1.0)


def stand_ins(vehicle: Vehicle) -> dict[str, float]:
    """What a lost aircraft counts as in an expectation: no gain, and each error at its largest."""
    return {
        "specific_excess_power": 0.0,
        "bank_error": 180.0,
        "mean_bank_error": 180.0,
        "climb_rate": 0.0,
        "airspeed_error": vehicle.airspeed_kt,
        "sideslip": 90.0,
        "turn_rate": 0.0,
        "altitude_loss": vehicle.altitude_ft,
        "peak_bank_error": 180.0,
        "peak_sideslip": 90.0,
        "heading_change": 180.0,
        "min_load_factor": vehicle.limits.min_load_factor or 0.0,
        "max_load_factor": vehicle.limits.max_load_factor or 0.0,
        "min_airspeed": 0.0,
        "max_airspeed": vehicle.limits.never_exceed_kt or vehicle.airspeed_kt,
        "control_used": 1.0,
    }
