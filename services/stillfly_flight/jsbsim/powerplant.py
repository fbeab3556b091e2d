"""JSBSim's own engines: what the pipeline knows of them, and what lets them run steadily."""

import math
import re
from xml.etree.ElementTree import Element, SubElement

from stillfly.atmosphere import SEA_LEVEL_DENSITY
from stillfly.errors import InputError
from stillfly_flight.jsbsim import wiring
from stillfly_flight.jsbsim.elements import formula
from stillfly_flight.vehicle import Effector, side_of

# What keeps each kind of engine from starting again. The others stop with their throttle.
_SWITCHES = {
    "piston_engine": ("propulsion/magneto_cmd", 0),
    "turbine_engine": ("propulsion/cutoff_cmd", 1),
    "turboprop_engine": ("propulsion/cutoff_cmd", 1),
}
# JSBSim's units, in ft, lb, slug ft2 and ft lbf/s.
_UNITS = {"IN": 1 / 12, "M": 3.28084, "CM": 0.0328084, "KG": 2.20462, "KG*M2": 0.737562}
_UNITS |= {"WATTS": 0.737562, "HP": 550.0}
# Assumed, only to find the size of a propeller's speed.
_POWER_COEFFICIENT = 0.05
# A motor's torque rises no further below this share of its full speed.
_FULL_TORQUE_SPEED = 0.2
_LEAST_SPIN_UP_S = 0.05
# Tanks with less than this share of the fuel on board are collectors, which other tanks refill.
_COLLECTOR_SHARE = 0.02
_VITAL = r"propulsion/.*(priority|flow-rate-pps|magneto_cmd|cutoff_cmd)|fcs/mixture"
_THRUST = r"throttle|propulsion/engine"
_FLOW = "external-flow-rate-pps"


def _size(parent: Element, path: str, unit: str = "") -> float:
    """0 where it is not given. JSBSim refuses what is no number, with the better message."""
    if (element := parent.find(path)) is None:
        return 0.0
    try:
        size = float(element.text or 0) * _UNITS.get(element.get("unit", unit), 1.0)
    except ValueError:
        return 0.0
    return size if math.isfinite(size) else 0.0


def check_kind(root: Element) -> None:
    """Refuse what is no aeroplane, and engines that JSBSim itself cannot run."""
    source = f"{root.get('name')}.xml"
    for path, kind in (
        ("buoyant_forces/gas_cell", "an airship or a balloon"),
        ("propulsion/engine/thruster/rotor", "a helicopter"),
        ("propulsion/engine/rocket_engine", "driven by rockets, so it has no steady flight"),
    ):
        if root.find(path) is not None:
            raise InputError(f"{source} is {kind}; Stillfly flies JSBSim's aeroplanes and gliders")
    pushed = (
        name for forces in root.findall("external_reactions") for name in wiring.reads(forces)
    )
    if root.find("propulsion/engine") is None and any(re.search(_THRUST, name) for name in pushed):
        raise InputError(
            f"the thrust of {source} is an external reaction, and no <engine>, so Stillfly cannot "
            "tell its engines apart; if Stillfly exported it, export it again"
        )
    for index, engine in enumerate(root.findall("propulsion/engine")):
        if not (diameter := _size(engine, "thruster/propeller/diameter")):
            continue
        if engine.find("turbine_engine") is not None:
            raise InputError(
                f"{source}: engine {index} is a <turbine_engine> with a propeller, so JSBSim takes "
                "its thrust for a power and it gives almost none; it needs a <turboprop_engine>"
            )
        limit = _size(engine, "turboprop_engine/ielumaxtorque") * math.pi / 30 / 550
        limit *= _size(engine, "thruster/propeller/maxrpm")
        if 0 < limit < 0.25 * (rated := _size(engine, "turboprop_engine/maxpower") / 550):
            raise InputError(
                f"{source}: JSBSim applies the <ielumaxtorque> of engine {index} at the propeller, "
                f"which holds it to {limit:.0f} hp of its {rated:.0f}"
            )
        bare = engine.find("thruster/propeller/diameter[@unit]") is None
        if bare and 0 < (span := _size(root, "metrics/wingspan")) < diameter:
            raise InputError(
                f"{source}: the propeller of engine {index} is {diameter:.3g} ft across, and the "
                f"wing {span:.3g} ft; without a `unit`, JSBSim takes a <diameter> in feet"
            )


