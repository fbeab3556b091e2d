"""A flight's outputs, which a study's requirements judge."""

from collections.abc import Mapping

import numpy as np

from stillfly_flight.flying.fly import Flight
from stillfly_flight.flying.plan import Plan
from stillfly_flight.spec.measured import samples


def outputs(
    plan: Plan, flight: Flight, measured: Mapping[str, list[float | None]]
) -> dict[str, float]:
    """In the units of `columns.OUTPUTS`."""
    vehicle, history = plan.vehicle, flight.history
    time = history["time"]
    values = flown_outputs(plan, flight) if not flight.lost else _lost(plan)
    values["weight"] = vehicle.weight_lb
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
    inside = flight.history["time"] >= flight.end_s - plan.manoeuvre.window - 1e-6
    late = {name: column[inside] for name, column in flight.history.items()}
    seconds = late["time"][-1] - late["time"][0]
    turned = np.unwrap(late["heading"], period=360)
    values = {
        "specific_excess_power": flight.excess_power_fpm,
        "bank_error": flight.bank_error_deg,
        "mean_bank_error": np.abs(late["bank"] - plan.manoeuvre.bank_deg).mean(),
        "climb_rate": 60 * (late["altitude"][-1] - late["altitude"][0]) / seconds,
        "airspeed_error": np.abs(late["airspeed"] - plan.vehicle.airspeed_kt).max(),
        "sideslip": np.abs(late["beta"]).max(),
        "turn_rate": (turned[-1] - turned[0]) / seconds,
        "altitude_loss": flight.history["altitude"][0] - flight.history["altitude"].min(),
    }
    return {name: float(value) for name, value in values.items()}


def _lost(plan: Plan) -> dict[str, float]:
    """A lost aircraft earns nothing in an expectation, and has each error at its largest."""
    return {
        "specific_excess_power": 0.0,
        "bank_error": 180.0,
        "mean_bank_error": 180.0,
        "climb_rate": 0.0,
        "airspeed_error": plan.vehicle.airspeed_kt,
        "sideslip": 90.0,
        "turn_rate": 0.0,
        "altitude_loss": plan.vehicle.altitude_ft,
    }
