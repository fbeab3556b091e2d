"""Dotted paths into a study, such as `components.pump_a.failure_rate` or `require.0`."""

from __future__ import annotations

import copy
import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, get_args, get_origin

from pydantic import BaseModel

from stillfly.errors import InputError, quote, suggest
from stillfly.language.formula import Parsed
from stillfly.language.spec import OpenKeys, Unit, keys_of
from stillfly.language.units import is_unit, split_quantity, to_number
from stillfly.studies.study import parse_study


def override(document: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """`document` with each path set to its value. What is not on a path is shared, not copied."""
    for path, value in values.items():
        document = _set(document, path.split("."), value, path)
    return document


def _set(node: Any, parts: list[str], value: Any, path: str) -> Any:
    if not parts:
        return value
    if node is None:
        node = {}
    if not isinstance(node, dict | list):
        raise InputError(f"cannot set {path!r}: it leads through {quote(node)}, which has no keys")
    key, rest = _step(node, parts, path)
    changed: Any = copy.copy(node)
    changed[key] = _set(node[key] if isinstance(node, list) else node.get(key), rest, value, path)
    if not rest and hasattr(changed, "lines"):
        changed.lines = {each: line for each, line in changed.lines.items() if each != key}
    return changed


def _step(
    node: Mapping[str, Any] | list[Any], parts: list[str], path: str
) -> tuple[Any, list[str]]:
    """The next key, and the parts after it. A key may itself hold dots, as those of `vary` do."""
    if isinstance(node, list):
        if not (parts[0].isdecimal() and len(parts[0]) < 9 and int(parts[0]) < len(node)):
            raise InputError(f"unknown path {path!r}: the list's places are 0 to {len(node) - 1}")
        return int(parts[0]), parts[1:]
    for length in range(len(parts), 1, -1):
        if (key := ".".join(parts[:length])) in node:
            return key, parts[length:]
    return parts[0], parts[1:]


@dataclass(frozen=True)
class Setting:
    """What a path holds in a study.

    `value` is the baseline, defaults included: a number in `unit` if it is a quantity, and None
    if it is not set. `unit` is "" for a pure number or a value that is no number.
    """

    path: str
    value: Any
    unit: str = ""
    # The unit is known only from how the study wrote the value, so overrides must repeat it.
    spelt_out: bool = False

    def number(self, given: Any) -> float:
        """A user's value for this path (`7.5 ft`, or a bare number), as a number in `unit`."""
        return to_number(given, self.unit)

    def encode(self, number: float) -> float | str:
        """A number in `unit`, as the value of an override."""
        return f"{float(number)!r} {self.unit}" if self.spelt_out else float(number)


def setting(document: dict[str, Any], path: str) -> Setting:
    """Look up `path` in a resolved study. An unknown one is refused with the nearest valid one."""
    if path == "kind":
        raise InputError("the kind of a study cannot be varied")
    study = parse_study(document)
    try:
        return _look_up(study, path)
    except _UnknownKeyError:
        defaults = study.model_dump(by_alias=True, warnings=False)
        if whole := complete(path, document) or complete(path, defaults):
            raise InputError(f"unknown path {path!r}; did you mean {whole!r}?") from None
        raise


def complete(end: str, node: Any, before: str = "") -> str | None:
    """The first path through the mappings of `node` that has more keys in front of `end`."""
    for key, value in node.items() if isinstance(node, dict) else ():
        path = f"{before}{key}"
        if found := path if path.endswith(f".{end}") else complete(end, value, f"{path}."):
            return found
    return None


class _UnknownKeyError(InputError):
    """A path names a key that its block does not have."""


def _look_up(node: Any, path: str) -> Setting:
    parts = path.split(".")
    marks: list[Any] = []
    while parts:
        before = path.removesuffix(".".join(parts))
        if isinstance(node, dict) and isinstance(node.get("kind"), str) and _is_study(marks):
            node = parse_study(node)
        if isinstance(node, BaseModel):
            keys = keys_of(type(node))
            if parts[0] not in keys:
                raise _unknown(path, before, parts, list(keys))
            declared = type(node).model_fields[keys[parts[0]]]
            marks = [*declared.metadata, *_marks_in(declared.annotation)]
            node, parts = getattr(node, keys[parts[0]]), parts[1:]
            if node is None and parts:
                node = _blank_spec(declared.annotation)
        elif isinstance(node, dict | list | tuple):
            key, rest = _step(node if isinstance(node, dict) else list(node), parts, path)
            if isinstance(node, dict) and key not in node:
                if any(isinstance(mark, OpenKeys) for mark in marks) and not rest:
                    return Setting(path, None)
                raise _unknown(path, before, parts, list(node))
            node, parts = node[key], rest
        else:
            raise InputError(f"unknown path {path!r}: {before[:-1]!r} has no keys in this study")
    return _describe(path, node, marks)


def _is_study(marks: list[Any]) -> bool:
    return any((getattr(mark, "json_schema", None) or {}).get("x-stillfly") for mark in marks)


def _unknown(path: str, before: str, parts: list[str], keys: list[str]) -> InputError:
    after = "".join(f".{part}" for part in parts[1:])
    near = difflib.get_close_matches(parts[0].casefold(), keys, n=1)
    hint = f"; did you mean {before + near[0] + after!r}?" if near else suggest("", keys)
    return _UnknownKeyError(f"unknown path {path!r}{hint}")


def _marks_in(annotation: Any) -> list[Any]:
    """The `Annotated` marks in a type, through unions, lists and dicts."""
    arguments = get_args(annotation)
    if get_origin(annotation) is Annotated:
        return [*arguments[1:], *_marks_in(arguments[0])]
    return [mark for argument in arguments for mark in _marks_in(argument)]


def _blank_spec(annotation: Any) -> BaseModel | None:
    """A stand-in for an optional block that the study left out, so that its keys can be named."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        required = {
            name: None for name, each in annotation.model_fields.items() if each.is_required()
        }
        return annotation.model_construct(None, **required)
    return next(filter(None, map(_blank_spec, get_args(annotation))), None)


def _describe(path: str, value: Any, marks: list[Any]) -> Setting:
    if isinstance(value, BaseModel):
        return Setting(path, value.model_dump(mode="json"))
    if unit := next((mark.name for mark in marks if isinstance(mark, Unit)), None):
        return Setting(path, value, unit)
    if isinstance(value, Parsed | str):
        try:
            number, written = split_quantity(str(value))
        except InputError:
            return Setting(path, str(value))
        if not written or (isinstance(value, str) and is_unit(written)):
            return Setting(path, number, written, spelt_out=bool(written))
        return Setting(path, str(value))
    return Setting(path, value)
