"""What a study's task may call: the kinds and models whose names stand in it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any


def texts_in(node: Any) -> set[str]:
    """Every text among the values of a document."""
    found, pending = set(), [node]
    while pending:
        node = pending.pop()
        if isinstance(node, str):
            found.add(node)
        elif isinstance(node, dict):
            pending += node.values()
        elif isinstance(node, list | tuple):
            pending += node
    return found


def named_versions(versions: Mapping[str, str], texts: Iterable[str]) -> dict[str, str]:
    """Those of `versions`, by operation, whose kind or model is among `texts`.

    A name may reach a study through a sweep's choices or a table of designs, so any text counts.
    """
    operations = {f"{sort}-{text}" for text in texts for sort in ("study", "model")}
    return {name: versions[name] for name in sorted(operations & versions.keys())}
