"""A `boundary` study: its keys, tied to the code that runs and reports it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stillfly_campaign.kinds.boundary.report import report_boundary
from stillfly_campaign.kinds.boundary.search import run_boundary
from stillfly_campaign.kinds.boundary.spec import BoundarySpec

if TYPE_CHECKING:
    from stillfly.result import Report, Result
    from stillfly.studies.context import Context
    from stillfly.studies.outcome import Outcome


class Boundary(BoundarySpec):
    """The range of a setting, such as a jam's angle, in which each state is safe."""

    def run(self, context: Context) -> Outcome:
        return run_boundary(self, context)

    def report(self, result: Result) -> Report:
        return report_boundary(self, result)
