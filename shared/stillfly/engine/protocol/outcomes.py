"""A study's outcome in a message."""

from __future__ import annotations

from typing import Any

import numpy as np

from stillfly.engine.protocol.messages import pack_array, unpack_array
from stillfly.errors import error_from_dict
from stillfly.result import revive, strict
from stillfly.studies.outcome import Outcome, StateView
from stillfly.studies.states import States


def pack_outcome(outcome: Outcome, *, top: bool, states: bool) -> dict[str, Any]:
    if outcome.error is not None:
        return {"error": outcome.error.to_dict()}
    packed = {
        "metrics": strict(outcome.metrics),
        "units": outcome.units,
        "warnings": list(dict.fromkeys(outcome.warnings)),
    }
    if outcome.stand_ins:
        packed["stand_ins"] = outcome.stand_ins
    if top:
        packed |= {"tables": strict(outcome.tables), "files": outcome.files}
    if states and (view := outcome.states) is not None:
        # One array for all the columns: a sweep sends thousands of these.
        columns = [view.probability, view.safe, *view.outputs.values(), *view.margins.values()]
        packed["states"] = {
            "names": list(view.states.names),
            "order": pack_array(view.states.order),
            "outputs": list(view.outputs),
            "margins": list(view.margins),
            "columns": pack_array(np.array(columns, dtype=float)),
        }
        if view.reasons:
            packed["states"]["reasons"] = list(map(list, view.reasons.items()))
    return packed


def unpack_outcome(packed: dict[str, Any]) -> Outcome:
    if "error" in packed:
        return Outcome(error=error_from_dict(packed["error"]))
    outcome = Outcome(revive(packed["metrics"]), units=packed["units"], warnings=packed["warnings"])
    outcome.stand_ins = packed.get("stand_ins", {})
    if view := packed.get("states"):
        probability, safe, *columns = unpack_array(view["columns"])
        outcome.states = StateView(
            States(view["names"], unpack_array(view["order"])),
            probability,
            safe != 0,
            dict(zip(view["outputs"], columns, strict=False)),
            dict(zip(view["margins"], columns[len(view["outputs"]) :], strict=True)),
            dict(view.get("reasons", ())),
        )
    return outcome
