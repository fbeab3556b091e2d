"""What a multistate study knows once its states are evaluated."""

from __future__ import annotations

from dataclasses import dataclass

from stillfly.arrays import Array
from stillfly_campaign.evaluation.verdicts import Verdicts
from stillfly_campaign.kinds.multistate.measures import Measures
from stillfly_campaign.kinds.multistate.spec import MultistateSpec
from stillfly_campaign.markov.process import Process
from stillfly_campaign.system.rates import Rates

_MAX_FOCUS = 8


@dataclass(frozen=True)
class Analysis:
    """`ends` are the times at which the phases end. `nominal` is that state's row, if any."""

    study: MultistateSpec
    rates: Rates
    ends: Array
    verdicts: Verdicts
    outputs: dict[str, Array]
    process: Process
    measures: Measures
    nominal: int | None

    @property
    def duration(self) -> float:
        return float(self.ends[-1])

    @property
    def focus(self) -> list[str]:
        """The outputs that tables follow: all of a few, or else those that are required."""
        required = {name for each in self.verdicts.requirements.values() for name in each.names}
        if len(self.outputs) <= _MAX_FOCUS or not required & set(self.outputs):
            return list(self.outputs)[:_MAX_FOCUS]
        return [name for name in self.outputs if name in required]

    def row_of(self, output: str) -> int:
        """The row of an output among the measures."""
        return self.measures.names.index(f"expected_{output}")
