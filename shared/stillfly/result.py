"""The result document that every study gives, and the parts of its report."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self

from stillfly.errors import InputError

RESULT_FORMAT = 1
# The metric by which a study of any kind says that it went on past failed runs of an inner study.
FAILED_EVALUATIONS = "failed_evaluations"

Status = Literal["queued", "running", "done", "failed", "cancelled"]


@dataclass
class Result:
    """A run and what it found.

    `metrics` and `tables` depend on the study and the code alone; whatever else varies is in
    `provenance`. In the document, infinity is the text "inf" or "-inf" and an undefined value is
    null, so that it is strict JSON. Here both metrics and cells hold infinity as a float.
    `error` says why a run failed. `files` are what `--out` writes beside the tables.
    """

    id: str
    kind: str
    status: Status = "done"
    metrics: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict, repr=False)
    units: dict[str, str] = field(default_factory=dict, repr=False)
    warnings: list[str] = field(default_factory=list)
    provenance: dict[str, Any] = field(default_factory=dict, repr=False)
    error: dict[str, Any] | None = None
    files: dict[str, str] = field(default_factory=dict, repr=False)

    @property
    def incomplete(self) -> str | None:
        """A sentence that says how much of a finished run failed, or None if nothing did."""
        return incomplete(self.metrics)

    def to_dict(self, *, files: bool = False) -> dict[str, Any]:
        """The result document, with its format version."""
        left_out = {"error": self.error is None, "files": not files}
        parts = {f.name: getattr(self, f.name) for f in fields(self) if not left_out.get(f.name)}
        return {**strict(parts), "format": RESULT_FORMAT}

    def to_json(self, indent: int | None = None) -> str:
        return json.dumps(self.to_dict(), allow_nan=False, indent=indent)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self:
        """Read a result document of this format or an earlier one."""
        if document.get("format", RESULT_FORMAT) > RESULT_FORMAT:
            raise InputError(f"this result has format {document['format']}; upgrade Stillfly")
        parts = {f.name: document[f.name] for f in fields(cls) if f.name in document}
        parts["metrics"] = revive(parts.get("metrics", {}))
        tables = parts.get("tables", {})
        parts["tables"] = {name: [revive(row) for row in rows] for name, rows in tables.items()}
        return cls(**parts)


def failed_evaluations(metrics: Mapping[str, Any]) -> int:
    """How many runs of inner studies failed, at any depth, in the study that gave `metrics`."""
    # A sweep of release 0.1.0 has only the second metric.
    count = metrics.get(FAILED_EVALUATIONS, metrics.get("failed_designs"))
    return count if isinstance(count, int) and count > 0 else 0


def incomplete(metrics: Mapping[str, Any]) -> str | None:
    """A sentence that says how much failed in the study that gave `metrics`, if anything did."""
    if not (count := failed_evaluations(metrics)):
        return None
    return f"Incomplete: {count:,} evaluation{'' if count == 1 else 's'} failed."


def strict(value: Any) -> Any:
    """`value` in the types of strict JSON."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None if math.isnan(value) else str(value)
    if isinstance(value, dict):
        return {key: strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [strict(each) for each in value]
    return strict(value.tolist()) if hasattr(value, "tolist") else value


def revive(row: Mapping[str, Any]) -> dict[str, Any]:
    """Metrics or a table's row, with the infinities that `strict` wrote as text."""
    return {key: float(each) if each in ("inf", "-inf") else each for key, each in row.items()}


@dataclass
class Figure:
    """A Plotly figure as plain dicts and lists, so that nothing imports Plotly to make one.

    All text is plain: the page escapes it, and a newline breaks a line. The page sets fonts,
    size and colours unless `layout` does. In figures with the same `link`, point i of the first
    trace is the same design, and selecting in one highlights it in the others.
    """

    title: str
    data: list[dict[str, Any]]
    layout: dict[str, Any] = field(default_factory=dict)
    caption: str = ""
    link: str | None = None


@dataclass
class Report:
    """The answer in a sentence, then the plots."""

    headline: str
    figures: list[Figure] = field(default_factory=list)
