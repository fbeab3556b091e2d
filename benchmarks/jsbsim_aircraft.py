"""Fly every aircraft that JSBSim bundles, sound and with an engine out, at its default airspeed.

Each must fly or be refused for the cause that is listed here, which was found by reading its
files. A flight must hold its bank and climb as its trim says. Names may be given as arguments.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import re
import sys
from collections import Counter

from stillfly.errors import StillflyError
from stillfly.studies.model import parse_model
from stillfly.studies.states import Failure, StateResult
from stillfly_flight import pipeline
from stillfly_flight.jsbsim import reading

REFUSED = {
    "an airship or a balloon": ("Submarine_Scout", "ZLT-NT", "weather-balloon"),
    "a helicopter": ("ah1s",),
    "driven by rockets": ("J246", "X15", "x24b"),
    "gives no lift": ("F450", "ball", "ballx"),
    "does not respond to fcs/elevator": ("mk82",),
    "format of before 2005": ("blank",),
    "<turbine_engine> with a propeller": ("C130",),
    "propeller of engine 0 is 99 ft across": ("L410",),
    "loops cannot fly": ("wrightFlyer1903",),
    "diverge in JSBSim": ("paraglider",),
    "<ielumaxtorque>": ("fokker50",),
    "flown by wire|control laws of its own": ("f16", "f22", "Pterosaur", "Shuttle"),
}
ENGINE_OUT = [Failure("engine", {"engine_out": 0, "at": 10})]


def verdict(result: StateResult) -> str:
    named = (name for name in ("lost", "undetermined", "unsafe") if getattr(result, name))
    return next(named, "safe")


def fly(name: str) -> tuple[str, str]:
    """The outcome, which is `flown`, `refused` or `WRONG`, and what was seen."""
    keys = {"aircraft": {"jsbsim": name}}
    cause = next((cause for cause, names in REFUSED.items() if name in names), None)
    try:
        model = parse_model({"name": "flight", "manoeuvre": {"bank": 20}, **keys})
        vehicle = pipeline.prepare(model)
        sound = pipeline.evaluate(model, vehicle, [])
        failed = pipeline.evaluate(model, vehicle, ENGINE_OUT) if vehicle.engines else None
    except StillflyError as error:
        return "refused" if cause and re.search(cause, str(error)) else "WRONG", str(error)
    seen = f"{vehicle.airspeed_kt:g} kt: {verdict(sound)} {sound.reason}".strip()
    if sound.lost or sound.undetermined:
        return "WRONG", seen
    # Early in the flight, since a fast climber is soon in thinner air.
    early = next(row for row in sound.tables["history"] if row["flight_time"] >= 10)
    # At a steady calibrated airspeed, some of the excess power goes into true airspeed.
    climb = early["climb_rate"] * (1 + 0.567 * early["mach"] ** 2)
    steady = sound.tables["trim"][0]["climb_rate"]
    agrees = abs(climb - steady) < 60 + 0.1 * abs(steady)
    right = agrees and sound.outputs["bank_error"] < 1
    seen += f", {climb:.0f} ft/min (trim {steady:.0f})"
    if failed is not None:
        seen += f"; engine out: {verdict(failed)} {failed.reason}".rstrip()
        # It may sink or lack a trim. Anything else is the fault of our loops.
        sinks = failed.reason.startswith("cannot hold its height")
        right &= verdict(failed) == "safe" or sinks or "no trim" in failed.reason
    return "flown" if right else "WRONG", seen


def main() -> None:
    counts: Counter[str] = Counter()
    for name in sys.argv[1:] or reading.bundled_names():
        outcome, seen = fly(name)
        counts[outcome] += 1
        print(f"{name:16} {outcome:8} {seen}", flush=True)
    print(", ".join(f"{count} {outcome}" for outcome, count in sorted(counts.items())))
    sys.exit(bool(counts["WRONG"]))


if __name__ == "__main__":
    main()
