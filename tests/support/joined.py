"""Runs a study and its inner studies in this process."""

from stillfly.errors import StillflyError
from stillfly.studies.outcome import Outcome
from stillfly.studies.overrides import override
from stillfly.studies.study import parse_study
from support import markov


class NestingContext(markov.DirectContext):
    def map(self, function, items):
        return [function(item) for item in items]

    def studies(self, base, rows, *, states=False):
        return [self._run(override(base, row)) for row in rows]

    def _run(self, document):
        try:
            return parse_study(document).run(NestingContext(top=False))
        except StillflyError as error:
            return Outcome(error=error)


def solve(study, **changes):
    return markov.solve(study, NestingContext(), **changes)


def tree(cut_sets, events, duration=1, **more):
    """`events` maps a name to its keys, or to its failure rate alone."""
    events = {n: e if isinstance(e, dict) else {"failure_rate": e} for n, e in events.items()}
    keys = {"cut_sets": cut_sets, "events": events, "duration": duration}
    return {"kind": "fault-tree", **keys, **more}


def periodic(rate, interval, first=0):
    return {"expression": {"periodic-test": [rate, interval, first, {"system-mission-time": []}]}}
