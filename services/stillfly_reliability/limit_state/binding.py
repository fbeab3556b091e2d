"""A study's named variables and formulas in standard normal space, and back; `rbdo` shares this."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import RunError, under
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Rows
from stillfly_reliability.limit_state.form import DesignPoint
from stillfly_reliability.limit_state.problem import LimitState, Settings
from stillfly_reliability.limit_state.spec import MAX_EVALUATIONS, ReliabilityStudy
from stillfly_reliability.uncertain.distributions import Joint
from stillfly_reliability.uncertain.response import Inner, Response
from stillfly_reliability.uncertain.spec import named
from stillfly_reliability.uncertain.variables import join

_COSTLY = Settings(cov=0.03, max_evaluations=30_000, step=0.01, curvature_step=0.5, starts=3)


def settings_for(study: ReliabilityStudy, response: Response) -> Settings:
    """The study's own keys, over the defaults for a formula or for an inner study."""
    defaults = _COSTLY if response.is_costly else Settings()
    keys = ("cov", "max_evaluations", "step", "curvature_step", "starts", "samples")
    given = {key: getattr(study, key, None) for key in keys}
    if given["samples"] and not given["max_evaluations"]:
        given["max_evaluations"] = MAX_EVALUATIONS
    return replace(defaults, **{key: value for key, value in given.items() if value is not None})


def joint_for(study: ReliabilityStudy, response: Response, design: Mapping[str, float]) -> Joint:
    """The variables that `response` depends on. The others would only add dimensions."""
    known, marginals = study.constants(design), {}
    for name, variable in study.variables.items():
        if name in response.inputs:
            with under("variables", name):
                marginals[name] = variable.marginal(study.unit_of(name), known)
    return join(marginals, study.correlations)


@dataclass(frozen=True)
class _Margin:
    """A response at one design, as a function of standard normals."""

    response: Response
    joint: Joint
    design: Mapping[str, float]

    def __call__(self, u: Array) -> Array:
        return self.response(self._inputs(u), len(u))

    def splits(self) -> Iterator[list["_Margin"]]:
        for responses in self.response.splits():
            yield [replace(self, response=each) for each in responses]

    def locate(self, u: Array) -> str:
        return self.response.locate(self._inputs(u))

    def explain(self, u: Array) -> str:
        return self.response.explain(self._inputs(u))

    def _inputs(self, u: Array) -> dict[str, Any]:
        with np.errstate(all="ignore"):
            return {**self.design, **self.joint.values(np.atleast_2d(u))}


def limit_state_for(
    study: ReliabilityStudy, response: Response, joint: Joint, design: Mapping[str, float]
) -> LimitState:
    return LimitState(
        _Margin(response, joint, design),
        len(joint.marginals),
        settings_for(study, response),
        tolerate_errors=study.on_error == "failure",
    )


def value_at_means(
    study: ReliabilityStudy, response: Response, design: Mapping[str, float]
) -> float:
    point = {**design, **joint_for(study, response, design).means()}
    value = float(response(point, 1)[0])
    if not math.isfinite(value):
        raise RunError(response.explain(point))
    return value


def add_recorded(
    outcome: Outcome, study: ReliabilityStudy, inner: Inner, design: Mapping[str, float]
) -> None:
    for name in study.record:
        response = Response(study, named(name), inner)
        outcome.metrics[name] = value_at_means(study, response, design)
        if response.unit:
            outcome.units[name] = response.unit


def design_point_rows(study: ReliabilityStudy, joint: Joint, point: DesignPoint) -> Rows:
    values = joint.values(point.u[None, :])
    scores = point.u if joint.cholesky is None else joint.cholesky @ point.u
    importance = joint.importance(point.alpha)
    return [
        {
            "variable": name,
            "value": values[name][0],
            "mean": marginal.mean,
            "unit": study.unit_of(name),
            "normal_score": scores[i],
            "importance": importance[i],
        }
        for i, (name, marginal) in enumerate(joint.marginals.items())
    ]
