"""A `sobol` study: its keys, tied to the code that runs and reports it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stillfly_reliability.sobol.spec import SobolSpec

if TYPE_CHECKING:
    from stillfly.result import Report, Result
    from stillfly.studies.context import Context
    from stillfly.studies.outcome import Outcome


class SobolStudy(SobolSpec):
    """The share of an output's variance that each variable causes."""

    preload = ("stillfly_reliability.sobol.run",)

    def run(self, context: Context) -> Outcome:
        from stillfly_reliability.sobol.run import run

        return run(self, context)

    def report(self, result: Result) -> Report:
        from stillfly_reliability.sobol.report import report

        return report(self, result)
