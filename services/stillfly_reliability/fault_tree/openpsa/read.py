"""An Open-PSA model as the keys of a `fault-tree` study. What we lack is refused by name."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from stillfly.errors import InputError, quote
from stillfly.language.units import to_number
from stillfly.reading.located import LocatedDict, LocatedList
from stillfly.studies.files import Source
from stillfly_reliability.fault_tree.openpsa.elements import Element, Files
from stillfly_reliability.fault_tree.probability import common_cause, expressions
from stillfly_reliability.fault_tree.spec.events import overlay
from stillfly_reliability.fault_tree.spec.ordered_gates import advice

SECTIONS = {
    "define-gate": "gates",
    "define-basic-event": "events",
    "define-house-event": "house_events",
    "define-parameter": "parameters",
    "define-ccf-group": "common_cause",
}
# A model's attribute, by which our own files keep the mission time that the format lacks.
MISSION_ATTRIBUTE = "mission-time-hours"

_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_REFERENCES = ("event", "gate", "basic-event", "house-event")
_OPERATORS = {name.lower(): name for name in expressions.ARITIES}
_NOTES = ("label", "attributes")
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_UNITS = ("", "bool", "int", "float", "hours", "hours-1", "demands")
# The attributes that a part of a formula may have. Any other might change its meaning.
_ATTRIBUTES = {
    **dict.fromkeys(_REFERENCES, ("name", "type")),
    **dict.fromkeys(("and", "or", "not", "xor", "nand", "nor", "imply", "iff"), ()),
    "constant": ("value",),
    "atleast": ("min",),
    "cardinality": ("min", "max"),
}


def inline(document: dict[str, Any], source: Source) -> None:
    """Replace `open_psa` by the model in its files, under what the study itself defines."""
    given = document["open_psa"]
    files, model = Files(source), _Model()
    for name in given if isinstance(given, list) else [given]:
        try:
            model.collect(files.read(name), (), private=False)
        except InputError as error:
            raise error if error.file else error.under("open_psa") from None
    del document["open_psa"]
    for section, entries in model.sections().items():
        own = document.get(section, {})
        if not isinstance(own, dict):
            continue
        for name, entry in own.items():
            if section == "events" and isinstance(entry, dict) and name in entries:
                merged = LocatedDict(getattr(entry, "file", None))
                merged.update(overlay(entries[name], entry))
                merged.lines, entry = getattr(entry, "lines", {}), merged
            entries[name] = entry
            entries.lines.pop(name, None)
        document[section] = entries
    if model.mission_time_h is not None:
        document.setdefault("duration", model.mission_time_h)


class _Definition(NamedTuple):
    element: Element
    scope: tuple[str, ...]
    private: bool


class _Model:
    """Definitions are collected first, since a name may be used before it is defined."""

    def __init__(self) -> None:
        self.mission_time_h: float | None = None
        self._definitions: dict[tuple[str, str], _Definition] = {}
        # By kind of name and full path: a private name is known by its path, a public one alone.
        self._names: dict[tuple[str, str], str] = {}
        self._public: set[tuple[str, str]] = set()

    def collect(self, elements: list[Element], scope: tuple[str, ...], private: bool) -> None:
        for element in elements:
            role = element.attributes.get("role", "").lower()
            hidden = role == "private" if role else private
            if element.tag in _CONTAINERS:
                inner = scope if element.tag == "model-data" else (*scope, element["name"])
                self.collect(element.children, inner, hidden)
            elif element.tag in SECTIONS:
                self._define(_Definition(element, scope, hidden))
                for member in _members(element):
                    self._register("event", member["name"], scope, hidden)
            elif element.tag == "attributes" and not scope:
                for note in element.children:
                    if note.attributes.get("name") == MISSION_ATTRIBUTE:
                        self.mission_time_h = _number(note, "value")
            elif element.tag not in _NOTES:
                raise element.unsupported("here: Stillfly reads fault trees and their data only")

    def _register(self, kind: str, name: str, scope: tuple[str, ...], private: bool) -> str:
        path = ".".join((*scope, name))
        if not private:
            self._public.add((kind, name))
        return self._names.setdefault((kind, path), path if private else name)

    def _define(self, definition: _Definition) -> None:
        element = definition.element
        kind = {"define-parameter": "parameter", "define-ccf-group": "group"}.get(
            element.tag, "event"
        )
        name = self._register(kind, element["name"], definition.scope, definition.private)
        first = self._definitions.setdefault((kind, name), definition).element
        if first is not element:
            raise element.error(
                f"{quote(name)} is already defined in {first.file}, line {first.line}"
            )

    def _lookup(self, kind: str, element: Element, scope: tuple[str, ...]) -> str:
        """A name means the definition in its own container, or else the public one.

        Failing both, it means the nearest enclosing one. An unknown one is left to validation.
        """
        name = element["name"]
        paths = (".".join((*scope[:length], name)) for length in range(len(scope), -1, -1))
        own, *outer = (self._names.get((kind, path)) for path in paths)
        return own or (name if (kind, name) in self._public else next(filter(None, outer), name))

    def sections(self) -> dict[str, LocatedDict]:
        sections: dict[str, LocatedDict] = {}
        for (_, name), (element, scope, _) in self._definitions.items():
            section = sections.setdefault(SECTIONS[element.tag], LocatedDict(element.file))
            section[name] = self._entry(element, scope)
            if section.file == element.file:
                section.lines[name] = element.line
        return sections

    def _entry(self, element: Element, scope: tuple[str, ...]) -> Any:
        if element.tag == "define-parameter":
            _check_unit(element)
            return self._expression(_only_child(element), scope)
        if element.tag == "define-house-event":
            if not _content(element):
                return False
            if (constant := _only_child(element)).tag != "constant":
                raise constant.unsupported("in a house event, which holds a <constant>")
            return _truth(constant)
        if element.tag == "define-gate":
            entry = self._formula(formula := _only_child(element), scope)
            if not isinstance(entry, dict):
                entry = _located(formula, {"or": [entry]})
        elif element.tag == "define-ccf-group":
            entry = self._group(element, scope)
        else:
            entry = self._likelihood(element, scope) if _content(element) else _located(element, {})
        for note in element.children:
            if note.tag == "label":
                entry["label"] = " ".join("".join(note.text).split())
        return entry

    def _likelihood(self, holder: Element, scope: tuple[str, ...]) -> LocatedDict:
        value = self._expression(child := _only_child(holder), scope)
        return _located(child, {"probability" if isinstance(value, float) else "expression": value})

    def _formula(self, element: Element, scope: tuple[str, ...]) -> Any:
        if (tag := element.tag) not in _ATTRIBUTES:
            way = advice(tag, [each.attributes.get("name", "") for each in element.children])
            raise element.unsupported(f"as a gate. {way}" if way else "as a gate")
        for key in element.attributes:
            if key not in _ATTRIBUTES[tag] and not key.startswith("xml"):
                raise element.unsupported(f"with the attribute {quote(key)}")
        if tag in _REFERENCES:
            _expect(element, 0)
            return self._lookup("event", element, scope)
        if tag == "constant":
            return _truth(element)
        inputs = _listed(element, (self._formula(each, scope) for each in element.children))
        if tag in ("and", "or", "xor", "nand", "nor"):
            return _located(element, {tag: inputs})
        if tag == "atleast":
            return _at_least(element, _count(element, "min"), inputs)
        if tag == "cardinality":
            least, most = _count(element, "min"), _count(element, "max")
            if least > most:
                raise element.error(f"min ({least}) is above max ({most}), so it can never occur")
            over = most < len(inputs) and _at_least(element, most + 1, inputs)
            return _located(element, {"and": [_at_least(element, least, inputs), {"not": over}]})
        if tag == "not":
            _expect(element, 1)
            return _located(element, {"not": inputs[0]})
        _expect(element, 2)
        if tag == "imply":
            return _located(element, {"or": [{"not": inputs[0]}, inputs[1]]})
        return _located(element, {"not": {"xor": inputs}})

    def _expression(self, element: Element, scope: tuple[str, ...]) -> Any:
        tag = element.tag
        _check_unit(element)
        if tag in ("float", "int", "bool", "parameter"):
            _expect(element, 0)
            if tag == "parameter":
                name = self._lookup("parameter", element, scope)
                if expressions.is_numeric(name):
                    raise element.error(expressions.NUMERIC_NAME)
                return name
            return float(_truth(element)) if tag == "bool" else _number(element, "value")
        if tag == "switch" and element.children:
            value = self._expression(element.children[-1], scope)
            for case in reversed(element.children[:-1]):
                _expect(case, 2)
                if case.tag != "case" or len(element.children) > 20:
                    raise case.unsupported("here: a switch has up to 19 cases, then a default")
                value = {"ite": [*(self._expression(e, scope) for e in case.children), value]}
            return value
        if tag not in _OPERATORS:
            raise element.unsupported("in an expression")
        name = "GLM" if (tag, len(element.children)) == ("exponential", 4) else _OPERATORS[tag]
        if len(element.children) not in expressions.ARITIES[name]:
            raise element.unsupported(f"with {len(element.children)} arguments")
        return {name: [self._expression(each, scope) for each in element.children]}

    def _group(self, element: Element, scope: tuple[str, ...]) -> LocatedDict:
        model, members = element["model"].lower(), _members(element)
        entry = _located(element, {"model": model})
        entry["members"] = [self._lookup("event", member, scope) for member in members]
        level = first = common_cause.first_level(model, len(members))
        factors: dict[int, Any] = {}
        for child in _content(element):
            if child.tag == "distribution":
                if entry.keys() & {"probability", "expression"}:
                    raise child.error("a group has one <distribution>")
                entry.update(likelihood := self._likelihood(child, scope))
                entry.lines |= likelihood.lines
            elif child.tag not in ("members", "factors", "factor"):
                raise child.unsupported("in a common-cause group")
            for factor in {"factors": child.children, "factor": [child]}.get(child.tag, []):
                if "level" in factor.attributes and model != "beta-factor":
                    level = _count(factor, "level")
                if factor.tag != "factor" or level in factors:
                    raise factor.error("each level has one <factor>")
                factors[level] = self._expression(_only_child(factor), scope)
                level += 1
        if sorted(factors) != list(range(first, first + len(factors))):
            raise element.error(f"the levels of the factors must run from {first} without a gap")
        entry["factors"] = [factors[level] for level in sorted(factors)]
        entry.lines |= {"members": element.line, "factors": element.line}
        return entry


def _located(element: Element, keys: dict[str, Any]) -> LocatedDict:
    entry = LocatedDict(element.file)
    entry.update(keys)
    entry.lines = dict.fromkeys(keys, element.line)
    return entry


def _listed(element: Element, values: Iterable[Any]) -> LocatedList:
    entries = LocatedList(element.file)
    entries.extend(values)
    entries.lines = {index: child.line for index, child in enumerate(element.children)}
    return entries


def _at_least(element: Element, minimum: int, inputs: list[Any]) -> Any:
    return minimum == 0 or _located(element, {"atleast": minimum, "of": inputs})


def _content(element: Element) -> list[Element]:
    return [child for child in element.children if child.tag not in _NOTES]


def _only_child(element: Element) -> Element:
    if len(content := _content(element)) != 1:
        raise element.error(f"<{element.spelling}> holds one formula or value, not {len(content)}")
    return content[0]


def _expect(element: Element, count: int) -> None:
    if len(element.children) != count:
        raise element.unsupported(f"with {len(element.children)} arguments; it takes {count}")


def _members(element: Element) -> list[Element]:
    return [
        member for child in element.children if child.tag == "members" for member in child.children
    ]


def _truth(element: Element) -> bool:
    if (value := element["value"].lower()) not in _TRUTH:
        raise element.error(f"expected true or false, not {quote(value)}")
    return _TRUTH[value]


def _number(element: Element, attribute: str) -> float:
    try:
        return to_number(element[attribute])
    except InputError as error:
        raise element.error(error.message) from None


def _count(element: Element, attribute: str) -> int:
    if (value := _number(element, attribute)) < 0 or not value.is_integer():
        raise element.error(f"{attribute} must be a whole number, not {value:g}")
    return int(value)


def _check_unit(element: Element) -> None:
    """Tools differ on whether a unit converts the value or only describes it."""
    if (unit := element.attributes.get("unit", "").strip().lower()) not in _UNITS:
        raise element.unsupported(f"with the unit {unit[:100]}; use hours or hours-1")
