"""A lab's model as one Python function.

    def evaluate(design, failed):
        return {"flow": 100 * design["size"] - 40 * ("pump_a" in failed)}

`design` is a dict and `failed` the list of failed components. Besides its outputs the function may
return `lost`, `unsafe`, `undetermined`, `verdict`, `reason` and `warnings`: see
`stillfly.studies.states.StateResult`.
"""

from __future__ import annotations

import importlib.util
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, update_wrapper
from pkgutil import resolve_name
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, create_model

from stillfly.errors import InputError, RunError, quote, suggest
from stillfly.language.spec import Spec, Unit, validate
from stillfly.studies.function_file import FunctionFile
from stillfly.studies.model import NamedModel
from stillfly.studies.states import RULINGS, Failure, StateResult, States, says
from stillfly.studies.uncertain import Uncertain, UncertainInput

_VERDICTS = (*RULINGS, "reason", "warnings")


@dataclass(frozen=True)
class Variable:
    """A design variable. The function receives it as a number in `unit`, within the bounds."""

    default: float
    unit: str = ""
    description: str = ""
    low: float | None = None
    high: float | None = None


@dataclass
class ModelFunction:
    """A function with what `model` declared about it.

    Calling it with a design and a list of failures gives that state's outputs, with no broker, and
    does so for a vectorised function too. A vectorised one also takes its own arrays.
    """

    function: Callable[..., Mapping[str, Any]]
    design: Mapping[str, Any] | None = None
    components: Sequence[str] | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    vectorised: bool = False
    batch: int | None = None
    outputs: Sequence[str] | None = None
    uncertain: Mapping[str, Uncertain] = field(default_factory=dict)

    def __post_init__(self) -> None:
        numbers = [k for k, v in (self.design or {}).items() if _as_variable(v)]
        for name, band in self.uncertain.items():
            if name not in numbers:
                hint = suggest(name, numbers)
                raise InputError(f"the uncertain {name!r} is no number in the `design`{hint}")
            if not isinstance(band, Uncertain):
                raise InputError(f"give {name!r} a stillfly.Uncertain, not {quote(band)}")
        update_wrapper(self, self.function, updated=())

    def __call__(self, design: Mapping[str, Any], failed: Any) -> Mapping[str, Any]:
        if self.vectorised and isinstance(failed, Mapping):
            return self._call_with_arrays(design, failed)
        if isinstance(failed, str | Mapping):
            raise InputError(f"give the failures as a list of names, not {quote(failed)}")
        block, names = validate(self.spec, {"name": "python", "design": design}), list(failed)
        if not self.vectorised:
            block.check_failures(names)
            return block.call(block.design_values(), names)
        grid = block.evaluate_grid([design], States.from_lists(names, [names]))
        return {name: np.asarray(values).item() for name, values in grid.items()}

    def _call_with_arrays(
        self, design: Mapping[str, Any], failed: Mapping[str, Any]
    ) -> Mapping[str, Any]:
        """For one vectorised model that calls another with the arrays that it was given."""
        block = self.spec(name="python")
        defaults = {name: np.array([[value]]) for name, value in block.design_values().items()}
        for name in design:
            if self.design is not None and name not in defaults:
                raise InputError(f"the model has no variable {name!r}{suggest(name, defaults)}")
        block.check_failures(list(failed))
        working = dict.fromkeys(self.components or (), np.array([[False]]))
        return block.call({**defaults, **design}, {**working, **failed})

    @cached_property
    def spec(self) -> type[FunctionModel]:
        """The class that validates this model's block and runs it."""
        keys: dict[str, Any] = {}
        if self.design is not None:
            variables = {f"v{i}": _declare(*each) for i, each in enumerate(self.design.items())}
            # Fields go by alias, so that a variable may be called `copy` or `json`.
            design = create_model("Design", __base__=Spec, **variables)
            keys["design"] = (design, Field(default_factory=design, description="The design."))
        spec = create_model(
            getattr(self.function, "__name__", "model"),
            __base__=FunctionModel,
            __doc__=self.function.__doc__,
            **keys,
        )
        spec.declared, spec.vectorised = self, self.vectorised
        return spec


