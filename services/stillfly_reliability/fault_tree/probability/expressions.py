"""Open-PSA's expressions: arithmetic, parameters, time models and random deviates.

An expression is a number, the name of a parameter, or `{operator: [arguments]}`, where the
operator is the XML element's name.
"""

import functools
import graphlib
import math
from collections.abc import Callable, Iterator, Mapping
from statistics import NormalDist
from typing import Any

import numpy as np

from stillfly.errors import InputError, KeyPath, quote, suggest
from stillfly.language.units import to_number

Expression = Any

MISSION_TIME = "system-mission-time"
NUMERIC_NAME = "a parameter's name cannot begin as a number does"
MANY = range(1, 10_001)


class _BadArgument(ValueError):
    pass


def _require(condition: Any, message: str) -> None:
    if not np.all(condition):
        raise _BadArgument(message)


def exponential(rate: Any, time: Any) -> Any:
    _require((rate >= 0) & (time >= 0), "the failure rate and the time must not be negative")
    return -np.expm1(-rate * time)


def repairable(on_demand: Any, rate: Any, repair_rate: Any, time: Any) -> Any:
    """Open-PSA's GLM: the unavailability of a part that starts failed with some probability."""
    _require((rate >= 0) & (repair_rate >= 0) & (time >= 0), "rates and time must not be negative")
    _require((on_demand >= 0) & (on_demand <= 1), "the probability on demand must be 0 to 1")
    total = rate + repair_rate
    return on_demand * np.exp(-total * time) + rate * _decayed(total, time)


def _decayed(rate: Any, time: Any) -> Any:
    """The integral of exp(-rate t) from 0 to `time`."""
    return np.where(rate == 0, time, -np.expm1(-rate * time) / np.where(rate == 0, 1, rate))


def _weibull(scale: Any, shape: Any, shift: Any, time: Any) -> Any:
    _require((scale > 0) & (shape > 0), "the scale and the shape must be positive")
    _require((shift >= 0) & (time >= 0), "the time and its shift must not be negative")
    return -np.expm1(-((np.maximum(time - shift, 0) / scale) ** shape))


def periodic_test(rate: Any, *arguments: Any) -> Any:
    """Instant tests that find every failure. At the time of a test, the value just before it."""
    *repair, interval, first, time = arguments
    _require(interval > 0, "the time between tests must be positive")
    _require((first >= 0) & (time >= 0), "times must not be negative")
    tests = np.maximum(np.ceil((time - first) / interval - 1e-12), 0)
    since = np.where(tests > 0, time - first - (tests - 1) * interval, time)
    if not repair:
        return exponential(rate, since)
    repair_rate = repair[0]
    _require(repair_rate >= 0, "the repair rate must not be negative")

    def still_down(elapsed: Any) -> Any:
        """For a part that goes into repair at a test: not yet repaired, or failed again."""
        slower = np.minimum(rate, repair_rate)
        working = (
            repair_rate * np.exp(-slower * elapsed) * _decayed(abs(rate - repair_rate), elapsed)
        )
        return 1 - working

    # From one test to the next, down -> fresh + down * carried: a geometric series.
    fresh = exponential(rate, interval)
    carried = still_down(interval) - fresh
    periods = np.maximum(tests - 1, 0)
    series = np.where(carried == 1, periods, (1 - carried**periods) / (1 - carried))
    down = exponential(rate, first) * carried**periods + fresh * series
    down = np.where(tests > 0, down, 0.0)
    return down * still_down(since) + (1 - down) * exponential(rate, since)


def _fold(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *arguments: functools.reduce(function, arguments)


_UNARY = "abs acos asin atan cos cosh exp log log10 sin sinh tan tanh sqrt ceil floor"
_BINARY = {
    "mod": np.fmod,
    "pow": np.power,
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "gt": np.greater,
    "leq": np.less_equal,
    "geq": np.greater_equal,
}
_FOLDED = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "min": np.minimum,
    "max": np.maximum,
    "and": np.logical_and,
    "or": np.logical_or,
}
FUNCTIONS: dict[str, tuple[range, Callable[..., Any]]] = {
    **{name: (range(1, 2), getattr(np, name)) for name in _UNARY.split()},
    **{name: (range(2, 3), function) for name, function in _BINARY.items()},
    **{name: (MANY, _fold(function)) for name, function in _FOLDED.items()},
    "neg": (range(1, 2), np.negative),
    "not": (range(1, 2), np.logical_not),
    "pi": (range(1), lambda: math.pi),
    "mean": (MANY, lambda *values: sum(values) / len(values)),
    "ite": (range(3, 4), np.where),
    "exponential": (range(2, 3), exponential),
    "GLM": (range(4, 5), repairable),
    "Weibull": (range(4, 5), _weibull),
    "periodic-test": (range(4, 6), periodic_test),
}
DEVIATES = {
    "uniform-deviate": range(2, 3),
    "normal-deviate": range(2, 3),
    "lognormal-deviate": range(2, 4),
    "gamma-deviate": range(2, 3),
    "beta-deviate": range(2, 3),
}
ARITIES = {name: arity for name, (arity, _) in FUNCTIONS.items()} | DEVIATES
ARITIES[MISSION_TIME] = range(1)


