"""The tables with which an engineer can check a verdict."""

import math
from dataclasses import fields

import numpy as np

from stillfly.studies.states import Rows
from stillfly_flight.control.loops import Gains
from stillfly_flight.flying.fly import Flight
from stillfly_flight.flying.plan import Plan, Stage
from stillfly_flight.flying.schedule import trial_s
from stillfly_flight.stability.modes import modes
from stillfly_flight.stability.reachability import reachability
from stillfly_flight.trim.steady_flight import Trim
from stillfly_flight.tuning.closed_loop import Margins
from stillfly_flight.vehicle import Vehicle
from stillfly_flight.verdict.limits import limits_of


def stage_margins(stage: Stage) -> list[Margins]:
    system = stage.system
    return [system.margins(stage.gains, i) for i in range(len(stage.loops))] if system else []


def state_tables(plan: Plan, flight: Flight, margins: list[list[Margins]]) -> dict[str, Rows]:
    """`margins` has a list for each stage. Modes and reachability are of the last period."""
    return {
        "trim": [
            _trim(period.start_s, trim) for stage in plan.stages for period, trim in stage.periods
        ],
        "modes": _modes(plan.stages[-1]),
        "loops": [
            row
            for stage, each in zip(plan.stages, margins, strict=True)
            for row in _loops(stage, each)
        ],
        "allocation": _allocation(plan),
        "reachability": _reachability(plan.stages[-1]),
        "history": _history(plan, flight),
    }


def aircraft_tables(vehicle: Vehicle) -> dict[str, Rows]:
    summary = {
        **vehicle.summary,
        "mass_lb": vehicle.weight_lb,
        "stall_alpha_deg": vehicle.stall_alpha_deg,
    }
    outline = [
        {"part": part, "x_ft": round(x, 3), "y_ft": round(y, 3), "z_ft": round(z, 3)}
        for part, points in sorted(vehicle.outline.items())
        for x, y, z in points
    ]
    found = {"aircraft": [{"quantity": k, "value": v} for k, v in sorted(summary.items())]}
    limits = [
        {"limit": each.name, "value": each.value, "unit": each.unit, "assumed": each.assumed}
        for each in limits_of(vehicle)
    ]
    others: dict[str, Rows] = {
        "limits": limits,
        "outline": outline,
        "derivatives": vehicle.derivatives,
    }
    return found | {name: rows for name, rows in others.items() if rows}


def _rounded(value: float | None, digits: int = 5) -> float | None:
    return None if value is None else float(f"{value:.{digits}g}")


def _trim(start_s: float, trim: Trim) -> dict[str, object]:
    values = {
        "airspeed": trim.values["airspeed"],
        "bank": trim.values["bank"],
        "pitch": trim.pitch_deg,
        "alpha": trim.alpha_deg,
        "beta": trim.values["sideslip"],
        "turn_rate": trim.values["turn_rate"],
        "climb_rate": trim.values["climb_rate"],
        **trim.surfaces_deg,
        **{f"{name}_used": share for name, share in trim.used.items()},
        "throttle": trim.controls["throttle"],
        "differential_thrust": trim.controls["differential_thrust"],
    }
    rounded = {k: None if v is None else round(float(v), 4) + 0.0 for k, v in values.items()}
    return {"start": start_s, "found": trim.found, **rounded}


def _modes(stage: Stage) -> Rows:
    rows = []
    for mode in modes(stage.linear.a):
        real = mode.eigenvalue.real
        values = {
            "real_part": real,
            "frequency": abs(mode.eigenvalue),
            "damping_ratio": mode.damping,
            "period": mode.period_s,
            "time_to_half": math.log(2) / -real if real < 0 else None,
            "time_to_double": math.log(2) / real if real > 0 else None,
        }
        rows.append({"mode": mode.name, **{k: _rounded(v) for k, v in values.items()}})
    return rows


def _loops(stage: Stage, margins: list[Margins]) -> Rows:
    growth = stage.system.growth_rate(stage.gains) if stage.system else None
    return [
        {
            "start": stage.start_s,
            "loop": loop.name,
            "tuned": index in stage.free,
            "target": None if loop.damper else round(stage.trim.targets[loop.holds], 4),
            **{
                f.name: gain
                for f, gain in zip(fields(Gains), stage.gains[index].tolist(), strict=True)
            },
            "gain_margin": _rounded(margin.gain_db, 3),
            "phase_margin": _rounded(margin.phase_deg, 3),
            "crossover": _rounded(margin.crossover_rad_s, 3),
            "growth_rate": _rounded(growth, 3),
        }
        for index, (loop, margin) in enumerate(zip(stage.loops, margins, strict=True))
    ]


def _allocation(plan: Plan) -> Rows:
    names = list(plan.vehicle.effectors)
    return [
        {"start": period.start_s, "channel": channel, "effector": name, "gain": round(gain, 4)}
        for stage in plan.stages
        for period, trim in stage.periods
        for channel, gains in trim.allocation.columns.items()
        if channel == "throttle" or any(loop.channel == channel for loop in stage.loops)
        for name, gain in zip(names, gains.tolist(), strict=True)
        if round(gain, 4)
    ]


def _reachability(stage: Stage) -> Rows:
    linear = stage.linear
    found = reachability(linear.a, linear.b)
    weakest = min(modes(linear.a), key=lambda mode: abs(mode.eigenvalue - found.weakest_root))
    return [
        {
            "controls": ", ".join(linear.channels),
            "reachable": found.rank == len(linear.a),
            "rank": found.rank,
            "order": len(linear.a),
            "smallest_singular_value": _rounded(found.smallest_singular_value),
            "tolerance": _rounded(found.tolerance, 3),
            "weakest_mode": weakest.name,
        }
    ]


def _history(plan: Plan, flight: Flight) -> Rows:
    """Every sample of a doublet; otherwise every fifth, or fewer once it is flown on."""
    table = np.round(np.array(list(flight.history.values())).T, 3) + 0.0
    table[:, list(flight.history).index("heading")] %= 360
    asked = int(
        np.searchsorted(flight.history["time"], max(plan.manoeuvre.duration, trial_s(plan)))
    )
    kept = sorted(
        {
            *range(0, asked, 1 if plan.manoeuvre.pulsed else 5),
            *range(asked, len(table), 10),
            len(table) - 1,
        }
    )
    # Units go by column name, and a study has a `time` of its own, in hours.
    names = ["flight_time" if name == "time" else name for name in flight.history]
    return [dict(zip(names, row, strict=True)) for row in table[kept].tolist()]
