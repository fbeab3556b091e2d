"""A stand-in for the inner study, made of checked maps of its states."""

import math
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly.studies.context import Context
from stillfly.studies.outcome import Outcome, StateView
from stillfly.studies.states import Rows
from stillfly_optimizer import sampling
from stillfly_optimizer.alignment import gather, nominal_state, places
from stillfly_optimizer.optimize.kriging import Kriging
from stillfly_optimizer.optimize.problem import Problem
from stillfly_optimizer.optimize.spec import ONLY_STATES, STEPPED, Mapping, OptimizeSpec
from stillfly_optimizer.optimize.state_maps import MapFitter, StateMap, channel_sizes
from stillfly_optimizer.variables import Values, overrides

MOST_STATES = 1024
# A map may lead this far outside the nominal sample, as a fraction of its range.
OVERHANG = 0.02


class UnmappableError(Exception):
    """Why this problem must be solved by direct evaluation."""


@dataclass(frozen=True)
class _Channels:
    """The quantities of each state that are predicted: outputs in use, and then margins."""

    outputs: list[str]
    requirements: list[str]

    def read(self, view: StateView) -> Array:
        # A run in which every state is lost has no outputs.
        blank = np.full(len(view.states), np.nan)
        columns = [view.outputs.get(name, blank) for name in self.outputs]
        columns += [view.margins.get(text, blank) for text in self.requirements]
        return np.stack(columns, axis=1)


