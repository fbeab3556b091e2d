"""Geometries, and their generated aircraft in plain JSBSim."""

import tempfile
from functools import cache
from pathlib import Path

import jsbsim

from stillfly_flight.aircraft.catalogue import load_bundled, read_geometry
from stillfly_flight.aircraft.from_geometry import build

RATES = ("udot-ft_sec2", "vdot-ft_sec2", "wdot-ft_sec2", "pdot-rad_sec2", "qdot-rad_sec2")
RATES += ("rdot-rad_sec2",)


@cache
def built(name="king-air-200"):
    return build(load_bundled(name))


def edited(changes, name="king-air-200"):
    """A bundled geometry with values set at dotted paths."""
    document = load_bundled(name).model_dump()
    for path, value in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        node = document
        for key in parents:
            node = node[key]
        node[last] = value
    return read_geometry(document)


def load(airframe, altitude_ft=5000, airspeed_kt=140):
    jsbsim.FGJSBBase().debug_lvl = 0
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / f"{airframe.name}.xml").write_text(airframe.jsbsim_file)
        fdm = jsbsim.FGFDMExec(folder)
        fdm.set_aircraft_path(folder)
        assert fdm.load_model(airframe.name, False)
    fdm["ic/h-sl-ft"] = altitude_ft
    fdm["ic/vc-kts"] = airspeed_kt
    return fdm


def accelerations(fdm, settings):
    """u, v, w, p, q and r, differentiated, after one `run_ic`."""
    for name, value in settings.items():
        fdm[name] = value
    fdm.run_ic()
    return [fdm[f"accelerations/{name}"] for name in RATES]


def throttles(airframe, value):
    return {f"fcs/throttle-cmd-norm[{i}]": value for i in range(len(airframe.engines))}
