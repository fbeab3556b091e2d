"""An `rbdo` study: its keys, tied to the code that runs and reports it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stillfly_reliability.rbdo.spec import RbdoSpec

if TYPE_CHECKING:
    from stillfly.result import Report, Result
    from stillfly.studies.context import Context
    from stillfly.studies.outcome import Outcome


class RbdoStudy(RbdoSpec):
    """The best design that meets a reliability target for each of its limit states."""

    preload = ("stillfly_reliability.rbdo.run",)

    def run(self, context: Context) -> Outcome:
        from stillfly_reliability.rbdo.run import run

        return run(self, context)

    def report(self, result: Result) -> Report:
        from stillfly_reliability.rbdo.report import report

        return report(self, result)
