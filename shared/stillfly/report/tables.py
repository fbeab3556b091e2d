"""A result's table as CSV."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from stillfly.result import strict

# A spreadsheet runs a cell that begins like this as a formula.
_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")


def columns_of(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def table_to_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """Numbers keep every digit, a list of names is joined with ` + `, and text stays text."""
    text = io.StringIO()
    writer = csv.writer(text)
    columns = columns_of(rows)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)
    return text.getvalue()


def flat(value: Any) -> Any:
    """A list or a mapping as the text of one cell, and any other value as it is."""
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        return " + ".join(value)
    if isinstance(value, list | dict):
        return json.dumps(strict(value), ensure_ascii=False)
    return value


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    value = flat(value)
    return f"'{value}" if isinstance(value, str) and _FORMULA_START.match(value) else value
