"""The key `model_error` of a study."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from stillfly.language.spec import Spec


class ModelError(Spec):
    """How the errors of a model's uncertain inputs are carried to the answer."""

    samples: int = Field(
        default=400, ge=40, le=20_000, description="How many copies of the system are drawn."
    )
    method: Literal["screen", "full"] | None = Field(
        default=None,
        description="`full` evaluates every copy in every state, and `screen` only those that "
        "decide a doubtful state. The default is `screen` for a model that takes a task a state.",
    )


def _shape(value: Any) -> str:
    return "(keys)" if isinstance(value, dict | ModelError) else "(flag)"


ModelErrorKey = Annotated[
    Annotated[bool, Tag("(flag)")] | Annotated[ModelError, Tag("(keys)")],
    Discriminator(_shape),
    Field(description="Carry the errors of the model's uncertain inputs through to the answer."),
]


def settings_of(key: bool | ModelError) -> ModelError:
    return ModelError() if isinstance(key, bool) else key
