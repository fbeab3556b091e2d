"""Formulas, parsed and evaluated on NumPy arrays. Nothing here is ever `eval`ed.

All arithmetic is in floats, so `9**9**9` is infinity at once. Evaluation does not raise on
overflow or outside a function's domain: the caller checks that the value is finite, because only
it can name the point. NaN passes through comparisons, `min` and `max`, so it never reads as safe.
"""

from __future__ import annotations

import ast
import math
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic_core import core_schema

from stillfly.errors import InputError, quote, suggest

MAX_LENGTH = 20_000
MAX_DEPTH = 300

Values = Mapping[str, Any]
_Node = Callable[[Values], Any]


def _test(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, operation(a, b))


def _choose(condition: Any, then: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


_SAME_IN_NUMPY = "abs sqrt exp expm1 log log10 log2 log1p sin cos tan sinh cosh tanh floor ceil"
# Each function with its number of arguments; None stands for two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in _SAME_IN_NUMPY.split()},
    **{name: (getattr(np, name), 1) for name in ("sign", "round", "radians", "degrees")},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1) for name in ("sin", "cos", "tan")},
    "atan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "erf": (np.vectorize(math.erf, otypes=[float]), 1),
    "clip": (np.clip, 3),
    "where": (_choose, 3),
    "min": (lambda *each: reduce(np.minimum, each), None),
    "max": (lambda *each: reduce(np.maximum, each), None),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: lambda a: _choose(a, 0.0, 1.0),
    ast.And: _test(np.logical_and),
    ast.Or: _test(np.logical_or),
    ast.Lt: _test(np.less),
    ast.LtE: _test(np.less_equal),
    ast.Gt: _test(np.greater),
    ast.GtE: _test(np.greater_equal),
    ast.Eq: _test(np.equal),
    ast.NotEq: _test(np.not_equal),
}
# Kleene's logic, in which NaN is "not known" and one known side may settle the answer.
_SETTLING: dict[type, Callable[..., Any]] = {
    ast.And: lambda a, b: np.where((a == 0) | (b == 0), 0.0, _OPERATORS[ast.And](a, b)),
    ast.Or: lambda a, b: np.where((abs(a) > 0) | (abs(b) > 0), 1.0, _OPERATORS[ast.Or](a, b)),
}
_WORDS = {"and", "or", "not", "if", "else"}
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|([^\W\d]\w*(?:\.\w+)*)|`([^`]+)`")


class Parsed:
    """Text in a study that is parsed when it is validated, and travels as the same text."""

    text: str

    def __init__(self, text: str | float) -> None:
        if isinstance(text, bool) or not isinstance(text, str | int | float):
            raise InputError(f"expected a formula, not {quote(text)}")
        self.text = str(text)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.text!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and other.text == self.text

    def __hash__(self) -> int:
        return hash(self.text)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            lambda given: given if isinstance(given, cls) else cls(given),
            serialization=core_schema.to_string_ser_schema(when_used="json-unless-none"),
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> dict[str, Any]:
        return {"type": ["string", "number"]}


class Formula(Parsed):
    """Arithmetic on named values; usable as the type of a spec's field.

    A name may hold dots (`model.design.size`), and any other text goes in backticks. Comparisons,
    `and`, `or` and `not` give 1 or 0. `names` lists the variables in order of first use.
    """

    def __init__(self, text: str | float) -> None:
        super().__init__(text)
        self._root, self.names = _compile(self.text)

    def __call__(self, values: Values) -> NDArray[np.float64]:
        """The value, with the shape to which the variables that it uses broadcast."""
        return self._value(self._root, values)

    def as_far_as_known(self, values: Values) -> NDArray[np.float64]:
        """The value where NaN stands for one that is not known: `0 and NaN` is 0, `1 or NaN` 1."""
        return self._value(_compile(self.text, settling=True)[0], values)

    def _value(self, root: _Node, values: Values) -> NDArray[np.float64]:
        self.check_names(values)
        floats = {name: np.asarray(values[name], dtype=float) for name in self.names}
        with np.errstate(all="ignore"):
            return np.asarray(root(floats), dtype=float)

    def check_names(self, known: Collection[str]) -> None:
        for name in self.names:
            if name not in known:
                raise InputError(
                    f"unknown name {name!r} in {quote(self.text)}{suggest(name, known)}"
                )


@lru_cache(maxsize=4096)
def _compile(text: str, settling: bool = False) -> tuple[_Node, tuple[str, ...]]:
    if len(text) > MAX_LENGTH:
        raise InputError(f"a formula may have {MAX_LENGTH:,} characters, not {len(text):,}")
    compiler = _Compiler(text, _SETTLING if settling else _OPERATORS)
    # Names are swapped for placeholders, so that `yield` and `lambda` can be variables.
    source = _TOKEN.sub(compiler.hide_name, " ".join(text.replace("\N{MINUS SIGN}", "-").split()))
    if "^" in source:
        raise compiler.refuse("write ** for a power")
    if stray := re.search(r"[^\w\s.,()+\-*/%<>=!]", source):
        raise compiler.refuse(f"{stray[0]!r} has no meaning here")
    if source.count("(") != source.count(")"):
        raise compiler.refuse("its brackets do not match (inside [] or {}, quote a formula)")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError):
        raise compiler.refuse("it is not valid arithmetic") from None
    except (RecursionError, MemoryError):
        raise compiler.refuse(f"it nests more than {MAX_DEPTH} deep") from None
    return compiler.build(tree.body, 0), tuple(compiler.variables)


class _Compiler:
    """Turns a syntax tree into nested functions, refusing whatever is not arithmetic."""

    def __init__(self, text: str, connectives: Mapping[type, Callable[..., Any]]) -> None:
        self.text, self.connectives = text, connectives
        self.hidden: dict[str, str] = {}
        self.variables: dict[str, None] = {}

    def refuse(self, reason: str) -> InputError:
        return InputError(f"cannot read the formula {quote(self.text)}: {reason}")

    def hide_name(self, token: re.Match[str]) -> str:
        name = token[1] or token[2]
        if name is None or token[1] in _WORDS:
            return token[0]
        placeholder = f"v{len(self.hidden)}"
        self.hidden[placeholder] = name
        return f" {placeholder} " if token.start() else f"{placeholder} "

    def build(self, node: ast.expr, depth: int) -> _Node:
        if depth > MAX_DEPTH:
            raise self.refuse(f"it nests more than {MAX_DEPTH} deep")
        match node:
            case ast.Constant(value=int() | float() as number):
                if not abs(number) < 1.7e308:
                    raise self.refuse("a number in it is too large")
                return lambda values: np.float64(number)
            case ast.Name(id=placeholder) if placeholder in self.hidden:
                return self._variable(self.hidden[placeholder])
        function, operands = self._operation(node)
        parts = [self.build(operand, depth + 1) for operand in operands]
        if len(parts) == 2:
            left, right = parts
            return lambda values: function(left(values), right(values))
        return lambda values: function(*[part(values) for part in parts])

    def _variable(self, name: str) -> _Node:
        if name == "pi":
            return lambda values: np.float64(math.pi)
        self.variables[name] = None
        return lambda values: values[name]

    def _operation(self, node: ast.expr) -> tuple[Callable[..., Any], list[ast.expr]]:
        match node:
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)], [left, right]
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)], [operand]
            case ast.BoolOp(word, operands):
                return lambda *each: reduce(self.connectives[type(word)], each), operands
            case ast.IfExp(condition, then, otherwise):
                return _choose, [condition, then, otherwise]
            case ast.Compare(first, signs, rest) if all(type(s) in _OPERATORS for s in signs):
                tests = [_OPERATORS[type(each)] for each in signs]
                return lambda *sides: _chain(tests, sides), [first, *rest]
            case ast.Call(ast.Name(id=placeholder), arguments, []) if placeholder in self.hidden:
                return self._function(self.hidden[placeholder], len(arguments)), arguments
            case ast.Tuple():
                raise self.refuse("a comma belongs between a function's arguments, not in a number")
        raise self.refuse("it is not valid arithmetic")

    def _function(self, name: str, given: int) -> Callable[..., Any]:
        if name not in FUNCTIONS:
            raise self.refuse(f"unknown function {name!r}{suggest(name, FUNCTIONS)}")
        function, wanted = FUNCTIONS[name]
        if given != wanted and (wanted is not None or given < 2):
            raise self.refuse(f"{name} takes {wanted or 'two or more'} argument(s), not {given}")
        return function


def _chain(tests: list[Callable[..., Any]], sides: tuple[Any, ...]) -> Any:
    return reduce(np.multiply, [test(*sides[i : i + 2]) for i, test in enumerate(tests)])