def model(
    *,
    design: Mapping[str, Any] | None = None,
    components: Sequence[str] | None = None,
    units: Mapping[str, str] | None = None,
    vectorised: bool = False,
    batch: int | None = None,
    outputs: Mapping[str, str] | None = None,
    uncertain: Mapping[str, Uncertain] | None = None,
) -> Callable[[Callable[..., Mapping[str, Any]]], ModelFunction]:
    """Declare more about a model function. All of it is optional.

    design:     each variable's default, or a `Variable`. Others are then refused.
    components: the failures that the function knows. Others are then refused.
    outputs:    every numeric output, with its unit or "". Any other, or a missing one, is an error.
    units:      the units of some outputs, where `outputs` is not given.
    vectorised: the function takes many designs and states at once. Each value in `design` is a
                column, one row a design; `failed` maps each component to a row of booleans, one
                a state; each output must broadcast to (designs, states).
    batch:      pairs of design and state in one task; 1 for a slow simulator.
    uncertain:  the design variables that are known only roughly, for a study's `model_error`.
    """
    known = {name: unit for name, unit in {**(units or {}), **(outputs or {})}.items() if unit}
    names = None if outputs is None else list(outputs)
    return lambda f: ModelFunction(
        f, design, components, known, vectorised, batch, names, uncertain or {}
    )


def _as_variable(declared: Any) -> Variable | None:
    if isinstance(declared, bool) or not isinstance(declared, Variable | int | float):
        return None
    return declared if isinstance(declared, Variable) else Variable(declared)


def _declare(name: str, declared: Any) -> Any:
    if (variable := _as_variable(declared)) is None:
        return type(declared) if declared is not None else Any, Field(declared, alias=name)
    bounds = Field(ge=variable.low, le=variable.high)
    about = Field(float(variable.default), alias=name, description=variable.description or None)
    return Annotated[float, bounds, Unit(variable.unit)], about


class FunctionModel(NamedModel):
    """Runs a `ModelFunction` behind the model interface."""

    declared: ClassVar[ModelFunction]

    def check_failures(self, names: Sequence[str]) -> None:
        known = self.declared.components
        for name in names:
            if known is not None and name not in known:
                raise InputError(f"the model knows no component {name!r}{suggest(name, known)}")

    def output_names(self) -> list[str] | None:
        return None if self.declared.outputs is None else list(self.declared.outputs)

    def design_values(self) -> dict[str, Any]:
        return dict(self.model_dump(include={"design"})["design"])

    def units(self) -> dict[str, str]:
        return dict(self.declared.units)

    def uncertain_inputs(self, prepared: Any) -> list[UncertainInput]:
        values, found = self.design_values(), []
        for name, band in self.declared.uncertain.items():
            variable = _as_variable((self.declared.design or {})[name])
            assert variable is not None
            about = band.about(name, values[name])
            found.append(replace(about, unit=variable.unit, least=variable.low, most=variable.high))
        return found

    def pairs_per_task(self) -> int | None:
        return self.batch or self.declared.batch or (2**14 if self.vectorised else None)

    def evaluate(self, failures: Sequence[Failure], prepared: Any) -> StateResult:
        failed = [failure.name for failure in failures]
        self.check_failures(failed)
        outputs = self.call(self.design_values(), failed)
        warnings = outputs.pop("warnings", None) or []
        return StateResult(
            lost=bool(outputs.pop("lost", False)),
            unsafe=bool(outputs.pop("unsafe", False)),
            undetermined=bool(outputs.pop("undetermined", False)),
            reason=str(outputs.pop("reason", None) or ""),
            warnings=[warnings] if isinstance(warnings, str) else list(map(str, warnings)),
            outputs=outputs,
        )

    def evaluate_grid(self, designs: Sequence[Mapping[str, Any]], states: States) -> dict[str, Any]:
        self.check_failures(states.names)
        blocks = [self.model_validate({"name": self.name, "design": each}) for each in designs]
        rows = [block.design_values() for block in blocks]
        columns = {name: np.array([row[name] for row in rows])[:, None] for name in rows[0]}
        working = np.zeros((1, len(states)), dtype=bool)
        failed: dict[str, Any] = dict.fromkeys(self.declared.components or (), working)
        failed |= {name: states.order[None, :, j] > 0 for j, name in enumerate(states.names)}
        return self.call(columns, failed)

    def call(self, design: Any, failed: Any) -> dict[str, Any]:
        with _ending_copies():
            outputs = self.declared.function(design, failed)
        if not isinstance(outputs, Mapping) or not all(isinstance(key, str) for key in outputs):
            raise RunError(
                f"the function must return a dict of named outputs, not {quote(outputs)}"
            )
        if (declared := self.declared.outputs) is not None:
            for name in outputs:
                if name not in (*declared, *_VERDICTS) and _is_numeric(outputs[name]):
                    raise RunError(f"the output {name!r} is not declared{suggest(name, declared)}")
            missing = [name for name in declared if name not in outputs]
            if missing and not _excused(outputs):
                raise RunError(f"the declared output {missing[0]!r} is missing")
        if self.vectorised and "warnings" in outputs:
            raise RunError("a vectorised function cannot return 'warnings'; use a text output")
        for name in RULINGS:
            flag = np.asarray(False if outputs.get(name) is None else outputs[name])
            if not _is_numeric(flag) or np.isnan(flag).any():
                raise RunError(f"{name!r} must be true or false, not {quote(outputs[name])}")
        return {name: _unmask(output) for name, output in outputs.items()}


