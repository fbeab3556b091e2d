"""The base of everything that a user writes in a study, and its validation.

Declare an option once, with its type, unit, bounds and meaning:

    class Wing(Spec):
        span: Annotated[float, Unit("ft")] = Field(gt=0, description="Tip to tip.")

A spec's `model_dump(mode="json")` must validate to an equal spec, since that is how it travels.
Validation never opens a user's file: see `stillfly.studies.files`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from types import NoneType
from typing import Annotated, Any, Literal, Self, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails, core_schema

from stillfly.errors import InputError, KeyPath, quote, suggest
from stillfly.language.units import to_number


@dataclass(frozen=True)
class Unit:
    """Marks a float as a quantity. `16.6 m` is converted to this unit; a bare number has it."""

    name: str

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_before_validator_function(self._read, handler(source))

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        either = {"anyOf": [handler(schema), {"type": "string"}]}
        return {**either, "x-unit": self.name} if self.name else either

    def _read(self, value: Any) -> float | None:
        return None if value is None else to_number(value, self.name)


@dataclass(frozen=True)
class OpenKeys:
    """Marks a dict field to which `--set` and sweeps may add keys that the study lacks.

    Without the mark a new key counts as a misspelling, since nothing would read it.
    """


# Prefer Number to float: it reads `1/5000` and `5 %`, and refuses `true`.
Number = Annotated[float, Unit("")]
Hours = Annotated[float, Unit("h")]
PerHour = Annotated[float, Unit("/h")]


class Spec(BaseModel):
    """A mapping in a study. An unknown key is refused, with the nearest known one."""

    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
        serialize_by_alias=True,
        protected_namespaces=(),
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and cls.model_config.get("extra") == "forbid":
            known = keys_of(cls)
            for key in given:
                if key not in known:
                    raise _UnknownKeyError(f"unknown key{suggest(key, known)}", (key,))
        return given

    @model_validator(mode="before")
    @classmethod
    def _read_choices_in_any_case(cls, given: Any) -> Any:
        for key, choices in _choices_of(cls).items() if isinstance(given, dict) else ():
            written = given.get(key)
            if isinstance(written, str) and choices.get(written.lower(), written) != written:
                given = {**given, key: choices[written.lower()]}
        return given


class _UnknownKeyError(InputError):
    """Weak evidence, in a union, that the user meant this member."""


class Interval(Spec):
    """A closed range of pure numbers."""

    low: Number = Field(description="The smallest value.")
    high: Number = Field(description="The largest value.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.low > self.high:
            raise InputError(f"low ({self.low:g}) is above high ({self.high:g})")
        return self


@cache
def keys_of(spec: type[BaseModel]) -> dict[str, str]:
    """The keys that a user may write, each with the name of its field."""
    return {field.alias or name: name for name, field in spec.model_fields.items()}


@cache
def _choices_of(spec: type[BaseModel]) -> dict[str, dict[str, str]]:
    """The keys that take one of a fixed set of words, with each word under its lower case."""
    found = {}
    for key, name in keys_of(spec).items():
        annotation = spec.model_fields[name].annotation
        members = get_args(annotation) if get_origin(annotation) is Union else (annotation,)
        if all(get_origin(each) is Literal or each is NoneType for each in members):
            words = [word for each in members for word in get_args(each) if isinstance(word, str)]
            found[key] = {word.lower(): word for word in words}
    return found


AnySpec = TypeVar("AnySpec", bound=BaseModel)


def validate(spec: type[AnySpec], document: Any) -> AnySpec:
    """Validate `document`, or raise an `InputError` that names the field."""
    try:
        return spec.model_validate(document)
    except ValidationError as failure:
        found = [_explain(details, document) for details in failure.errors()[:200]]
    # A union reports on each member. The one that got deepest is the one that the user meant.
    first = found[0][1].path
    rivals = [each for each in found if each[1].path[:1] == first[:1]]
    raise max(rivals, key=lambda each: each[0])[1]


def _explain(details: ErrorDetails, document: Any) -> tuple[tuple[int, int], InputError]:
    """An error in the user's terms, and how surely it is the one to show."""
    path = _follow(details["loc"], document)
    kind, given = details["type"], details["input"]
    raised = details.get("ctx", {}).get("error")
    if isinstance(raised, _UnknownKeyError):
        return (len(path), 3), raised.under(*path)
    if isinstance(raised, InputError):
        wrong_shape = isinstance(given, dict | list) and raised.message.startswith("expected a n")
        raised.under(*path)
        return (len(raised.path), 0 if wrong_shape else 4), raised
    if raised is not None:
        return (len(path), 4), InputError(str(raised), path)
    if kind == "missing":
        return (len(path), 2), InputError("this key is required", (*path, details["loc"][-1]))
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return (len(path), 0), InputError(f"expected keys with values, not {quote(given)}", path)
    message = details["msg"].replace("Input should", "must").replace(" after validation", "")
    if not isinstance(given, dict | list):
        message += f", not {quote(given)}"
    weight = 1 if kind.endswith("_type") else 2
    return (len(path), weight), InputError(message[0].lower() + message[1:], path)


def _follow(location: KeyPath, node: Any) -> KeyPath:
    """The keys of a pydantic location that are in the document, without its union labels."""
    path = []
    for key in location:
        in_list = isinstance(node, list) and isinstance(key, int) and key < len(node)
        if in_list or (isinstance(node, dict) and key in node):
            path.append(key)
            node = node[key]
    return tuple(path)
