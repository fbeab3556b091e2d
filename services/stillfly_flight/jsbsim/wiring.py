"""Which properties a JSBSim document reads and writes, and through which of its components."""

import re
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element, fromstring

from stillfly_flight.jsbsim.elements import Operand, formula, operand
from stillfly_flight.spec.properties import PROPERTY

_READING = re.compile(
    r"p|property|independentVar|input|trigger|gain|k[pid]|c[1-6]|min|max|test|condition|pvdot"
    r"|width|lag|rate_limit"
)
# The coefficients whose ratio is a filter's steady gain.
_FILTERS = {"lag_filter": (), "lead_lag_filter": ("c2", "c4"), "second_order_filter": ("c3", "c6")}


def plain(name: str) -> str:
    """One spelling of a property. JSBSim ties a surface's angle in degrees to that in radians."""
    name = name.strip().lstrip("-").replace("[0]", "").removeprefix("/fdm/jsbsim/")
    return re.sub(r"(elevator|aileron|rudder)-pos-deg$", r"\1-pos-rad", name)


def reads(element: Element) -> Iterator[str]:
    """The properties that are read anywhere within `element`, as they are spelt there."""
    for part in element.iter():
        words = [part.get("value", ""), part.get("execute", "")]
        if _READING.fullmatch(str(part.tag)):
            words += " ".join([part.text or "", *(child.tail or "" for child in part)]).split()
        for word in words:
            if "/" in (name := word.strip().lstrip("-")) and PROPERTY.fullmatch(name):
                yield name


def writes(component: Element) -> list[str]:
    name = component.get("name", "").strip()
    if "/" not in name:
        name = "fcs/" + re.sub(r"\s", "-", name.lower())
    return [plain(each) for each in (name, *(o.text or "" for o in component.findall("output")))]


def components(root: Element) -> list[tuple[Element, Element]]:
    """Each with its channel, in the order in which JSBSim runs them."""
    return [
        (channel, component)
        for kind in ("system", "autopilot", "flight_control")
        for channel in root.iterfind(f"{kind}/channel")
        for component in channel
        if isinstance(component.tag, str)
    ]


def written(root: Element) -> set[str]:
    return {name for _, component in components(root) for name in writes(component)}


def between(root: Element, sources: Iterable[str], ends: Iterable[str]) -> list[Element]:
    """The components through which any of `sources` reaches any of `ends`."""
    wired = [(c, set(map(plain, reads(c))), set(writes(c))) for _, c in components(root)]

    def spread(names: set[str], forwards: bool) -> list[Element]:
        reached: dict[int, Element] = {}
        while fresh := [
            (c, out if forwards else into)
            for c, into, out in wired
            if id(c) not in reached and names & (into if forwards else out)
        ]:
            for component, further in fresh:
                reached[id(component)] = component
                names |= further
        return list(reached.values())

    upstream = spread(set(map(plain, ends)), False)
    return [each for each in spread(set(map(plain, sources)), True) if each in upstream]


def assignment(label: str, value: Operand, *outputs: str) -> str:
    """A component of ours, which computes the property `stillfly/<label>`."""
    written_to = "".join(f"<output>{name}</output>" for name in outputs)
    function = f"<function>{operand(value)}</function>"
    return f'<fcs_function name="stillfly/{label}">{function}{written_to}</fcs_function>'


def system(label: str, parts: Iterable[str], declared: Iterable[tuple[str, float]] = ()) -> str:
    lines = [f'<property value="{value!r}">{name}</property>' for name, value in declared]
    lines += [f'<channel name="{label}">', *parts, "</channel>"]
    return f'<system name="stillfly-{label}">\n' + "\n".join(lines) + "\n</system>\n"


def run_last(root: Element, parts: list[str]) -> None:
    """Add components that run after all of the aircraft's own."""
    if not parts:
        return
    if (controls := root.find("flight_control")) is None:
        root.append(controls := Element("flight_control", name="stillfly"))
    controls.append(fromstring(f'<channel name="stillfly">{"".join(parts)}</channel>'))


def skip_filters_at_rest(root: Element, path: list[Element]) -> None:
    """A trim reads the aircraft with time stopped, and needs the steady output of each filter."""
    for number, (channel, part) in enumerate(components(root)):
        if part not in path or part.tag not in _FILTERS:
            continue
        source = (part.findtext("input") or "").strip()
        try:
            above, below = [float(part.findtext(c) or 0) for c in _FILTERS[part.tag]] or (1, 1)
            gain = above / below * (-1 if source.startswith("-") else 1)
        except (ValueError, ZeroDivisionError):
            continue
        outputs = [writes(part)[0], *((o.text or "").strip() for o in part.findall("output"))]
        if all(PROPERTY.fullmatch(name) for name in (source.lstrip("-"), *outputs)):
            steady = formula("product", gain, source.lstrip("-"))
            value = formula("ifthen", formula("gt", "simulation/dt", 0), outputs[0], steady)
            added = fromstring(assignment(f"filter-{number}", value, *outputs))
            added.extend(part.findall("clipto"))
            channel.insert(list(channel).index(part) + 1, added)
