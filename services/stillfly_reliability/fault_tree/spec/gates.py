"""The keys of a gate."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, StrictBool, Tag, model_validator

from stillfly.errors import InputError, KeyPath
from stillfly.language.spec import Spec, keys_of
from stillfly_reliability.fault_tree.spec.likelihood import Name
from stillfly_reliability.fault_tree.spec.ordered_gates import advice

OPERATORS = ("and", "or", "atleast", "not", "xor", "nand", "nor", "cut_sets")


def _input_shape(value: Any) -> str:
    if isinstance(value, dict | Spec):
        return "(gate)"
    return "(constant)" if isinstance(value, bool) else "(name)"


def _unwrap(value: Any) -> Any:
    if isinstance(value, list) and len(value) != 1:
        raise InputError("this takes one input; for several, use nor or nand")
    return value[0] if isinstance(value, list) else value


_Alone = BeforeValidator(_unwrap, json_schema_input_type=Any)
Input = Annotated[
    Annotated[Name, Tag("(name)")]
    | Annotated[StrictBool, Tag("(constant)")]
    | Annotated["Gate", Tag("(gate)")],
    Discriminator(_input_shape),
]
Inputs = Annotated[list[Input], Field(min_length=1)]
CutSets = Annotated[list[Annotated[list[Name], Field(min_length=1)]], Field(min_length=1)]


class Gate(Spec):
    """One operator on its inputs: names of gates and events, true, false, or gates inline."""

    label: str | None = Field(default=None, description="What it is, in words.")
    and_: Inputs | None = Field(default=None, alias="and", description="All occur.")
    or_: Inputs | None = Field(default=None, alias="or", description="At least one occurs.")
    atleast: int | None = Field(default=None, ge=1, description="This many of `of` occur, or more.")
    of: Inputs | None = Field(default=None, description="The inputs of atleast.")
    not_: Annotated[Input, _Alone] | None = Field(
        default=None, alias="not", description="It does not occur."
    )
    xor: Inputs | None = Field(default=None, description="An odd number occur.")
    nand: Inputs | None = Field(default=None, description="Not all occur.")
    nor: Inputs | None = Field(default=None, description="None occurs.")
    cut_sets: CutSets | None = Field(default=None, description="All of some one list occur.")

    @model_validator(mode="before")
    @classmethod
    def _refuse_ordered_gates(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if way := advice(str(key), given[key]):
                message = "a gate that depends on the order of failures is not supported"
                raise InputError(f"{message}. {way}", (key,))
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(self._value(key) is not None for key in OPERATORS) != 1:
            raise InputError(f"a gate has exactly one of {', '.join(OPERATORS)}")
        if (self.atleast is None) != (self.of is None):
            raise InputError("write k of n as {atleast: k, of: [...]}")
        if self.atleast and self.of and self.atleast > len(self.of):
            raise InputError(f"there are only {len(self.of)} inputs", ("atleast",))
        counted = Counter(each for each in self.of or self.xor or [] if isinstance(each, str))
        if twice := [name for name, count in counted.items() if count > 1]:
            raise InputError(f"{twice[0]!r} is listed twice", ("of" if self.of else "xor",))
        return self

    def _value(self, key: str) -> Any:
        return getattr(self, keys_of(Gate)[key])

    @property
    def operator(self) -> str:
        return next(key for key in OPERATORS if self._value(key) is not None)

    def unfolded(self) -> tuple[str, list[str | bool | Gate]]:
        """The operator and its inputs, with cut sets as an OR of ANDs."""
        if self.cut_sets is not None:
            sets = self.cut_sets
            return "or", [s[0] if len(s) == 1 else Gate.model_construct(and_=[*s]) for s in sets]
        operator = self.operator
        if operator == "not":
            return operator, [self._value("not")]
        return operator, self.of or self._value(operator)

    def references(self, place: KeyPath = ()) -> Iterator[tuple[str, KeyPath]]:
        """Each name in the gate and in those inline, with the keys that lead to it."""
        key = "of" if self.of else self.operator
        stack = [((*place, key), self._value(key))]
        while stack:
            here, value = stack.pop()
            if isinstance(value, str):
                yield value, here
            elif isinstance(value, Gate):
                yield from value.references(here)
            elif isinstance(value, list):
                stack += [((*here, index), each) for index, each in enumerate(value)][::-1]