def drop_dummies(root: Element) -> None:
    """FlightGear's gliders often carry a motor of no power."""
    for propulsion in root.findall("propulsion"):
        engines = propulsion.findall("engine")
        if all(
            (e.findtext("electric_engine/power") or "").strip() in ("0", "0.0") for e in engines
        ):
            for engine in engines:
                propulsion.remove(engine)


def switches(root: Element) -> list[str]:
    """The properties that nothing in the aircraft sets, and that its fuel or ignition depend on."""
    own = wiring.written(root)
    vital = [name for name in own if re.search(_VITAL, name)]
    declared = {wiring.plain(each.text or "") for each in root.iterfind("*/property")} - own
    return sorted(name for name in declared if wiring.between(root, [name], vital))


def start(root: Element) -> list[tuple[str, float]]:
    """The properties that set every engine running, with its fuel frozen."""
    engines = root.findall("propulsion/engine")
    levers = [f"fcs/{c}-cmd-norm[{i}]" for c in ("mixture", "advance") for i in range(len(engines))]
    motors = [index for index, engine in enumerate(engines) if _is_electric(engine)]
    settings: list[tuple[str, float]] = [(name, 1) for name in levers]
    settings += [("propulsion/fuel_freeze", 1)] if engines else []
    # This seeks a steady state in steps of 0.5 s, which throws a small propeller far from it.
    settings += [("propulsion/set-running", -1)] if len(motors) < len(engines) else []
    return settings + [(f"propulsion/engine[{index}]/set-running", 1) for index in motors]


def starter(root: Element) -> list[tuple[str, float]]:
    """What cranks piston engines, for those that JSBSim's own quick start leaves standing."""
    pistons = root.find("propulsion/engine/piston_engine") is not None
    return [("propulsion/magneto_cmd", 3), ("propulsion/starter_cmd", 1)] if pistons else []


def _is_electric(engine: Element) -> bool:
    return any(part.tag in ("electric_engine", "brushless_dc_motor") for part in engine)


def steady_motors(root: Element) -> None:
    """JSBSim gives an electric motor its whole power at any speed, so its torque from rest has no
    bound, and a light propeller flips between standing and racing at each step. Limit the torque,
    and make the propeller heavy enough for the step. Neither changes a steady thrust."""
    parts = []
    for index, engine in enumerate(root.findall("propulsion/engine")):
        power = _size(engine, "electric_engine/power", "WATTS")
        propeller = engine.find("thruster/propeller")
        if propeller is None or min(power, diameter := _size(propeller, "diameter")) <= 0:
            continue
        turns = (power / (_POWER_COEFFICIENT * SEA_LEVEL_DENSITY * diameter**5)) ** (1 / 3)
        least = _LEAST_SPIN_UP_S * 3 * power / (2 * math.pi * turns) ** 2
        if _size(propeller, "ixx") < least:
            inertia = propeller.find("ixx")
            inertia = SubElement(propeller, "ixx") if inertia is None else inertia
            inertia.text, inertia.attrib = repr(least), {"unit": "SLUG*FT2"}
        rpm, throttle = (
            f"propulsion/engine[{index}]/propeller-rpm",
            f"fcs/throttle-pos-norm[{index}]",
        )
        most = formula("sum", 1e-4, formula("quotient", rpm, 60 * turns * _FULL_TORQUE_SPEED))
        parts.append(wiring.assignment(f"motor-{index}", formula("min", throttle, most), throttle))
    wiring.run_last(root, parts)


