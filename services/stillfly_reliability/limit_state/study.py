"""A `limit-state` study: its keys, tied to the code that runs and reports it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stillfly_reliability.limit_state.spec import LimitStateSpec

if TYPE_CHECKING:
    from stillfly.result import Report, Result
    from stillfly.studies.context import Context
    from stillfly.studies.outcome import Outcome


class LimitStateStudy(LimitStateSpec):
    """The probability that a function of random variables is below 0."""

    preload = ("stillfly_reliability.limit_state.run",)

    def run(self, context: Context) -> Outcome:
        from stillfly_reliability.limit_state.run import run

        return run(self, context)

    def report(self, result: Result) -> Report:
        from stillfly_reliability.limit_state.report import report

        return report(result)
