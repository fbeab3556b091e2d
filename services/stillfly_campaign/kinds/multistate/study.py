"""A `multistate` study: its keys, tied to the code that runs and reports it."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from stillfly_campaign.kinds.multistate.spec import MultistateSpec

if TYPE_CHECKING:
    from stillfly.result import Report, Result
    from stillfly.studies.context import Context
    from stillfly.studies.outcome import Outcome


class Multistate(MultistateSpec):
    """The probability and the performance of each failure state, and the availability."""

    preload: ClassVar[tuple[str, ...]] = ("stillfly_campaign.kinds.multistate.run",)

    def run(self, context: Context) -> Outcome:
        from stillfly_campaign.kinds.multistate.faults import add_remedies
        from stillfly_campaign.kinds.multistate.run import run_multistate

        outcome = run_multistate(self, context)
        if self.what_to_change and context.top:
            add_remedies(outcome, self, context)
        return outcome

    def report(self, result: Result) -> Report:
        from stillfly_campaign.kinds.multistate.report import report_multistate

        return report_multistate(self, result)
