"""Geometries with spare, shared or many effectors, made from the bundled UAV."""

from stillfly_flight.aircraft import catalogue

CRUISE = {"type": "level-cruise"}


def uav(**changes):
    """With top-level keys replaced. A mapping is merged into the one that is there."""
    document = dict(catalogue.bundled_document("electric-uav"))
    for key, value in changes.items():
        merged = isinstance(value, dict) and isinstance(document.get(key), dict)
        document[key] = {**document[key], **value} if merged else value
    return {key: value for key, value in document.items() if value is not None}


SPLIT = uav(elevator={"split": True}, aileron={"split": True})
V_TAIL = uav(
    tail={"layout": "v-tail", "dihedral": "38 deg", "area": "0.32 m2", "span": "0.95 m"},
    fin=None,
    rudder=None,
)
_MOTOR = {**uav()["engines"][0], "power": "0.4 kW", "diameter": "0.25 m"}
SIX_MOTORS = uav(engines=[{**_MOTOR, "y": f"{y} m"} for y in (0.4, 0.8, 1.3)])
FLYING_WING = {
    "name": "Flying wing",
    "wing": {
        "area": "0.8 m2",
        "span": "2.1 m",
        "taper": 0.5,
        "sweep": 27,
        "twist": -4,
        "camber": 0,
        "x": 0,
    },
    "fin": {"area": "0.04 m2", "height": "0.22 m", "tips_of": "wing", "sweep": 25},
    "rudder": None,
    "elevon": {"inboard": 0.3, "split": True, "rate": 200, "lag": 0.04},
    "engines": [{"type": "electric", "power": "0.6 kW", "diameter": "0.3 m", "x": "0.6 m"}],
    "mass": {"empty": "4 kg", "cg": 0.17},
    "manoeuvre": {"altitude": 1000, "airspeed": 36},
}
