"""The keys of a random variable, and of a correlation between two."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from stillfly.errors import InputError, quote, suggest, under
from stillfly.language.formula import Formula
from stillfly.language.spec import Number, Spec
from stillfly.language.units import is_unit, split_quantity, to_number

if TYPE_CHECKING:
    from stillfly_reliability.uncertain.distributions import Joint, Marginal

MAX_VARIABLES = 200


def _number_or_text(given: Any) -> Any:
    return given if isinstance(given, str) else to_number(given)


# A number, a quantity in the unit of the variable's path, or a formula of design variables.
Parameter = Annotated[float | str, BeforeValidator(_number_or_text)]
Distribution = Literal["normal", "lognormal", "uniform", "gumbel", "weibull", "exponential"]

_MOMENTS: list[tuple[str, ...]] = [("mean", "std"), ("mean", "cov")]
_WAYS: dict[str, list[tuple[str, ...]]] = {
    "normal": _MOMENTS,
    "lognormal": _MOMENTS,
    "gumbel": _MOMENTS,
    "weibull": [*_MOMENTS, ("shape", "scale")],
    "exponential": [("mean",), *_MOMENTS],
    "uniform": [("low", "high")],
}
PARAMETERS = ("mean", "std", "cov", "low", "high", "shape", "scale")


def read_parameter(given: float | str, unit: str, known: Mapping[str, float]) -> float:
    """A parameter as a number in `unit`. A formula may use the `known` names."""
    if not isinstance(given, str):
        return given
    try:
        number = float(Formula(given)(known))
    except InputError as not_a_formula:
        try:
            written = split_quantity(given)[1]
        except InputError as not_a_number:
            raise (not_a_number if given[:1].isdigit() else not_a_formula) from None
        if written and not is_unit(written) and not unit:
            raise not_a_formula from None
        try:
            return to_number(given, unit)
        except InputError as error:
            if not unit:
                error.message += "; only a variable with a `path` to a quantity takes a unit"
            raise
    if not math.isfinite(number):
        raise InputError(f"{quote(given)} is not finite")
    return number


class Input(Spec):
    """A named value that formulas may use, and that may also set a path of the inner study."""

    path: str | None = Field(default=None, description="The path in the inner study that it sets.")


class Distributed(Input):
    """The parameters of a distribution."""

    distribution: Distribution | None = Field(default=None, description="The distribution.")
    mean: Parameter | None = Field(
        default=None, description="The mean of the variable itself, never of its logarithm."
    )
    std: Parameter | None = Field(default=None, description="The standard deviation.")
    cov: Parameter | None = Field(default=None, description="std over the mean, in place of std.")
    low: Parameter | None = Field(default=None, description="The smallest value.")
    high: Parameter | None = Field(default=None, description="The largest value.")
    shape: Parameter | None = Field(default=None, description="A Weibull distribution's shape.")
    scale: Parameter | None = Field(default=None, description="A Weibull distribution's scale.")

    def given(self) -> tuple[str, ...]:
        return tuple(key for key in PARAMETERS if getattr(self, key) is not None)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.distribution and self.given() not in (ways := _WAYS[self.distribution]):
            choices = ", or ".join(" and ".join(way) for way in ways)
            raise InputError(f"the {self.distribution} distribution takes {choices}")
        return self

    def numbers(self, unit: str, design: Mapping[str, float]) -> dict[str, float]:
        """The parameters, checked, with `cov` turned into `std`."""
        found = {}
        for key in self.given():
            given = getattr(self, key)
            with under(key):
                found[key] = read_parameter(given, "" if key in ("cov", "shape") else unit, design)
                if key == "std" and unit and isinstance(given, str):
                    # A spread is a difference, to which the zero of a temperature scale is nothing.
                    found[key] -= _zero_of(given, unit)
                positive = key in ("std", "cov", "shape", "scale") or (
                    key == "mean" and self.distribution in ("lognormal", "weibull", "exponential")
                )
                if positive and not found[key] > 0:
                    raise InputError(f"must be above 0, not {found[key]:g}")
        if "cov" in found:
            if not found["mean"]:
                raise InputError("with a mean of 0, give std", ("cov",))
            found["std"] = found.pop("cov") * abs(found["mean"])
        if "low" in found and "high" in found:
            low, high = found["low"], found["high"]
            if low > high or (low == high and self.distribution):
                raise InputError(f"low ({low:g}) must be below high ({high:g})")
        if self.distribution in ("weibull", "lognormal") and "std" in found:
            if not 1e-6 <= found["std"] / found["mean"] <= 1e3:
                raise InputError("std must be between 1e-6 and 1,000 times the mean")
        elif found.get("shape", 1.0) < 0.05:
            raise InputError("must be at least 0.05", ("shape",))
        return found

    def marginal(self, unit: str, design: Mapping[str, float]) -> Marginal:
        from stillfly_reliability.uncertain import distributions

        numbers = self.numbers(unit, design)
        if self.distribution == "weibull" and "mean" in numbers:
            return distributions.Weibull.from_moments(**numbers)
        if self.distribution == "exponential":
            numbers.setdefault("std", numbers["mean"])
        marginal: Marginal = getattr(distributions, str(self.distribution).title())(**numbers)
        return marginal


def _zero_of(quantity: str, unit: str) -> float:
    try:
        return to_number(f"0 {split_quantity(quantity)[1]}", unit)
    except InputError:
        return 0.0


class Variable(Distributed):
    """A random variable."""

    distribution: Distribution = Field(description="The distribution; gumbel is of largest values.")


class Correlation(Spec):
    """The correlation of two variables."""

    between: list[str] = Field(min_length=2, max_length=2, description="The two variables.")
    coefficient: Number = Field(gt=-1, lt=1, description="Pearson's, of the variables themselves.")


def check_correlations(correlations: Sequence[Correlation], names: Sequence[str]) -> None:
    seen = set()
    for place, each in enumerate(correlations):
        at = ("correlations", place, "between")
        for name in each.between:
            if name not in names:
                raise InputError(f"unknown variable {name!r}{suggest(name, names)}", at)
        pair = frozenset(each.between)
        if len(pair) == 1:
            raise InputError("name two different variables", at)
        if pair in seen:
            raise InputError("these two variables already have a correlation", at)
        seen.add(pair)
    _cholesky(names, [(each.between, each.coefficient) for each in correlations])


def _cholesky(names: Sequence[str], pairs: Sequence[tuple[list[str], float]]) -> Any:
    if not pairs:
        return None
    matrix = np.eye(len(names))
    for (first, second), coefficient in pairs:
        row, column = names.index(first), names.index(second)
        matrix[row, column] = matrix[column, row] = coefficient
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError(
            "these correlations contradict each other: their matrix is not positive definite "
            "(a pair that is not listed counts as uncorrelated)",
            ("correlations",),
        ) from None


def join(marginals: Mapping[str, Marginal], correlations: Sequence[Correlation]) -> Joint:
    """The joint distribution of `marginals`, with those correlations that are among them."""
    from stillfly_reliability.uncertain.distributions import Joint, normal_correlation

    pairs = []
    for place, each in enumerate(correlations):
        first, second = each.between
        if first in marginals and second in marginals:
            try:
                rho = normal_correlation(marginals[first], marginals[second], each.coefficient)
            except ValueError as error:
                raise InputError(str(error), ("correlations", place, "coefficient")) from None
            pairs.append((each.between, rho))
    return Joint(marginals, _cholesky(list(marginals), pairs))
