"""The keys of what an aircraft may not pass in flight."""

from typing import Annotated, Literal, Self

from pydantic import Field

from stillfly.language.spec import Number, Spec, Unit

Category = Literal["normal", "utility", "aerobatic", "transport"]


class Limits(Spec):
    """A limit that is left out is the usual one for the aircraft's category."""

    category: Category | None = Field(
        None, description="By default normal, or transport above 19,000 lb."
    )
    never_exceed_speed: Annotated[float, Unit("kt")] | None = Field(
        None, gt=0, description="Calibrated."
    )
    max_load_factor: Number | None = Field(None, gt=1, description="In g.")
    min_load_factor: Number | None = Field(None, lt=1, description="In g.")
    max_sideslip: Annotated[float, Unit("deg")] | None = Field(
        None, gt=0, le=180, description="To either side."
    )

    def over(self, other: "Limits") -> Self:
        """These limits, with those of `other` where one is left out."""
        own = self.model_dump(exclude_none=True)
        return self.model_copy(update=other.model_dump(exclude_none=True) | own)
