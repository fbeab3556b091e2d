"""The flight model's plots: time histories and a three-view."""

from collections.abc import Mapping
from typing import Any

from stillfly.result import Figure
from stillfly.studies.states import Rows, describe_state
from stillfly_flight.spec.columns import HISTORY, UNITS
from stillfly_flight.spec.manoeuvre import Manoeuvre
from stillfly_flight.vehicle import SURFACES
from stillfly_flight.verdict.frame_figures import frame_figures

MAX_STATES_DRAWN = 16

_TITLES = {"alpha": "angle of attack", "beta": "sideslip"}
_AGAINST_AIRSPEED = {
    "turn_rate": "Turn rate (deg/s)",
    "control_used": "Control used (share of travel)",
    "bank": "Bank (deg)",
}
_DRAWN = {
    None: ("bank", "heading", "altitude", "airspeed", "beta", "load_factor"),
    "elevator": ("elevator", "alpha", "pitch_rate", "airspeed"),
    "rudder": ("rudder", "beta", "yaw_rate", "bank"),
}


def figures(
    tables: Mapping[str, Rows], manoeuvre: Manoeuvre, measured: Mapping[str, list[float | None]]
) -> list[Figure]:
    flights = _by_state(tables.get("history", []))
    # Results that an earlier release stored lack some columns.
    recorded = tables["history"][0].keys() - {"failed", "flight_time"} if flights else set()
    names = [*_DRAWN[manoeuvre.pulsed], *sorted(measured.keys() - {"time"})]
    if flights and not manoeuvre.pulsed:
        names += _effectors(tables["history"][0])
    found = [_history(name, flights, measured) for name in dict.fromkeys(names) if name in recorded]
    if trims := tables.get("control_speed"):
        found = [_against_airspeed(name, trims) for name in _AGAINST_AIRSPEED] + found
    return (
        frame_figures(tables)
        + found
        + ([_three_view(tables["outline"])] if tables.get("outline") else [])
    )


def _by_state(rows: Rows) -> dict[str, Rows]:
    found: dict[str, Rows] = {}
    for row in rows:
        found.setdefault(describe_state(row["failed"]) if "failed" in row else "flown", []).append(
            row
        )
    return found


def _against_airspeed(name: str, trims: Rows) -> Figure:
    data = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": state,
            "x": [row["airspeed"] for row in rows],
            "y": [row[name] for row in rows],
        }
        for state, rows in list(_by_state(trims).items())[:MAX_STATES_DRAWN]
    ]
    title = _AGAINST_AIRSPEED[name]
    layout = {"xaxis": {"title": {"text": "Airspeed (kt)"}}, "yaxis": {"title": {"text": title}}}
    caption = "Below the minimum control speed the bank and the controls are spent, and it turns."
    heading = f"{title.split(' (')[0]} against airspeed"
    return Figure(heading, data, layout, caption if name == "turn_rate" else "")


def _effectors(row: Mapping[str, Any]) -> list[str]:
    """The columns of the surfaces and the throttles. A group is drawn by its members."""
    own = [name for name in row if name not in HISTORY]
    return [n for n in SURFACES if not any(each.endswith(f"_{n}") for each in own)] + own


def _history(
    name: str, flights: dict[str, Rows], measured: Mapping[str, list[float | None]]
) -> Figure:
    title = _TITLES.get(name, name.replace("_", " ")).capitalize()
    data: list[dict[str, Any]] = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": state,
            "x": [row["flight_time"] for row in rows],
            "y": _unwrapped(rows) if name == "heading" else [row[name] for row in rows],
        }
        for state, rows in list(flights.items())[:MAX_STATES_DRAWN]
    ]
    if name in measured:
        points = {"x": measured["time"], "y": measured[name]}
        data.append({"type": "scatter", "mode": "markers", "name": "measured", **points})
    unit = UNITS.get(name, "" if name.startswith("throttle_") else "deg")
    layout = {
        "xaxis": {"title": {"text": "Time (s)"}},
        "yaxis": {"title": {"text": f"{title} ({unit})" if unit else title}},
    }
    caption = "A line ends where the aircraft is lost, or runs on until its flight is steady."
    if len(flights) > MAX_STATES_DRAWN:
        caption += f" The first {MAX_STATES_DRAWN} of {len(flights)} states are drawn."
    return Figure(f"{title} in flight", data, layout, caption if name == "bank" else "")


def _unwrapped(rows: Rows) -> list[float]:
    """Headings without their jumps at north."""
    found = [rows[0]["heading"]]
    for row in rows[1:]:
        found.append(round(found[-1] + (row["heading"] - found[-1] + 180) % 360 - 180, 3))
    return found


def _three_view(outline: Rows) -> Figure:
    """The plan, the front view and the side view in a row, all to one scale."""
    parts: dict[str, Rows] = {}
    for row in outline:
        parts.setdefault(row["part"], []).append(row)
    (nose, tail), (_, tip), (low, high) = (
        (min(row[axis] for row in outline), max(row[axis] for row in outline))
        for axis in ("x_ft", "y_ft", "z_ft")
    )
    gap = 0.1 * (tail - nose)
    views = {
        "plan": lambda x, y, z: (y, (nose + tail) / 2 - x),
        "front": lambda x, y, z: (2 * tip + gap - y, z - (low + high) / 2),
        "side": lambda x, y, z: (3 * tip + 2 * gap + x - nose, z - (low + high) / 2),
    }
    data = []
    for view, project in views.items():
        points: list[tuple[float | None, float | None]] = []
        for rows in parts.values():
            points += [project(row["x_ft"], row["y_ft"], row["z_ft"]) for row in rows]
            points.append((None, None))
        across, up = map(list, zip(*points, strict=True))
        line = {"type": "scatter", "mode": "lines", "line": {"width": 1}, "hoverinfo": "name"}
        data.append({**line, "name": view, "x": across, "y": up})
    layout = {
        "xaxis": {"title": {"text": "ft"}, "zeroline": False},
        "yaxis": {"scaleanchor": "x", "showticklabels": False, "zeroline": False},
        "height": 380,
    }
    return Figure("Three-view", data, layout)
