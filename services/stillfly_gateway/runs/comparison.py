"""What differs between two runs: in their answers, and in the study and code that explain it."""

from __future__ import annotations

import asyncio
import json
import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

from stillfly.api import Comparison, MetricChange, TableChange, ValueChange
from stillfly_gateway.storage.archive import Archive, RunRecord

MAX_VALUE_CHANGES = 200
# The keys of `provenance` that say which code ran. The others differ between any two runs.
_CODE_KEYS = ("stillfly", "code_version", "models", "python")


async def compare_runs(archive: Archive, before: RunRecord, after: RunRecord) -> Comparison:
    results = [await archive.result(run) for run in (before, after)]
    studies = [await archive.study(run.id) for run in (before, after)]

    def compare() -> Comparison:
        old, new = (json.loads(result.to_json()) for result in results)
        code = [{key: each["provenance"].get(key) for key in _CODE_KEYS} for each in (old, new)]
        return Comparison(
            before=before.summary(),
            after=after.summary(),
            metrics=metric_changes(old, new),
            tables=_table_changes(old["tables"], new["tables"]),
            study=list(islice(value_changes(studies[0], studies[1]), MAX_VALUE_CHANGES)),
            code=list(islice(value_changes(code[0], code[1]), MAX_VALUE_CHANGES)),
        )

    return await asyncio.to_thread(compare)


def metric_changes(before: dict[str, Any], after: dict[str, Any]) -> list[MetricChange]:
    """Each metric of two result documents. Values in unlike units have no difference."""
    changes = []
    for name in after["metrics"] | before["metrics"]:
        old, new = before["metrics"].get(name), after["metrics"].get(name)
        sides = [result for result in (before, after) if name in result["metrics"]]
        units = list(dict.fromkeys(result["units"].get(name, "") for result in sides))
        difference = relative = None
        if _is_number(old) and _is_number(new) and len(units) == 1:
            difference = _finite(float(new) - float(old))
            relative = _finite(difference / abs(old)) if old and difference is not None else None
        changes.append(
            MetricChange(
                name=name,
                unit=" to ".join(units),
                before=old,
                after=new,
                difference=difference,
                relative=relative,
                changed=old != new or len(units) > 1,
            )
        )
    return changes


def value_changes(before: Any, after: Any, path: str = "") -> Iterator[ValueChange]:
    """The smallest parts of two documents that differ, by dotted path."""
    if before == after:
        return
    if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        before, after = dict(enumerate(before)), dict(enumerate(after))
    if isinstance(before, dict) and isinstance(after, dict):
        for key in after | before:
            inner = f"{path}.{key}" if path else str(key)
            yield from value_changes(before.get(key), after.get(key), inner)
    else:
        yield ValueChange(path=path, before=before, after=after)


def _table_changes(before: dict[str, Any], after: dict[str, Any]) -> list[TableChange]:
    return [
        TableChange(
            name=name,
            rows_before=len(before.get(name, [])),
            rows_after=len(after.get(name, [])),
            changed=before.get(name) != after.get(name),
        )
        for name in after | before
    ]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
