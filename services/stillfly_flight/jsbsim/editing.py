"""Edit an aircraft's JSBSim document so that the pipeline can fly it, and read what it states."""

from collections.abc import Mapping
from xml.etree.ElementTree import Comment, Element, SubElement, fromstring, tostring

from stillfly.atmosphere import GRAVITY_FT_S2
from stillfly.errors import InputError, suggest
from stillfly_flight.constants import DEG
from stillfly_flight.vehicle import (
    FORCE_SLOT,
    MASS_SLOT,
    SYSTEM_SLOT,
    Vehicle,
)

_RADIUS_FT = 20_902_231.0
# A round Earth that does not turn, so that no result depends on heading or on the side of a turn.
_PLANET = f"""<planet name="still">
  <semimajor_axis unit="FT">{_RADIUS_FT}</semimajor_axis>
  <semiminor_axis unit="FT">{_RADIUS_FT}</semiminor_axis>
  <rotation_rate unit="RAD/SEC">0</rotation_rate>
  <GM unit="FT3/SEC2">{GRAVITY_FT_S2 * _RADIUS_FT**2!r}</GM><J2>0</J2>
</planet>"""


# Properties that JSBSim only reads from the file: the element, its unit, and the property's.
_IN_FILE = {
    "metrics/bw-ft": ("metrics/wingspan", "FT"),
    "metrics/cbarw-ft": ("metrics/chord", "FT"),
    "inertia/empty-weight-lbs": ("mass_balance/emptywt", "LBS"),
    **{f"inertia/i{a}-slugs_ft2": (f"mass_balance/i{a}", "SLUG*FT2") for a in ("xx", "yy", "zz")},
}
_TABLE_INPUTS = {
    "aero/alpha-rad": ("alpha", DEG),
    "aero/alpha-deg": ("alpha", 1.0),
    "aero/beta-rad": ("beta", DEG),
    "aero/beta-deg": ("beta", 1.0),
    "velocities/mach": ("mach", 1.0),
}


# Whether a flight meets the ground is judged from its height, so that none ends for that reason.
_NO_GROUND = ("position/terrain-elevation-asl-ft", -100_000.0)


def make_vehicle(
    root: Element,
    name: str,
    native: bool,
    altitude_ft: float,
    airspeed_kt: float,
    properties: Mapping[str, float],
) -> Vehicle:
    settings = [item for item in sorted(properties.items()) if not _edit(root, *item)]
    root.insert(0, fromstring(_PLANET))
    # JSBSim runs systems in the order of the file, and ours must come before the aircraft's.
    root.insert(1, Comment(SYSTEM_SLOT))
    masses = root.findall("mass_balance")[0]
    masses.append(Comment(MASS_SLOT))
    forces = root.find("external_reactions")
    (SubElement(root, "external_reactions") if forces is None else forces).append(
        Comment(FORCE_SLOT)
    )
    return Vehicle(
        name=name,
        source=f"{name}.xml",
        xml=tostring(root, encoding="unicode"),
        native=native,
        setup=[_NO_GROUND, *settings],
        point_masses=len(masses.findall("pointmass")),
        altitude_ft=altitude_ft,
        airspeed_kt=airspeed_kt,
    )


def _edit(root: Element, name: str, value: float) -> bool:
    """Give a value to a property that can be changed only in the file."""
    if name not in _IN_FILE or (element := root.find(_IN_FILE[name][0])) is None:
        return False
    if value <= 0:
        raise InputError(f"must be greater than 0, not {value:g}", ("properties", name))
    element.text, element.attrib = repr(value), {"unit": _IN_FILE[name][1]}
    return True


def scale_functions(root: Element, factors: Mapping[str, float]) -> None:
    """Multiply named functions, such as an aerodynamic coefficient, each by its factor."""
    functions = {f.get("name", ""): f for f in root.iter("function") if f.get("name")}
    for name, factor in factors.items():
        if name not in functions:
            raise InputError(
                f"the aircraft has no such function{suggest(name, functions)}", ("factors", name)
            )
        terms = [child for child in functions[name] if child.tag != "description"]
        del functions[name][:]
        product = SubElement(functions[name], "product")
        SubElement(product, "value").text = repr(factor)
        product.extend(terms)


def table_ranges(root: Element) -> dict[str, tuple[float, float]]:
    """The widest that any table goes: many are short because they are meant to level off."""
    spans: dict[str, list[float]] = {}
    for table in root.iterfind("aerodynamics//table"):
        variables = table.findall("independentVar")
        for variable in variables:
            if (known := _TABLE_INPUTS.get((variable.text or "").strip())) is None:
                continue
            for data in table.findall("tableData"):
                rows = [line.split() for line in (data.text or "").splitlines() if line.strip()]
                keys = {
                    "row": [row[0] for row in rows[len(variables) > 1 :]],
                    "column": rows[0] if rows else [],
                }.get(variable.get("lookup", "row"), [data.get("breakPoint", "0")])
                try:
                    spans.setdefault(known[0], []).extend(float(key) * known[1] for key in keys)
                except ValueError:
                    continue  # JSBSim refuses the table, with the better message.
    if "mach" in spans:
        spans["mach"].append(0.0)  # Nothing changes below a table's lowest Mach number.
    return {name: (min(keys), max(keys)) for name, keys in spans.items() if keys}
