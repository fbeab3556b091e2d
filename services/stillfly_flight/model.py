"""The `flight` model: its keys, tied to the pipeline that computes it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from stillfly.studies.states import Failure, StateResult
from stillfly_flight.inputs import FlightInputs

if TYPE_CHECKING:
    from stillfly.result import Figure, Result


class FlightModel(FlightInputs):
    """Trim, tune and fly an aircraft in JSBSim, for each set of failures."""

    by_effects: ClassVar[bool] = True
    prepares: ClassVar[bool] = True
    explains_safe: ClassVar[bool] = True
    unprepared_keys: ClassVar[tuple[str, ...]] = ("seed", "manoeuvre.bank")
    preload: ClassVar[tuple[str, ...]] = ("stillfly_flight.pipeline",)

    def prepare(self) -> Any:
        from stillfly_flight import pipeline

        return pipeline.prepare(self).model_dump(mode="json")

    def evaluate(self, failures: Sequence[Failure], prepared: Any) -> StateResult:
        from stillfly_flight import pipeline
        from stillfly_flight.vehicle import Vehicle

        return pipeline.evaluate(self, Vehicle.model_validate(prepared), failures)

    def figures(self, result: Result) -> list[Figure]:
        from stillfly_flight.verdict.figures import figures

        return figures(result.tables, self.manoeuvre, self.measured or {})
