"""The `flight` model: its keys, tied to the pipeline that computes it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from stillfly.errors import InputError
from stillfly.studies.states import Failure, StateResult
from stillfly_flight.inputs import FlightInputs
from stillfly_flight.jsbsim.reading import JSBSimAircraft
from stillfly_flight.spec.columns import REACHES

if TYPE_CHECKING:
    from stillfly.result import Figure, Result
    from stillfly.studies.uncertain import UncertainInput


class FlightModel(FlightInputs):
    """Trim, tune and fly an aircraft in JSBSim, for each set of failures."""

    by_effects: ClassVar[bool] = True
    reaches: ClassVar[dict[str, float]] = REACHES
    prepares: ClassVar[bool] = True
    explains_safe: ClassVar[bool] = True
    unprepared_keys: ClassVar[tuple[str, ...]] = (
        "seed",
        "manoeuvre.bank",
        "actual",
        "screen",
        "evidence",
    )
    preload: ClassVar[tuple[str, ...]] = ("stillfly_flight.pipeline",)

    def prepare(self) -> Any:
        from stillfly_flight import pipeline

        return pipeline.prepare(self).model_dump(mode="json")

    def evaluate(self, failures: Sequence[Failure], prepared: Any) -> StateResult:
        from stillfly_flight import pipeline
        from stillfly_flight.vehicle import Vehicle

        return pipeline.evaluate(self, Vehicle.model_validate(prepared), failures)

    def uncertain_inputs(self, prepared: Any) -> list[UncertainInput]:
        from stillfly_flight.aircraft import errors
        from stillfly_flight.vehicle import Vehicle

        if self.manoeuvre.on_rotors:
            return []
        vehicle = Vehicle.model_validate(prepared)
        if self.actual:
            raise InputError("with `model_error` the true values are drawn", ("actual",))
        return errors.uncertain_inputs(vehicle)

    def with_inputs(self, values: Mapping[str, float]) -> FlightModel:
        return self.model_copy(update={"actual": dict(values), "evidence": False})

    def screening(self) -> FlightModel | None:
        manoeuvre = self.manoeuvre
        steady = not (manoeuvre.on_rotors or manoeuvre.pulsed or manoeuvre.finds_control_speed)
        if not steady or self.screen or self.actual or isinstance(self.aircraft, JSBSimAircraft):
            return None
        return self.model_copy(update={"screen": True, "evidence": False})

    def figures(self, result: Result) -> list[Figure]:
        from stillfly_flight.verdict.figures import figures

        return figures(result.tables, self.manoeuvre, self.measured or {})
