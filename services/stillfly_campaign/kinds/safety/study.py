"""A `safety` study: its keys, tied to the code that runs and reports it."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from stillfly_campaign.kinds.safety.spec import SafetySpec

if TYPE_CHECKING:
    from stillfly.result import Report, Result
    from stillfly.studies.context import Context
    from stillfly.studies.outcome import Outcome


class Safety(SafetySpec):
    """The probability per flight hour of each failure condition, against its objective."""

    preload: ClassVar[tuple[str, ...]] = ("stillfly_campaign.kinds.safety.run",)
    workbook: ClassVar[bool] = True

    def run(self, context: Context) -> Outcome:
        from stillfly_campaign.kinds.safety.faults import add_remedies
        from stillfly_campaign.kinds.safety.run import run_safety

        outcome = run_safety(self, context)
        if self.what_to_change and context.top:
            add_remedies(outcome, self, context)
        return outcome

    def report(self, result: Result) -> Report:
        from stillfly_campaign.kinds.safety.report import report_safety

        return report_safety(self, result)
