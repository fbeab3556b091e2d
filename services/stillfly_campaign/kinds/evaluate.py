"""The `evaluate` study: one state of one design."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stillfly.language.requirement import Requirement
from stillfly.result import Report, Result
from stillfly.studies.model import ModelBlock
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import describe_state
from stillfly.studies.study import Study
from stillfly_campaign.evaluation.evaluator import (
    Evaluator,
    as_rows,
    attach_model_tables,
    model_warnings,
    output_cells,
    unknown_output,
)
from stillfly_campaign.evaluation.model_error.fragile import fragile_states, fragile_warnings
from stillfly_campaign.evaluation.model_error.trials import by_requirements
from stillfly_campaign.evaluation.verdicts import Demands, Verdicts, check_demands, names_in
from stillfly_campaign.markov.states import named_states
from stillfly_campaign.results import plots
from stillfly_campaign.system.components import (
    Components,
    Failures,
    LostValues,
    check_model,
    check_state,
    describe_failures,
)
from stillfly_campaign.system.derived import DerivedFailures
from stillfly_campaign.system.spec import resolve_parts

if TYPE_CHECKING:
    from stillfly.studies.context import Context
    from stillfly.studies.files import Source

_OUTPUTS_IN_HEADLINE = 4
_FLAGS = ("safe", "lost")


class Evaluate(Study):
    """Runs a model in one failure state. Its metrics are the model's outputs."""

    kind: Literal["evaluate"] = Field(description="The kind of study.")
    model: ModelBlock = Field(description="What maps a design and its failures to outputs.")
    components: Components = Field(default={}, description="What can fail. No rate is needed.")
    derived: DerivedFailures = Field(default={})
    failed: list[str] = Field(default=[], description="The failures, in their order.")
    require: list[Requirement] | None = Field(
        default=None, description="If given, adds the metrics `safe` and `lost`, each 1 or 0."
    )
    lost_values: LostValues = Field(
        default={}, description="What an output counts as if the state is lost."
    )

    @classmethod
    def resolve(cls, document: dict[str, Any], source: Source) -> None:
        resolve_parts(document, source)

    @cached_property
    def failures(self) -> Failures:
        return describe_failures(
            self.components, {}, ordered=True, need_rates=False, derived=self.derived
        )

    @property
    def demands(self) -> Demands:
        return [(each, ("require", index)) for index, each in enumerate(self.require or ())]

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_state(self.failed, self.failures.system, ("failed",))
        check_model(self.model, self.components, self.failures, names_in(self.demands))
        outputs = self.model.output_names()
        check_demands(self.demands, outputs, self.failures, self.model)
        for name in self.lost_values:
            if outputs is not None and name not in outputs:
                raise unknown_output(name, outputs, ("lost_values", name))
        return self

    def metric_names(self) -> list[str] | None:
        outputs = self.model.output_names()
        return outputs if outputs is None or self.require is None else [*outputs, *_FLAGS]

    def rows_per_task(self) -> int:
        return 500 if self.model.vectorised else 32

    def run(self, context: Context) -> Outcome:
        state = named_states(self.failures.system, [self.failed])
        evaluation = Evaluator(self.model, self.failures, context)(state)
        verdicts = Verdicts(state, evaluation, self.failures, [self.demands], self.model)
        only = np.zeros(1, dtype=np.intp)
        cells = output_cells(evaluation, only)

        metrics: dict[str, Any] = dict.fromkeys(self.model.output_names() or ())
        metrics |= {name: cells[name][0] for name in evaluation.outputs}
        if evaluation.lost[0]:
            metrics |= self.lost_values
        elif evaluation.undetermined[0]:
            metrics |= {k: v for k, v in self.lost_values.items() if metrics.get(k) is None}
        (word,) = verdicts.words(only)
        if self.require is not None:
            metrics |= {name: int(word == name) for name in _FLAGS}
        if word == "undetermined":
            metrics["undetermined_probability"] = 1
        warnings = model_warnings(evaluation, state, self.failures)
        warnings += verdicts.marginal_warnings()
        if evaluation.unsafe[0]:
            ruled = "not safe" if evaluation.undetermined[0] else "unsafe"
            warnings.append(f"The state '{verdicts.describe(0)}' is {ruled}: {verdicts.reason(0)}.")

        outcome = Outcome(metrics, units=verdicts.units, warnings=warnings)
        stand_ins = evaluation.stand_ins.get(0, {})
        outcome.stand_ins = {k: v for k, v in stand_ins.items() if metrics.get(k) is None}
        if context.wants_states:
            outcome.states = verdicts.view(np.ones(1))
        if context.top:
            columns = {"failed": [self.failed], "safe": verdicts.safe, **cells}
            columns |= {"lost": evaluation.lost, "reason": [verdicts.reason(0)]}
            columns.setdefault("verdict", [word])
            if self.derived:
                columns["derived"] = self.failures.derived_in(state)
            judge = by_requirements(self.model, self.failures, [self.demands])
            if doubts := fragile_states(verdicts, judge, context):
                outcome.warnings += fragile_warnings(verdicts, doubts)
                columns["doubt"] = [doubts[0]]
            outcome.tables["states"] = as_rows(columns)
            if self.require:
                outcome.tables["margins"] = verdicts.margin_rows(only)
            attach_model_tables(outcome, evaluation, state, self.failures)
        return outcome

    def report(self, result: Result) -> Report:
        (row,) = result.tables["states"]
        required = [name for each in self.require or () for name in each.names]
        values = [
            f"{name} is {row[name]:.5g} {result.units.get(name, '')}".strip()
            for name in dict.fromkeys([*required, *result.metrics])
            if isinstance(row.get(name), float)
        ]
        parts = [", ".join(values[:_OUTPUTS_IN_HEADLINE])]
        if row.get("verdict") in ("lost", "undetermined"):
            parts.append(f"the state is {row['reason']}")
        elif not row["safe"] or self.require:
            parts.append("the state is " + ("safe" if row["safe"] else f"unsafe ({row['reason']})"))
        if row.get("doubt"):
            parts.append(f"that is doubtful, since {row['doubt']}")
        state = describe_state(self.failed) + (" failed" if self.failed else "")
        answer = "; ".join(filter(None, parts)) or "the model gives no numbers"
        failed = [*self.failed, *(row["derived"] if self.derived else ())]
        effects = {name: each for name, each in self.failures.effects.items() if name in failed}
        caveats = plots.caveats(result, self.model, effects)
        return Report(f"With {state}, {answer}.{caveats}", self.model.figures(result))
