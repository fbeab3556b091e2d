"""Put the files that an aircraft names into its study, and tell which kind of aircraft it is."""

from __future__ import annotations

from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

from stillfly.errors import InputError, under
from stillfly.language.spec import validate
from stillfly.reading.text import read_bytes
from stillfly_flight.aircraft import catalogue
from stillfly_flight.aircraft.given import DerivativeAircraft
from stillfly_flight.aircraft.given_avl import AvlAircraft
from stillfly_flight.formats import exports
from stillfly_flight.formats.avl_file import read_geometry
from stillfly_flight.formats.unreadable import check_kind
from stillfly_flight.geometry.layout import Geometry
from stillfly_flight.geometry.multirotor import Multirotor
from stillfly_flight.jsbsim import reading
from stillfly_flight.jsbsim.reading import JSBSimAircraft
from stillfly_flight.mass.balance import balance_of
from stillfly_flight.mass.multirotor import frame_balance
from stillfly_flight.spec.derivatives import read_tables

if TYPE_CHECKING:
    from stillfly.studies.files import Source

Generated = Geometry | AvlAircraft | DerivativeAircraft
"""The kinds of aircraft whose JSBSim file Stillfly writes."""

# What may stand beside an exported AVL file that is still flown as its original geometry.
_AS_IN_A_GEOMETRY = {"name", "engines", "manoeuvre", "limits"}


def choose(aircraft: dict[str, Any]) -> JSBSimAircraft | Generated | Multirotor:
    """Left to a union, a fault in a geometry might be reported as a missing `jsbsim`."""
    if aircraft.get("wing") is None and aircraft.keys() & {"rotors", "frame"}:
        frame_balance(found := validate(Multirotor, aircraft))
        return found
    return validate(JSBSimAircraft, aircraft) if "jsbsim" in aircraft else generated(aircraft)


def generated(aircraft: dict[str, Any]) -> Generated:
    if "avl" in aircraft:
        return validate(AvlAircraft, aircraft)
    if "reference" in aircraft and "wing" not in aircraft:
        return validate(DerivativeAircraft, aircraft)
    return catalogue.read_geometry(aircraft)


def inline(block: dict[str, Any], source: Source) -> None:
    """Resolve `block["aircraft"]`. What an aircraft's file names is relative to that file."""
    aircraft = block.get("aircraft")
    if isinstance(aircraft, str) and aircraft.lower().endswith(".avl"):
        aircraft = block["aircraft"] = {"avl": aircraft}
    elif isinstance(aircraft, str) and _looks_like_file(aircraft):
        name = aircraft
        with under("aircraft"):
            check_kind(name, read_bytes(source.path(name), name), None)
        aircraft = block["aircraft"] = source.document(name, ("aircraft",))
        if not isinstance(aircraft, dict):
            raise InputError("a geometry is keys with values, such as 'wing'", file=name)
        source = source.beside(name)
    elif isinstance(aircraft, str) and aircraft in catalogue.bundled_names():
        # Written out, so that `--set` and sweeps can reach each of its keys.
        block["aircraft"] = catalogue.bundled_document(aircraft)
    if not isinstance(aircraft, dict):
        return
    with under("aircraft"):
        own = aircraft.get("aerodynamics")
        if isinstance(own, dict) and isinstance(own.get("tables"), str):
            with under("aerodynamics", "tables"):
                own["tables"] = read_tables(own["tables"], source)
        if "files" in aircraft:
            return
        if "jsbsim" in aircraft:
            with under("jsbsim"):
                note = reading.inline(aircraft, source)
            if note and isinstance(flown := block.get("manoeuvre", {}), dict):
                usual = {k: v for k, v in exports.manoeuvre_of(note).items() if k not in flown}
                block.setdefault("manoeuvre", flown).update(usual)
        elif "avl" in aircraft:
            block["aircraft"] = _inline_avl(aircraft, source)


def _looks_like_file(name: str) -> bool:
    return bool(PurePosixPath(name).suffix) or "/" in name or "\\" in name


def _inline_avl(aircraft: dict[str, Any], source: Source) -> dict[str, Any]:
    name = aircraft["avl"]
    with under("avl"):
        path = source.path(name)
        check_kind(name, read_bytes(path, name), "avl")
        files = {name: source.text(name)}
    if note := exports.note_of_avl(files[name], name):
        if note.get("lattice") == exports.fingerprint(files[name]) and (
            aircraft.keys() - {"avl"} <= _AS_IN_A_GEOMETRY
        ):
            return {**note["aircraft"], **{k: v for k, v in aircraft.items() if k != "avl"}}
        source.findings.warnings.append(
            f"{name} is flown as AVL solves it, without the fuselage and the other corrections of "
            "the geometry that it was made from, since it or its keys differ from that geometry."
        )
        _take_from_original(aircraft, catalogue.read_geometry(note["aircraft"]))

    def read(called: str) -> str | None:
        if (found := _find(called, path.parent, source.path("."))) is not None:
            files[called] = source.text(str(found))
        return files.get(called)

    read_geometry(files[name], name, read)
    if isinstance(aircraft.get("mass"), str) and aircraft["mass"].lower().endswith(".mass"):
        aircraft["mass_file"] = aircraft.pop("mass")
    if "mass_file" not in aircraft and (beside := _find(f"{path.stem}.mass", path.parent)):
        aircraft["mass_file"] = str(PurePosixPath(name.replace("\\", "/")).with_name(beside.name))
    if (masses := aircraft.get("mass_file")) is not None:
        text = source.text(masses, ("mass_file",))
        files[masses] = text
    aircraft["files"] = files
    return aircraft


def _find(called: str, *folders: Path) -> Path | None:
    """Files that came from another machine keep its paths, and Windows ignores letter case."""
    wanted = PurePosixPath(called.replace("\\", "/"))
    for folder in folders:
        for path in (folder / wanted, folder / wanted.name, folder / "airfoils" / wanted.name):
            try:
                if path.is_file():
                    return path
                alike = (p for p in path.parent.iterdir() if p.name.lower() == path.name.lower())
                if found := min(alike, default=None):
                    return found
            except (OSError, ValueError):
                continue
    return None


def _take_from_original(aircraft: dict[str, Any], geometry: Geometry) -> None:
    """What an AVL file cannot say, where the user does not say it either."""
    balance = balance_of(geometry)
    original = geometry.model_dump(mode="json", exclude_none=True)
    inertia = {name: getattr(balance, name) for name in ("ixx", "iyy", "izz", "ixz")}
    usual = {"length_unit": 1.0, "mass": {"empty": balance.weight_lb, "inertia": inertia}}
    usual |= {key: original[key] for key in _AS_IN_A_GEOMETRY & original.keys()}
    aircraft.update({key: value for key, value in usual.items() if key not in aircraft})
    if isinstance(own := aircraft.setdefault("aerodynamics", {}), dict):
        own.setdefault("max_lift", geometry.aerodynamics.max_lift)
        if geometry.aerodynamics.parasite_drag:
            own.setdefault("parasite_drag", geometry.aerodynamics.parasite_drag)
