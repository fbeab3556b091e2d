"""A study kind whose report is whatever its document says."""

from typing import Any, Literal

from stillfly.result import Figure, Report
from stillfly.studies.study import Study


class Drawing(Study):
    kind: Literal["drawing"]
    headline: str = "It flies."
    figures: list[Any] = []  # noqa: RUF012

    def report(self, result):
        return Report(self.headline, [Figure(**figure) for figure in self.figures])
