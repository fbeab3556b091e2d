"""How to write a gate that depends on the order of failures as a multistate study."""

from __future__ import annotations

import re
from typing import Any

_SPARES = ("spare", "csp", "wsp", "hsp", "cold_spare", "warm_spare", "hot_spare")
_KINDS = {
    **dict.fromkeys(("pand", "priority_and"), "pand"),
    **dict.fromkeys(("por", "priority_or"), "por"),
    **dict.fromkeys(("seq", "sequence"), "spare"),
    **dict.fromkeys(_SPARES, "spare"),
    "fdep": "fdep",
}
_REMARKS = {
    "pand": "where a failure counts only while the later ones have not occurred",
    "por": "where the first failure counts only while no other has occurred",
    "spare": "where a spare can fail only once it is needed; for a warm spare, a factor such as "
    "`0.2 + 0.8*main` lets it fail while it waits",
    "fdep": "where the first input fails the others with it",
}


def advice(gate: str, inputs: Any) -> str | None:
    """The study that stands for a gate of this name, or None if order does not matter to it."""
    if (kind := _KINDS.get(gate.lower().replace("-", "_"))) is None:
        return None
    usable = isinstance(inputs, list) and 2 <= len(inputs) <= 6
    usable = usable and all(re.fullmatch(r"[A-Za-z_]\w{0,40}", str(each)) for each in inputs)
    names = [*map(str, inputs)] if usable else ["first", "second"]
    factors = {}
    for place, name in enumerate(names):
        if kind == "spare":
            factors[name] = "*".join(names[:place])
        elif kind == "pand" or (kind == "por" and not place):
            factors[name] = "*".join(f"(1 - {later})" for later in names[place + 1 :])
    parts = names[1:] if kind == "fdep" else names
    lines = ["kind: multistate", "duration: DURATION", "components:"]
    for name in parts:
        factor = f", failure_factor: {factors[name]}" if factors.get(name) else ""
        lines.append(f"  {name}: {{failure_rate: RATE{factor}}}")
    if kind == "fdep":
        lines.append(f"common_causes: {{{names[0]}: {{rate: RATE, fails: [{', '.join(parts)}]}}}}")
    top = names[0] if kind == "por" else "*".join(parts)
    lines += [f"model: {{name: formula, outputs: {{occurred: {top}}}}}", "require: [occurred < 1]"]
    study = "".join(f"\n    {line}" for line in lines)
    return (
        f"Write it as a multistate study, {_REMARKS[kind]}. Its `unavailability` is the gate's "
        f"probability:{study}"
    )
