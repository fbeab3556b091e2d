"""The keys of a series and parallel structure."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from stillfly.arrays import Array
from stillfly.errors import InputError, KeyPath, quote, suggest
from stillfly.language.spec import Spec
from stillfly_campaign.markov.ugf import Block
from stillfly_campaign.system.components import Component, failure_modes


class Group(Spec):
    """Components, or further groups, in series or in parallel."""

    series: list[str | Group] | None = Field(
        default=None, min_length=1, description="The weakest of these sets the performance."
    )
    parallel: list[str | Group] | None = Field(
        default=None, min_length=1, description="The performances of these add up."
    )

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if (self.series is None) == (self.parallel is None):
            raise InputError("give `series` or `parallel`")
        return self

    def leaves(self, path: KeyPath) -> Iterator[tuple[str, KeyPath]]:
        for index, part in enumerate(self.series or self.parallel or ()):
            place = (*path, "series" if self.series else "parallel", index)
            yield from [(part, place)] if isinstance(part, str) else part.leaves(place)

    def block(self, components: list[str]) -> Block:
        parts = (
            components.index(part) if isinstance(part, str) else part.block(components)
            for part in self.series or self.parallel or ()
        )
        return Block("series" if self.series else "parallel", tuple(parts))


class Structure(Group):
    """A performance composed of the components' capacities."""

    output: str = Field(default="capacity", description="The name of the performance.")

    def check(self, components: Mapping[str, Component]) -> None:
        unused = dict.fromkeys(components)
        for name, path in self.leaves(("structure",)):
            if name not in components:
                raise InputError(
                    f"no component is named {quote(name)}{suggest(name, unused)}", path
                )
            if name not in unused:
                raise InputError(
                    f"{name!r} appears twice, but the parts of a structure must be independent; "
                    "write a `formula` model",
                    path,
                )
            del unused[name]
        for name, component in components.items():
            if name in unused:
                raise InputError("the structure does not use this", ("components", name))
            if component.capacity is None:
                raise InputError("in a structure, give its `capacity`", ("components", name))
        for _, mode, path in failure_modes(components):
            if mode.capacity is None:
                raise InputError("in a structure, give its `capacity`", path)


def capacities(component: Component) -> Array:
    """A component's performance at each level. One with no levels gives nothing once failed."""
    failed = [level.capacity for level in component.levels.values()] if component.levels else [0]
    return np.array([component.capacity, *failed], dtype=float)
