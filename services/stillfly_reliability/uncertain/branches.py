"""A formula with a `min` or `max` replaced by each of its arguments in turn."""

import re
from collections.abc import Iterator
from itertools import pairwise

from stillfly.language.formula import Formula

_CALL = re.compile(r"(?<![\w.])(?:min|max)\s*\(")


def branches(formula: Formula) -> Iterator[list[Formula]]:
    """For each call, outermost first, a formula for each argument."""
    text = formula.text
    # A name in backticks may hold any character.
    bare = re.sub(r"`[^`]*`", lambda name: "_" * len(name[0]), text)
    for call in _CALL.finditer(bare):
        edges, depth = [call.end() - 1], 0
        for place in range(call.end(), len(bare)):
            depth += {"(": 1, ")": -1}.get(bare[place], 0)
            if depth < 0 or (depth == 0 and bare[place] == ","):
                edges.append(place)
            if depth < 0:
                break
        before, after = text[: call.start()], text[edges[-1] + 1 :]
        arguments = [text[start + 1 : end] for start, end in pairwise(edges)]
        yield [Formula(f"{before}({each}){after}") for each in arguments if each.strip()]
