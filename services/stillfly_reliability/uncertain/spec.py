"""The keys that every study of uncertain inputs has: formulas, an inner study and a seed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from stillfly.errors import InputError, KeyPath, quote, under
from stillfly.language.formula import Formula
from stillfly.language.units import to_number
from stillfly.studies.overrides import Setting, setting
from stillfly.studies.study import InnerStudy, Study, parse_study
from stillfly_reliability.uncertain.variables import Input


def _whole(given: Any) -> Any:
    number = to_number(given)
    return int(number) if number.is_integer() else number


# A whole number, which may be written 1e6 or 1,000,000.
Count = Annotated[int, BeforeValidator(_whole)]


class UncertainStudy(Study):
    """A subclass lists its inputs and formulas; this checks how they refer to each other."""

    define: dict[str, Formula] = Field(
        default_factory=dict,
        max_length=1000,
        description="Named constants and formulas, which all other formulas may use.",
    )
    study: InnerStudy | None = Field(
        default=None, description="An inner study, whose metrics the formulas may use."
    )
    seed: Count = Field(default=0, ge=0, description="The seed of all random choices.")

    _settings: dict[str, Setting] = PrivateAttr(default_factory=dict)
    _order: list[str] = PrivateAttr(default_factory=list)

    def input_groups(self) -> dict[str, Mapping[str, Input]]:
        """The inputs, by the key under which they stand."""
        raise NotImplementedError

    def formulas(self) -> dict[KeyPath, Formula]:
        """The formulas outside `define`, by their place."""
        raise NotImplementedError

    def check(self) -> None:
        """Whatever else must hold, once names and paths are known to be sound."""

    @property
    def settings(self) -> dict[str, Setting]:
        """What each input with a `path` sets in the inner study."""
        return self._settings

    def unit_of(self, name: str) -> str:
        return self._settings[name].unit if name in self._settings else ""

    def input_units(self) -> dict[str, str]:
        return {name: each.unit for name, each in self._settings.items() if each.unit}

    def input_names(self) -> list[str]:
        return [name for group in self.input_groups().values() for name in group]

    def needs(self, formula: Formula) -> tuple[list[str], list[str], list[str]]:
        """What a formula rests on: inputs, definitions in order, and the inner study's metrics."""
        names = dict.fromkeys(formula.names)
        for name in reversed(self._order):
            if name in names:
                names.update(dict.fromkeys(self.define[name].names))
        inputs = self.input_names()
        metrics = [name for name in names if name not in self.define and name not in inputs]
        return (
            [name for name in inputs if name in names or (metrics and name in self._settings)],
            [name for name in self._order if name in names],
            metrics,
        )

    def constants(self, design: Mapping[str, float] | None = None) -> dict[str, float]:
        """`design` and the definitions that rest on nothing else: what a parameter may use."""
        found = dict(design or {})
        for name in self._order:
            if all(each in found for each in self.define[name].names):
                found[name] = float(self.define[name](found))
        return found

    def unused_warning(self) -> list[str]:
        used = {name for formula in self.formulas().values() for name in self.needs(formula)[0]}
        used |= set(self._also_used())
        unused = [name for name in self.input_names() if name not in used]
        more = f" and {len(unused) - 8} more" if len(unused) > 8 else ""
        return [f"No formula depends on {', '.join(unused[:8])}{more}."] if unused else []

    def _also_used(self) -> Iterable[str]:
        return ()

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        owners: dict[str, str] = {}
        for key, group in {**self.input_groups(), "define": self.define}.items():
            for name in group:
                if name == "pi" or not name.strip():
                    raise InputError(f"{name!r} cannot be a name", (key, name))
                if owners.setdefault(name, key) != key:
                    raise InputError(f"this name is also in `{owners[name]}`", (key, name))
        self._find_settings()

        metrics = [] if self.study is None else parse_study(self.study).metric_names()
        defined: dict[KeyPath, Formula] = {("define", k): each for k, each in self.define.items()}
        if metrics is not None:
            for place, formula in {**defined, **self.formulas()}.items():
                with under(*place):
                    formula.check_names([*owners, *metrics])
        graph = {name: each.names for name, each in self.define.items()}
        try:
            self._order = [n for n in TopologicalSorter(graph).static_order() if n in self.define]
        except CycleError as cycle:
            loop = cycle.args[1]
            raise InputError(
                f"a definition depends on itself: {' > '.join(loop)}", ("define", loop[0])
            ) from None
        self.check()
        return self

    def _find_settings(self) -> None:
        owners: dict[str, str] = {}
        for key, group in self.input_groups().items():
            for name, each in group.items():
                if each.path is None:
                    continue
                with under(key, name, "path"):
                    if self.study is None:
                        raise InputError("a path leads into an inner `study`, and there is none")
                    if owners.setdefault(each.path, name) != name:
                        raise InputError(f"{owners[each.path]!r} already sets this path")
                    found = self._settings[name] = setting(self.study, each.path)
                    if isinstance(found.value, bool | dict | list):
                        raise InputError(f"this path holds {quote(found.value)}, not a number")
        if self.study is not None and not self._settings:
            raise InputError(
                "give a `path` to each variable that the inner study takes", ("study",)
            )


def named(name: str) -> Formula:
    """The formula that is just this name."""
    return Formula(f"`{name}`")