def feed_collectors(root: Element) -> list[str]:
    """Prime the small tanks that an aircraft's fuel system fills, and keep full those that only
    FlightGear would. It returns a warning of the second kind."""
    tanks = root.findall("propulsion/tank")
    contents = [_size(tank, "contents") for tank in tanks]
    collectors: set[int] = set()
    for engine in root.findall("propulsion/engine"):
        feeds = [(feed.text or "").strip() for feed in engine.findall("feed")]
        fed = [index for index in range(len(tanks)) if str(index) in feeds]
        room = sum(_size(tanks[index], "capacity") for index in fed)
        if room < _COLLECTOR_SHARE * sum(contents):
            collectors.update(fed)
    own, parts, kept = wiring.written(root), [], []
    for index in sorted(collectors):
        level = contents[index] or _size(tanks[index], "capacity") / 2
        for element in tanks[index].findall("contents"):
            tanks[index].remove(element)
        SubElement(tanks[index], "contents", unit="LBS").text = repr(level)
        held = f"propulsion/tank[{index}]/contents-lbs"
        if not own & {wiring.plain(held), wiring.plain(held).replace("contents-lbs", _FLOW)}:
            elsewhere = formula("gt", "propulsion/total-fuel-lbs", _COLLECTOR_SHARE * sum(contents))
            topped = formula("product", elsewhere, formula("gt", held, 0), level)
            parts.append(wiring.assignment(f"tank-{index}", formula("max", held, topped), held))
            kept.append(str(index))
    wiring.run_last(root, parts)
    return [
        f"nothing in {root.get('name')}.xml refills the small tanks that feed its engines "
        f"({', '.join(kept)}), so they are kept full while other tanks hold fuel"
    ] * bool(kept)


def read_engines(root: Element) -> list[Effector]:
    """Named from left to right like a generated aircraft's, but indexed as in the file."""
    places = []
    for engine in root.findall("propulsion/engine"):
        try:
            places.append(float(engine.findtext("thruster/location/y") or 0))
        except ValueError:
            raise InputError(f"{root.get('name')}.xml: a thruster's <y> is not a number") from None
    layouts = {
        (0,): ["centre"],
        (-1, 1): ["left", "right"],
        (-1, 0, 1): ["left", "centre", "right"],
        (-1, -1, 1, 1): ["left_outer", "left_inner", "right_inner", "right_outer"],
    }
    order = sorted(range(len(places)), key=lambda index: places[index])
    layout = layouts.get(tuple(side_of(places[index]) for index in order))
    return [
        Effector(
            name=layout[order.index(index)] if layout else f"engine_{index}",
            kind="engine",
            command=f"fcs/throttle-cmd-norm[{index}]",
            position=f"propulsion/engine[{index}]/thrust-lbs",
            side=side_of(places[index]),
            lag_s=1.0,
            stop=_shut_down(engine, index),
            feather=f"fcs/feather-cmd-norm[{index}]" if _governed(engine) else None,
        )
        for index, engine in enumerate(root.findall("propulsion/engine"))
    ]


def _shut_down(engine: Element, index: int) -> list[tuple[str, float]]:
    settings: list[tuple[str, float]] = [
        ("propulsion/active_engine", index),
        *(_SWITCHES[part.tag] for part in engine if part.tag in _SWITCHES),
        ("propulsion/active_engine", -1),
        (f"propulsion/engine[{index}]/set-running", 0),
    ]
    if engine.find("turbine_engine") is not None:
        # While JSBSim trims, a jet that is shut down still idles, unless all its air is bled off.
        settings.append((f"propulsion/engine[{index}]/bleed-factor", 1))
    return settings


def _governed(engine: Element) -> bool:
    """JSBSim feathers only a propeller of variable pitch and constant speed."""
    found = {
        part.tag: (part.text or "").strip() for part in engine.iterfind("thruster/propeller/*")
    }
    governed = found.get("constspeed", "1" if "maxrpm" in found else "0") != "0"
    return governed and found.get("minpitch") != found.get("maxpitch")