class Predictor:
    """Predicts the states that have a sound map, and runs the others, which `direct` lists."""

    first: StateView

    def __init__(self, spec: OptimizeSpec, options: Mapping, context: Context, problem: Problem):
        self._spec, self._options, self._context, self._problem = spec, options, context, problem
        self.table: Rows = []
        self.direct: list[int] = []
        # The runs of single states, which the problem does not see.
        self.evaluations = 0
        self._maps: dict[int, StateMap] = {}

    def fit(self) -> None:
        """Fit and check a map for each state."""
        points, values = self._run_all_states()
        nominal = nominal_state(self.first.states)
        if nominal is None:
            raise UnmappableError("the study has no nominal state")
        self._surface = self._fit_nominal(nominal)
        box = self._in_domain([self._problem.values(np.full(points.shape[1], u)) for u in (0, 1)])
        spread = channel_sizes(values[:, nominal])
        count, tolerance = self._options.state_samples, self._options.tolerance
        fitter = MapFitter(self._surface, points[:count], box, spread, self._spec.seed)
        for state, own in enumerate(values.transpose(1, 0, 2)):
            row = {"failed": self.first.states.failed(state), "mapped": False, "check_error": None}
            row |= {"scale": None, "shift": None, "reason": "it is lost at some designs"}
            if np.isfinite(own).all():
                found = fitter.fit(own[:count], tolerance / 2)
                misses = (self._surface(found(points[count:])) - own[count:]) / spread
                error = float(np.sqrt(np.mean(misses**2, axis=0)).max())
                row |= {"check_error": error, "reason": None, **self._describe(found)}
                if error > tolerance:
                    row["reason"] = "it misses the points left out of the fit"
                elif np.abs(found(box) - 0.5).max() > 0.5 + OVERHANG:
                    row["reason"] = "it leads outside the nominal sample; widen mapping.domain"
                else:
                    row["mapped"], self._maps[state] = True, found
            self.table.append(row)
        self.direct = [state for state in range(len(self.table)) if state not in self._maps]
        if 2 * len(self.direct) > len(self.table):
            raise UnmappableError(f"only {len(self._maps)} of {len(self.table)} maps are sound")

    def predict(self, designs: list[Values]) -> list[Outcome]:
        points = self._in_domain(designs)
        values = np.empty((len(designs), *self._channels.read(self.first).shape))
        moved = np.concatenate([found(points) for found in self._maps.values()])
        mapped = self._surface(moved).reshape(len(self._maps), len(designs), -1)
        values[:, list(self._maps)] = mapped.transpose(1, 0, 2)
        outcomes = [self._outcome(each) for each in values] if not self.direct else []
        if self.direct:
            for each, run in zip(values, self._run_states(designs, self.direct), strict=True):
                each[self.direct] = self._channels_of(run, self.direct)
                outcomes.append(run if run.error else self._outcome(each))
        return outcomes

    def charge(self) -> None:
        """Count the runs of single states against the budget, as so many whole designs."""
        if self.evaluations:
            self._problem.state_evaluations += self.evaluations
            self._problem.spent += math.ceil(self.evaluations / len(self.first.states))

    def _run_all_states(self) -> tuple[Array, Array]:
        """The points for the fit and then the check, and their values by state and channel."""
        options, problem, seed = self._options, self._problem, self._spec.seed
        cube = np.vstack(
            [
                sampling.latin_hypercube(count, len(problem.variables), seed + offset)
                for offset, count in enumerate((options.state_samples, options.check_samples), 1)
            ]
        )
        if 2 * len(cube) > problem.left:
            raise UnmappableError("its samples would take more than half of the budget")
        with problem.stage("mapping"):
            runs = problem.evaluate(cube)
        problem.responses.raise_if_all_failed()
        views = [run.states for run in runs if run.states is not None]
        if len(views) < len(runs):
            raise UnmappableError("some of its sample designs failed")
        self.first = first = views[0]
        if len(first.states) > MOST_STATES:
            raise UnmappableError(f"the study has more than {MOST_STATES:,} states")
        order = [places(first.states, view.states) for view in views]
        for view, at in zip(views, order, strict=True):
            if not np.allclose(gather(view.probability, at), first.probability, 1e-9, 0):
                raise UnmappableError("the states or their probabilities vary with the design")
        used = self._spec.names_in_use & set(problem.responses.metrics)
        outputs = [n for n in first.outputs if used & {f"expected_{n}", f"nominal_{n}"}]
        self._channels = _Channels(outputs, list(first.margins))
        if not outputs and not first.margins:
            raise UnmappableError("no output or requirement of a state is in use")
        values = np.array([self._channels.read(v)[at] for v, at in zip(views, order, strict=True)])
        for run, each in zip(runs, values, strict=True):
            rebuilt = self._outcome(each).metrics
            for name in sorted(used):
                if not math.isclose(rebuilt.get(name, np.nan), run.numbers[name], abs_tol=1e-9):
                    raise UnmappableError(f"{name} cannot be rebuilt from the states' outputs")
        return self._in_domain([problem.values(run.point) for run in runs]), values

    def _fit_nominal(self, nominal: int) -> Kriging:
        count, domain = self._options.nominal_samples, self._spec.nominal_domain
        if 2 * count > self._problem.left * len(self.first.states):
            raise UnmappableError("its nominal sample would take more than half of the budget")
        points = sampling.latin_hypercube(count, len(domain), self._spec.seed)
        designs = [
            {
                path: variable.at(u)
                for (path, variable), u in zip(domain.items(), point, strict=True)
            }
            for point in points.tolist()
        ]
        runs = self._run_states(designs, [nominal])
        values = np.concatenate([self._channels_of(run, [nominal]) for run in runs])
        ran = np.isfinite(values).all(axis=1)
        if 2 * ran.sum() < count:
            error = next((f" ({run.error})" for run in runs if run.error), "")
            raise UnmappableError(f"the nominal state has no value in most of its domain{error}")
        return Kriging(points[ran], values[ran])

    def _run_states(self, designs: list[Values], states: list[int]) -> list[Outcome]:
        self.evaluations += len(designs) * len(states)
        only = {ONLY_STATES: [self.first.states.failed(state) for state in states]}
        rows = [overrides(self._spec.variables, design) | only for design in designs]
        return self._context.studies(self._spec.study, rows, states=True)

    def _channels_of(self, run: Outcome, states: list[int]) -> Array:
        if run.states is None:
            return np.full_like(self._channels.read(self.first)[states], np.nan)
        at = places(self.first.states, run.states.states)[states]
        return gather(self._channels.read(run.states), at)

    def _outcome(self, values: Array) -> Outcome:
        """What the inner study would give if its states had these values."""
        first, channels = self.first, self._channels
        outputs = dict(zip(channels.outputs, values.T, strict=False))
        margins = values[:, len(outputs) :]
        safe = np.asarray((margins >= 0).all(axis=1))
        shares = first.probability @ safe, first.probability @ ~safe
        metrics = dict(zip(STEPPED, shares, strict=True))
        for name, column in outputs.items():
            metrics[f"expected_{name}"] = first.probability @ np.nan_to_num(column)
            metrics[f"nominal_{name}"] = column[nominal_state(first.states) or 0]
        by_text = dict(zip(channels.requirements, margins.T, strict=True))
        view = StateView(first.states, first.probability, safe, outputs, by_text)
        return Outcome(metrics, units=self._problem.responses.units, states=view)

    def _in_domain(self, designs: list[Values]) -> Array:
        domain = self._spec.nominal_domain
        return np.array([[domain[p].fraction(x) for p, x in design.items()] for design in designs])

    def _describe(self, found: StateMap) -> dict[str, list[float]]:
        """A map in the variables' own units, or in their natural logarithms on a log scale."""
        domain = self._spec.nominal_domain.values()
        low, high = np.array(
            [np.log([v.low, v.high]) if v.log else [v.low, v.high] for v in domain]
        ).T
        shift = low + found.shift * (high - low) - found.scale * low
        return {"scale": found.scale.tolist(), "shift": shift.tolist()}
