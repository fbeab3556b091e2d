"""A `qmu` study: its keys, tied to the code that runs and reports it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stillfly_reliability.qmu.spec import QmuSpec

if TYPE_CHECKING:
    from stillfly.result import Report, Result
    from stillfly.studies.context import Context
    from stillfly.studies.outcome import Outcome


class QmuStudy(QmuSpec):
    """Margins and their uncertainties, from aleatory and epistemic inputs."""

    preload = ("stillfly_reliability.qmu.run",)

    def run(self, context: Context) -> Outcome:
        from stillfly_reliability.qmu.run import run

        return run(self, context)

    def report(self, result: Result) -> Report:
        from stillfly_reliability.qmu.report import report

        return report(result)
