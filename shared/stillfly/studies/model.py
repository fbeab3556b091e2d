"""The model interface: a design and a set of failures in, named outputs out.

A lab writes a function (see `function_models`). A model with keys of its own subclasses `Model`.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field, GetPydanticSchema
from pydantic_core import core_schema

from stillfly import service
from stillfly.errors import InputError, quote, suggest
from stillfly.language.spec import Spec, validate
from stillfly.studies.states import Failure, StateResult, States

if TYPE_CHECKING:
    from stillfly.result import Figure, Result
    from stillfly.studies.files import Source
    from stillfly.studies.uncertain import UncertainInput


class Model(Spec):
    """The `model` block of a study, and the model's behaviour.

    A subclass adds its keys, among them `design` (a Spec or a dict) if it has design variables,
    and implements `evaluate`, or `evaluate_grid` if it is `vectorised`. Those and `prepare` run in
    a worker's child process and are cached by their inputs, so they must be deterministic. They
    raise `InputError` (with a path inside the block) for bad input and `RunError` otherwise.
    """

    name: str = Field(description="Which model to use.")

    vectorised: ClassVar[bool] = False
    # The model reads what failures do and not their names, so equal effects are evaluated once.
    by_effects: ClassVar[bool] = False
    # Whether `prepare` is called.
    prepares: ClassVar[bool] = False
    # Dotted keys that `prepare` does not read. It gets their defaults, so a change keeps its cache.
    unprepared_keys: ClassVar[tuple[str, ...]] = ()
    # Heavy modules that a worker imports once, before it forks the children that run this model.
    preload: ClassVar[tuple[str, ...]] = ()
    # The model's own words for an output that misses a requirement, such as "too little climb".
    shortfalls: ClassVar[dict[str, str]] = {}
    # Whether its `reason` for a safe state is shown, as one that says what the state gives up.
    explains_safe: ClassVar[bool] = False
    # The least change in an output that means anything, in its unit.
    resolutions: ClassVar[dict[str, float]] = {}
    # The most that a small error moves each output or reserve that `screening` estimates. Without
    # `model_error`, only a state that has a margin within such a reach is screened.
    reaches: ClassVar[dict[str, float]] = {}

    @classmethod
    def resolve(cls, block: dict[str, Any], source: Source) -> None:
        """Replace each file name in the unvalidated `block` by the file's content."""

    @classmethod
    def respell(cls, block: dict[str, Any], wanted: Collection[str]) -> None:
        """Give the names that `resolve` read from a table the spelling that the study uses."""

    def check_failures(self, names: Sequence[str]) -> None:
        """Refuse a block that does not fit the failures which the study can ask about."""

    def reads(self, failure: str) -> bool:
        """False if it is sure that a failure's name means nothing to this block."""
        return not self.by_effects

    def check_effect(self, effect: Any) -> None:
        """Refuse a component's `effect` (None if it has none), with a path inside the effect."""

    def output_names(self) -> list[str] | None:
        """The numeric outputs, if they are known before a run."""
        return None

    def units(self) -> dict[str, str]:
        """The units of outputs and of columns in the model's tables."""
        return {}

    def pairs_per_task(self) -> int | None:
        """How many pairs of design and state make a task. None splits a call into about 32."""
        return 2**17 if self.vectorised else 1

    def time_limit_s(self) -> float | None:
        """How long one task may compute. None leaves it to the worker's limit."""
        return None

    def prepare(self) -> Any:
        """The work that all states of a design share, as JSON types. It is a task of its own."""
        raise NotImplementedError

    def evaluate(self, failures: Sequence[Failure], prepared: Any) -> StateResult:
        """One state of this design. `failures` are in their order of occurrence."""
        raise NotImplementedError

    def evaluate_grid(self, designs: Sequence[Mapping[str, Any]], states: States) -> dict[str, Any]:
        """Every state of every design; `designs` stand in for this block's own `design`.

        Each output is an array of numbers or text that broadcasts to (designs, states). The names
        `lost`, `unsafe`, `undetermined`, `verdict` and `reason` mean what they do in `StateResult`.
        If this raises, each design is tried alone, so that one bad design fails no other.
        """
        raise NotImplementedError

    def uncertain_inputs(self, prepared: Any) -> list[UncertainInput]:
        """What the model knows only roughly of this design. It runs in a worker's child."""
        return []

    def with_inputs(self, values: Mapping[str, float]) -> Model:
        """This block with true values for its uncertain inputs: by default, in its design."""
        return self.model_copy(update={"design": {**dict(getattr(self, "design", {})), **values}})

    def screening(self) -> Model | None:
        """A block that is much cheaper to evaluate, and tells how a state responds to each error.

        It leaves each state undetermined, with a table `responses`. Each row has estimates of some
        `outputs` and `reserves`, by name. The first is for no error, and each other is for one
        `input` moved from its `value` to be `at` an end of its band.
        """
        return None

    def assumptions(self, effects: Mapping[str, Any]) -> str:
        """What a report must say beside these failures' verdicts, in a sentence or two."""
        return ""

    def figures(self, result: Result) -> list[Figure]:
        """Plots of this model's tables in a finished study."""
        return []


class NamedModel(Model):
    """A lab's own model, served by a worker that its owner started."""

    design: dict[str, Any] = Field(default={}, description="The values of the design variables.")
    batch: int | None = Field(
        default=None,
        ge=1,
        le=2**20,
        description="Pairs of design and state in one task: 1 for a slow simulator.",
    )

    def pairs_per_task(self) -> int | None:
        return self.batch


def model_class(name: str) -> type[Model]:
    """The class for a model's name. Any name that is not bundled may be a lab's."""
    if name not in service.bundled_models():
        return NamedModel
    found = resolve_name(service.bundled_models()[name])
    return getattr(found, "spec", found)


def parse_model(block: Any) -> Model:
    """Validate a resolved `model` block as the model that it names."""
    if isinstance(block, Model):
        return block
    if not isinstance(block, dict):
        raise InputError(f"expected keys with values, such as 'name: formula', not {quote(block)}")
    name = block.get("name")
    if not isinstance(name, str):
        raise InputError(
            "a model needs a name, such as formula, table, python or flight", ("name",)
        )
    if name == "python":
        raise InputError(
            "a Python function runs only from a study on its owner's machine", ("name",)
        )
    known = service.bundled_models()
    try:
        return validate(model_class(name), block)
    except InputError as error:
        if name in known or error.path[:1] in (("design",), ("batch",)):
            raise
        hint = suggest(name, [*known, "python"])
        message = f"no bundled model is named {name!r} and a lab's takes no {error.field!r}{hint}"
        raise InputError(message, ("name",)) from None


def _model_schema(source: Any, handler: Any) -> core_schema.CoreSchema:
    return core_schema.no_info_plain_validator_function(
        parse_model,
        serialization=core_schema.plain_serializer_function_ser_schema(
            lambda model: model.model_dump(mode="json")
        ),
    )


# The type of a study's `model` field. `x-stillfly` marks where the schema of each model belongs.
ModelBlock = Annotated[
    Model,
    GetPydanticSchema(_model_schema, lambda *_: {"type": "object", "x-stillfly": "model"}),
]
