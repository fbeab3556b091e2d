"""From a request's body to an exported run that every reader can take."""

from __future__ import annotations

import json
from datetime import UTC, datetime, timedelta
from typing import Any

from stillfly.api import ExportedRun
from stillfly.errors import InputError, quote
from stillfly.language.spec import validate
from stillfly.reading.located import MAX_NESTING

_EARLIEST = datetime(2000, 1, 1, tzinfo=UTC)
# Room for a stop time, and for a clock that was wrong.
_MOST_AHEAD = timedelta(days=366)


def read_export(body: bytes, now: datetime) -> ExportedRun:
    try:
        document = json.loads(body)
        # This refuses what json.loads lets in but no reader takes: NaN, and half characters.
        json.dumps(document, allow_nan=False, ensure_ascii=False).encode()
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not an exported run in strict JSON: {error}") from None
    _check_nesting(document)
    exported = validate(ExportedRun, document)
    run, result = exported.run, exported.result
    if not run.is_finished or run.finished is None:
        raise InputError("only a finished run can be imported", ("run", "status"))
    if (result.id, result.kind, result.status) != (run.id, run.kind, run.status):
        raise InputError("its id, kind and status must be the run's", ("result",))
    if exported.study.get("kind") != run.kind:
        raise InputError(f"must be the run's kind, {quote(run.kind)}", ("study", "kind"))
    for name, moment in run:
        if isinstance(moment, datetime) and not _EARLIEST <= moment <= now + _MOST_AHEAD:
            raise InputError(f"no run can have the date {moment.isoformat()}", ("run", name))
    _check_tables(result.tables, document["result"].get("table_rows"))
    return exported


def _check_nesting(document: Any) -> None:
    level = [document]
    # A study may use all of its own limit, two levels down.
    for _ in range(MAX_NESTING + 2):
        inside = (node.values() if isinstance(node, dict) else node for node in level)
        level = [
            each
            for values in inside
            if not isinstance(values, str | int | float | None)
            for each in values
            if isinstance(each, dict | list)
        ]
    if level:
        raise InputError(f"a document may nest {MAX_NESTING} deep")


def _check_tables(tables: dict[str, list[Any]], counts: object) -> None:
    """An export says how many rows each of its tables had."""
    for name, count in counts.items() if isinstance(counts, dict) else ():
        if name not in tables:
            raise InputError(f"the table {quote(name)} is missing", ("result", "tables"))
        if len(tables[name]) != count:
            message = f"has {len(tables[name]):,} rows, but was exported with {quote(count)}"
            raise InputError(message, ("result", "tables", name))
