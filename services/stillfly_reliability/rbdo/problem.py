"""An `rbdo` study as the functions of the unit cube that SORA takes."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly_reliability.limit_state.binding import joint_for, limit_state_for, settings_for
from stillfly_reliability.limit_state.problem import LimitState
from stillfly_reliability.rbdo.sora import Constraint
from stillfly_reliability.rbdo.spec import RbdoSpec
from stillfly_reliability.uncertain.distributions import Joint
from stillfly_reliability.uncertain.response import Inner, Response


class Problem:
    def __init__(self, study: RbdoSpec, inner: Inner) -> None:
        self.study = study
        self.objective = Response(study, study.objective, inner)
        self.responses = [Response(study, c.limit_state, inner) for c in study.constraints.values()]
        costliest = max([self.objective, *self.responses], key=lambda each: each.is_costly)
        self.settings = settings_for(study, costliest)
        # Why the first design that could not be evaluated failed, and how many did.
        self.first_error = ""
        self.errors = 0
        self._low, self._high = np.array(list(study.bounds().values())).T
        self._fixed_joints: dict[Response, Joint] | None = None if study.parameter_inputs() else {}

    def design(self, x: Array) -> dict[str, float]:
        values = (1 - x) * self._low + x * self._high
        return dict(zip(self.study.design, values.tolist(), strict=True))

    def locate(self, x: Array) -> str:
        return self.objective.locate(self.design(x))

    def joint(self, response: Response, x: Array) -> Joint:
        if self._fixed_joints is not None and response in self._fixed_joints:
            return self._fixed_joints[response]
        try:
            joint = joint_for(self.study, response, self.design(x))
        except InputError as error:
            error.message += f" (at {self.locate(x)})"
            raise
        if self._fixed_joints is not None:
            self._fixed_joints[response] = joint
        return joint

    def limit_state(self, response: Response, x: Array) -> LimitState:
        return limit_state_for(self.study, response, self.joint(response, x), self.design(x))

    def at_means(self, response: Response, x: Array) -> float:
        return float(response({**self.design(x), **self.joint(response, x).means()}, 1)[0])

    def values(self, designs: Array, points: Sequence[Array | None]) -> list[Array]:
        """The cost, then each constraint at its `points`, as `Sora` takes them."""
        wanted = list(zip([self.objective, *self.responses], [None, *points], strict=True))
        found: dict[Response, Array] = {}
        # The points of a plain formula must not cause runs of the inner study.
        for costly in (False, True):
            if group := {each: u for each, u in wanted if each.is_costly == costly}:
                found |= self._evaluate(designs, group)
        found[self.objective] = found[self.objective] * (-1 if self.study.maximize else 1)
        return [found[each] for each, _ in wanted]

    def _evaluate(
        self, designs: Array, points: Mapping[Response, Array | None]
    ) -> dict[Response, Array]:
        """Evaluate all responses at once, on a grid with a block of columns for each."""
        edges = np.cumsum([0, *(1 if u is None else len(u) for u in points.values())])
        blocks = dict(zip(points, map(slice, edges, edges[1:]), strict=True))
        shape = len(designs), edges[-1]
        scaled = (1 - designs) * self._low + designs * self._high
        grid = dict(
            zip(self.study.design, np.repeat(scaled.T[..., None], shape[1], 2), strict=True)
        )
        grid |= {name: np.full(shape, np.nan) for name in self.study.variables}
        for response, u in points.items():
            for row, x in enumerate(designs):
                joint = self.joint(response, x)
                for name, value in (joint.means() if u is None else joint.values(u)).items():
                    grid[name][row, blocks[response]] = value
        inputs = {name: each.ravel() for name, each in grid.items()}
        results = Response.together(list(points), inputs, math.prod(shape))
        found = {}
        for (response, block), result in zip(blocks.items(), results, strict=True):
            found[response] = result.reshape(shape)[:, block]
            broken = ~np.isfinite(found[response])
            if broken.any() and not self.first_error:
                names = [*self.study.design, *response.inputs]
                self.first_error = response.explain(
                    {n: grid[n][:, block][broken][:1] for n in names}
                )
        self.errors += int((~np.isfinite(np.hstack(list(found.values())))).any(axis=1).sum())
        return found

    def constraints(self) -> list[Constraint]:
        return [
            Constraint(
                given.target,
                sum(name in self.study.variables for name in response.inputs),
                partial(self.limit_state, response),
            )
            for given, response in zip(self.study.constraints.values(), self.responses, strict=True)
        ]
