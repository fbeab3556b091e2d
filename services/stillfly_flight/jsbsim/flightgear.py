"""Stand in for FlightGear, which sets some of the properties that most public aircraft read."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from xml.etree.ElementTree import Element, fromstring, tostring

from stillfly.errors import InputError
from stillfly_flight.jsbsim import simulator, wiring
from stillfly_flight.jsbsim.elements import formula

# FlightGear's property, with JSBSim's for the same thing and the factor from that one.
_SAME = {
    "/controls/flight/elevator": ("fcs/elevator-cmd-norm", 1),
    "/controls/flight/aileron": ("fcs/aileron-cmd-norm", 1),
    "/controls/flight/rudder": ("fcs/rudder-cmd-norm", -1),
    "/controls/flight/flaps": ("fcs/flap-cmd-norm", 1),
    "/controls/gear/gear-down": ("gear/gear-cmd-norm", 1),
    "/controls/engines/engine#/throttle": ("fcs/throttle-cmd-norm#", 1),
    "/controls/engines/engine#/mixture": ("fcs/mixture-cmd-norm#", 1),
    "/controls/engines/engine#/propeller-pitch": ("fcs/advance-cmd-norm#", 1),
    "/engines/engine#/running": ("propulsion/engine#/set-running", 1),
    "/engines/engine#/rpm": ("propulsion/engine#/engine-rpm", 1),
    "/engines/engine#/n1": ("propulsion/engine#/n1", 1),
    "/engines/engine#/n2": ("propulsion/engine#/n2", 1),
    "/engines/engine#/mp-inhg": ("propulsion/engine#/map-inhg", 1),
    "/velocities/airspeed-kt": ("velocities/vc-kts", 1),
    "/velocities/mach": ("velocities/mach", 1),
    "/position/altitude-ft": ("position/h-sl-ft", 1),
    "/position/altitude-agl-ft": ("position/h-agl-ft", 1),
    "/orientation/alpha-deg": ("aero/alpha-deg", 1),
    "/orientation/side-slip-deg": ("aero/beta-deg", 1),
    "/orientation/pitch-deg": ("attitude/theta-deg", 1),
    "/orientation/roll-deg": ("attitude/phi-deg", 1),
}
# What a sound aircraft in flight has other than 0.
_USUAL = {r"serviceable$": 1.0, r"magnetos$": 3.0}
_JSBSIMS_OWN = re.compile(
    r"(aero|velocities|accelerations|attitude|atmosphere|position|metrics|inertia|forces|moments)/"
)
_LISTED = 60


def supply(root: Element, given: Mapping[str, float]) -> list[str]:
    """Give a value to each property that the aircraft reads and nothing sets. It returns the
    warning that lists those held at a constant which the user has not `given`."""
    name = root.attrib["name"]
    wanted = {wiring.plain(each): each for each in wiring.reads(root)}
    own = wiring.written(root)
    # A channel's switch has to exist before the channel is loaded.
    switches = {wiring.plain(each.get("execute", "")) for each in root.iter("channel")}
    probe = re.sub(r' execute="[^"]*"', "", tostring(root, encoding="unicode"))
    fdm = simulator.load_aircraft(name, probe, 1 / 120)
    tree = fdm.get_property_manager()
    known = [wiring.plain(entry.split()[0]) for entry in fdm.get_property_catalog()]
    missing = [key for key, spelt in wanted.items() if not tree.hasNode(spelt)]
    # JSBSim reads each function as it is destroyed, and aborts on a property that is missing.
    simulator.define_missing()

    chosen = {wiring.plain(key): value for key, value in given.items()}
    # A switch must stand as the user wants before the engines are started.
    for declared in root.iterfind("*/property"):
        if (key := wiring.plain(declared.text or "")) in chosen:
            declared.set("value", repr(chosen[key]))
    copied = {}
    for key in sorted(wanted.keys() - own - chosen.keys()):
        index = found[0] if (found := re.search(r"\[\d+\]", key)) else ""
        source, factor = _SAME.get(re.sub(r"(?<=/engine)(\[\d+\])?(?=/)", "#", key), ("", 0))
        if (source := source.replace("#", index)) in known:
            copied[key] = formula("product", factor, source)
    constants = {}
    for key in sorted(set(missing) - copied.keys()):
        near = _JSBSIMS_OWN.match(key) and get_close_matches(key, known, n=1, cutoff=0.9)
        if near and key not in chosen:
            raise InputError(
                f"{name}.xml reads '{key}', which does not exist; did you mean '{near[0]}'? "
                "If not, give it a value under `properties`"
            )
        usual = (value for pattern, value in _USUAL.items() if re.search(pattern, key))
        constants[key] = chosen.get(key, next(usual, 0.0))
    early = dict.fromkeys(sorted(switches & wanted.keys() & (own | copied.keys())), 0.0)
    if copied or constants or early:
        parts = [
            wiring.assignment(f"flightgear-{number}", value, key)
            for number, (key, value) in enumerate(copied.items())
        ]
        root.insert(0, fromstring(wiring.system("flightgear", parts, (early | constants).items())))
    held = [f"{key} = {value:g}" for key, value in constants.items() if key not in chosen]
    if not held:
        return []
    more = f" and {len(held) - _LISTED} more" if len(held) > _LISTED else ""
    return [
        f"{name}.xml reads properties that nothing sets outside FlightGear. They are held at "
        f"these values, which `properties` can change: {', '.join(held[:_LISTED])}{more}"
    ]
