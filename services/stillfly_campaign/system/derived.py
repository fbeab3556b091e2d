"""Derived failures: what stands between parts and effects, such as a bus or a doubled servo."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from stillfly.errors import InputError, quote, under
from stillfly.language.formula import Formula
from stillfly.language.spec import Spec
from stillfly.studies.states import RULINGS, describe_state
from stillfly_campaign.markov.states import Levels
from stillfly_campaign.markov.system import Flags

MAX_DERIVED = 250


class Derived(Spec):
    """A failure that follows from others."""

    when: Formula = Field(
        description="A formula of the components and of derived failures above this one, such as "
        "`motor or (bus_a and bus_b)`."
    )
    effect: Any = Field(default=None, description="What the failure does; the model reads it.")


DerivedFailures = Annotated[
    dict[str, Derived],
    Field(max_length=MAX_DERIVED, description="Failures that follow from others, by name."),
]


def check_derived(
    derived: Mapping[str, Derived], modes: Sequence[str], taken: Sequence[str]
) -> None:
    """`modes` are the components' failures, and `taken` the other names in use."""
    known = list(modes)
    for name, each in derived.items():
        if not name.strip() or name in (*known, *taken, *RULINGS):
            message = f"each failure needs a name of its own, and {name!r} is not"
            raise InputError(message, ("derived", name))
        with under("derived", name, "when"):
            for used in each.when.names:
                if used in derived and used not in known:
                    raise InputError(f"it uses {used!r}, which must be defined above it")
            each.when.check_names(known)
            if not each.when.names:
                raise InputError(f"{quote(each.when.text)} names no failure")
            if each.when(dict.fromkeys(known, 0)) != 0:
                raise InputError(
                    f"{quote(each.when.text)} holds with nothing failed; a name is 1 once that "
                    "part has failed"
                )
        known.append(name)


def derive(derived: Mapping[str, Derived], modes: Sequence[str], failed: Flags) -> Flags:
    """(states, derived failures) flags, from the (states, modes) flags."""
    values: dict[str, Any] = dict(zip(modes, failed.T, strict=True))
    flags = np.empty((len(failed), len(derived)), dtype=bool)
    for column, (name, each) in zip(flags.T, derived.items(), strict=True):
        value = each.when(values)
        if len(rows := np.flatnonzero(np.isnan(value))):
            state = describe_state(list(compress(modes, failed[rows[0]])))
            message = f"{quote(each.when.text)} has no value in the state '{state}'"
            raise InputError(message, ("derived", name, "when"))
        values[name] = column[:] = value != 0
    return flags


def derive_in_order(
    derived: Mapping[str, Derived], modes: Sequence[str], positions: Levels
) -> Levels:
    """(states, modes and derived failures) places: each follows the failure that brought it on."""
    since = np.zeros((len(positions), len(derived)), dtype=np.uint8)
    for step in range(1, int(positions.max(initial=0)) + 1):
        holds = derive(derived, modes, (positions > 0) & (positions <= step))
        since = (np.where(since > 0, since, step) * holds).astype(np.uint8)
    return renumbered(np.hstack([positions, since]))


def renumbered(positions: Levels) -> Levels:
    """Places that count 1, 2, 3 in each row, with no gap. A tie goes to the earlier column."""
    order = np.argsort(np.where(positions > 0, positions, 255), axis=1, kind="stable")
    return ((np.argsort(order, axis=1) + 1).clip(max=255) * (positions > 0)).astype(np.uint8)
