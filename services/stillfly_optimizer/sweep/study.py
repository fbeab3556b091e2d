"""A `sweep` study: its keys, tied to the code that runs and reports it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stillfly.studies.outcome import Outcome
from stillfly_optimizer.sweep.spec import SweepSpec

if TYPE_CHECKING:
    from stillfly.result import Report, Result
    from stillfly.studies.context import Context


class Sweep(SweepSpec):
    """Runs a study at each design of an experiment."""

    preload = ("stillfly_optimizer.sweep.run",)

    def run(self, context: Context) -> Outcome:
        from stillfly_optimizer.sweep.run import run_sweep

        return run_sweep(self, context)

    def report(self, result: Result) -> Report:
        from stillfly_optimizer.sweep.report import report

        return report(self, result)