def _deviate(name: str, a: Any, b: Any, *level: Any) -> tuple[Any, str, tuple[Any, Any]]:
    """The deviate's mean, and the NumPy generator method and arguments that draw it."""
    if name == "uniform-deviate":
        _require(a <= b, "the lower bound is above the upper one")
        return (a + b) / 2, "uniform", (a, b)
    if name == "normal-deviate":
        _require(b >= 0, "the standard deviation must not be negative")
        return a, "normal", (a, b)
    if name == "lognormal-deviate" and not level:
        _require(b >= 0, "sigma must not be negative")
        return np.exp(a + b**2 / 2), "lognormal", (a, b)
    _require((a > 0) & (b > 0), "its arguments must be positive")
    if name == "lognormal-deviate":
        _require(b >= 1, "the error factor must be at least 1")
        _require((level[0] > 0.5) & (level[0] < 1), "the level must be between 0.5 and 1")
        sigma = np.log(b) / np.vectorize(NormalDist().inv_cdf)(level[0])
        return a, "lognormal", (np.log(a) - sigma**2 / 2, sigma)
    return (a * b, "gamma", (a, b)) if name == "gamma-deviate" else (a / (a + b), "beta", (a, b))


def walk(expression: Expression) -> Iterator[Expression]:
    """The expression and all its parts."""
    stack = [expression]
    while stack:
        yield (part := stack.pop())
        if isinstance(part, dict):
            stack += next(iter(part.values()))


def is_numeric(text: str) -> bool:
    """Whether an expression takes the text for a number, and not for a parameter."""
    return text[:1] in "0123456789.+-"


def read_numbers(expression: Expression) -> Expression:
    """Check an expression's form, and read the numbers in it that are written as text."""
    if isinstance(expression, str) and is_numeric(expression):
        return to_number(expression)
    if expression is None or isinstance(expression, str | int | float):
        return expression
    single = isinstance(expression, dict) and len(expression) == 1
    name, arguments = next(iter(expression.items())) if single else (None, None)
    if not isinstance(arguments, list) or None in arguments:
        raise InputError("an expression is a number, a parameter or {operator: [arguments]}")
    if name not in ARITIES:
        raise InputError(f"the operator {quote(name)} is not supported{suggest(name, ARITIES)}")
    if len(arguments) not in (arity := ARITIES[name]):
        wanted = "1 or more" if arity is MANY else " or ".join(map(str, arity))
        raise InputError(f"{name} with {len(arguments)} arguments is not supported; give {wanted}")
    return {name: [read_numbers(argument) for argument in arguments]}


def evaluation_order(parameters: Mapping[str, Expression]) -> list[str]:
    """The parameters, each after those that it uses."""
    for name in filter(is_numeric, parameters):
        raise InputError(NUMERIC_NAME, ("parameters", name))
    uses = {n: [p for p in walk(e) if isinstance(p, str)] for n, e in parameters.items()}
    try:
        return [name for name in graphlib.TopologicalSorter(uses).static_order() if name in uses]
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(
            f"the parameters form a cycle: {' > '.join(cycle)}", ("parameters", cycle[0])
        ) from None


class Scope:
    """Parameter values. Deviates take their mean or, given a generator, `count` draws each.

    A parameter is drawn once, so the events that share it move together.
    """

    def __init__(
        self,
        parameters: Mapping[str, Expression],
        mission_time_h: Any,
        random: np.random.Generator | None = None,
        count: int = 1,
    ) -> None:
        self.mission_time_h, self.random, self.count = mission_time_h, random, count
        self.parameters = parameters
        self._values: dict[str, Any] = {}
        self._operators: dict[str, set[str]] = {}
        for name in evaluation_order(parameters):
            self._values[name] = self.value(parameters[name], ("parameters", name))
            self._operators[name] = self.operators(parameters[name])

    def at(self, times: Any) -> "Scope":
        """The same parameters at an array of mission times."""
        return Scope(self.parameters, times)

    def operators(self, expression: Expression) -> set[str]:
        """Those in the expression, and in the parameters that it uses."""
        found: set[str] = set()
        for part in walk(expression):
            if isinstance(part, dict | str):
                found.update(part if isinstance(part, dict) else self._operators[part])
        return found

    def unnamed(self, expression: Expression) -> Expression:
        """What a parameter's name stands for; any other expression as it is."""
        while isinstance(expression, str):
            expression = self.parameters[expression]
        return expression

    def value(self, expression: Expression, place: KeyPath) -> Any:
        with np.errstate(all="ignore"):
            value = self._evaluate(expression, place)
        if not np.all(np.isfinite(value)):
            raise InputError("the expression's value is not a finite number", place)
        return value

    def _evaluate(self, expression: Expression, place: KeyPath) -> Any:
        if isinstance(expression, str):
            if expression not in self._values:
                hint = suggest(expression, self.parameters)
                raise InputError(f"the parameter {quote(expression)} is not defined{hint}", place)
            return self._values[expression]
        if expression is None:
            raise InputError("give a value", place)
        if not isinstance(expression, dict):
            return np.float64(expression if abs(expression) < 1e308 else math.inf)
        ((name, parts),) = expression.items()
        if name == MISSION_TIME:
            return np.asarray(self.mission_time_h, dtype=float)[()]
        arguments = [self._evaluate(part, place) for part in parts]
        try:
            if name in FUNCTIONS:
                return np.asarray(FUNCTIONS[name][1](*arguments), dtype=float)
            mean, method, shape = _deviate(name, *arguments)
        except _BadArgument as error:
            drawn = ", in a Monte Carlo draw" if self.random else ""
            raise InputError(f"in '{name}', {error}{drawn}", place) from None
        return getattr(self.random, method)(*shape, self.count) if self.random else mean