def _excused(outputs: Mapping[str, Any]) -> bool:
    """Whether every state is lost or undetermined."""
    excused: Any = False
    for ruling in ("lost", "undetermined"):
        flag = np.asarray(outputs.get(ruling, False), dtype=bool)
        excused = excused | flag | says(outputs.get("verdict", ""), ruling)
    return bool(np.all(excused))


@contextmanager
def _ending_copies() -> Iterator[None]:
    """End a forked copy of the process that leaves the lab's code, as a script's copy would end."""
    original, status = os.getpid(), 0
    try:
        yield
    except BaseException as error:
        code = error.code if isinstance(error, SystemExit) else 1
        status = code if isinstance(code, int) else int(code is not None)
        if os.getpid() != original and not isinstance(error, SystemExit):
            traceback.print_exception(error)
        raise
    finally:
        if os.getpid() != original:
            try:
                sys.stdout.flush()
            finally:
                os._exit(status)


def _unmask(output: Any) -> Any:
    """A masked value is no value, and must not pass as the number that the mask hides."""
    return output.astype(float).filled(np.nan) if hasattr(output, "filled") else output


def _is_numeric(output: Any) -> bool:
    return np.asarray(output).dtype.kind in "biuf"


def load_function(file: FunctionFile) -> ModelFunction:
    """Import a lab's function. Only a worker's child does this, and it serves no other model."""
    # Cached bytecode would hide an edit that keeps the file's size, within one second.
    sys.dont_write_bytecode, os.environ["PYTHONDONTWRITEBYTECODE"] = True, "1"
    if file.module:
        found = resolve_name(f"{file.module}:{file.function}")
    else:
        sys.path.insert(0, str(file.path.parent))
        os.chdir(file.path.parent)
        name = file.path.stem if file.path.stem not in sys.modules else f"lab_{file.path.stem}"
        spec = importlib.util.spec_from_file_location(name, file.path)
        assert spec and spec.loader
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        with _ending_copies():
            spec.loader.exec_module(module)
        found = getattr(module, file.function, None)
        if not callable(found):
            known = [key for key, value in vars(module).items() if callable(value)]
            hint = suggest(file.function, known)
            raise InputError(f"there is no function {file.function!r}{hint}", file=file.path.name)
    return found if isinstance(found, ModelFunction) else ModelFunction(found)
