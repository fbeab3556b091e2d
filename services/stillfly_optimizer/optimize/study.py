"""An `optimize` study: its keys, tied to the code that runs and reports it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stillfly.studies.outcome import Outcome
from stillfly_optimizer.optimize.spec import OptimizeSpec

if TYPE_CHECKING:
    from stillfly.result import Report, Result
    from stillfly.studies.context import Context


class Optimize(OptimizeSpec):
    """Finds the best design of a study, or the front of several objectives."""

    preload = ("stillfly_optimizer.optimize.run",)

    def run(self, context: Context) -> Outcome:
        from stillfly_optimizer.optimize.run import run_optimize

        return run_optimize(self, context)

    def report(self, result: Result) -> Report:
        from stillfly_optimizer.optimize.report import report

        return report(self, result)
