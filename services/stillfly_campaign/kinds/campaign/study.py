"""A `campaign` study: its keys, tied to the code that runs and reports it."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from stillfly_campaign.kinds.campaign.spec import CampaignSpec

if TYPE_CHECKING:
    from stillfly.result import Report, Result
    from stillfly.studies.context import Context
    from stillfly.studies.outcome import Outcome


class Campaign(CampaignSpec):
    """Keeps one vehicle on station, sortie after sortie."""

    preload: ClassVar[tuple[str, ...]] = ("stillfly_campaign.kinds.campaign.run",)

    def run(self, context: Context) -> Outcome:
        from stillfly_campaign.kinds.campaign.run import run_campaign

        return run_campaign(self, context)

    def report(self, result: Result) -> Report:
        from stillfly_campaign.kinds.campaign.report import report_campaign

        return report_campaign(self, result)
