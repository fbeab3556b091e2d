"""A `fault-tree` study: its keys, tied to the code that runs and reports it."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import model_validator

from stillfly.errors import InputError
from stillfly.parts.causes import Cause
from stillfly.parts.field_data import inline_field_data
from stillfly.parts.parts_list import inline_parts
from stillfly.reading.located import LocatedDict
from stillfly.studies.outcome import Outcome
from stillfly_reliability.fault_tree.design import Design
from stillfly_reliability.fault_tree.spec.events import Event
from stillfly_reliability.fault_tree.spec.tree import FaultTreeSpec
from stillfly_reliability.fault_tree.timing.causes import causes, may_suffice, suffices

if TYPE_CHECKING:
    from stillfly.result import Report, Result
    from stillfly.studies.context import Context
    from stillfly.studies.files import Source


class FaultTreeStudy(FaultTreeSpec):
    """The probability of a top event, from gates over basic events that may be uncertain."""

    preload: ClassVar[tuple[str, ...]] = ("stillfly_reliability.fault_tree.run",)

    @classmethod
    def resolve(cls, document: dict[str, Any], source: Source) -> None:
        inline_parts(document, "events", Event, source)
        for key in ("common_cause", "improvement"):
            inline_field_data(document.get(key), (key,), source)
        if document.get("open_psa") is not None:
            from stillfly_reliability.fault_tree.openpsa.read import inline

            inline(document, source)

    @model_validator(mode="after")
    def _check_design(self) -> Self:
        if self.open_psa is not None:
            raise InputError("files are read when a study is loaded, not later", ("open_psa",))
        if self.approximation == "rare-event" and self.cut_sets is False:
            raise InputError("the rare-event approximation needs the cut sets", ("cut_sets",))
        design = Design.of(self)
        for index, step in enumerate(self.steps):
            design = design.after(step, ("improvement", "steps", index))
        return self

    def causes(self) -> dict[str, Cause]:
        return self._causes

    def suffices(self, cause: str) -> bool:
        return suffices(Design.of(self), cause)

    def may_suffice(self, causes: Collection[str]) -> bool:
        return may_suffice(Design.of(self), causes)

    @cached_property
    def _causes(self) -> dict[str, Cause]:
        return causes(Design.of(self))

    def run(self, context: Context) -> Outcome:
        from stillfly_reliability.fault_tree.run import analyse

        return analyse(self, tables=context.top)

    def report(self, result: Result) -> Report:
        from stillfly_reliability.fault_tree.results.report import report

        return report(self, result)


def study_of_file(name: str, source: Source) -> dict[str, Any]:
    """The study that an Open-PSA file stands for."""
    document = LocatedDict(name)
    document.update(kind="fault-tree", open_psa=name)
    return document
