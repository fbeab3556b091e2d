"""A result's tables as one Excel workbook."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from stillfly.report.tables import columns_of, flat

MAX_ROWS = 1_048_576
_MAX_TEXT = 32_767
_MAX_NAME = 31
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
# Excel reads this as the character with that code, unless its first mark is itself written so.
_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_WIDTHS = 12, 60


def tables_to_workbook(tables: Mapping[str, Sequence[Mapping[str, Any]]]) -> bytes:
    """A sheet for each table. Numbers are numbers, and no text is read as a formula or a date."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(write_only=True), Font(bold=True)

    def cell(sheet: Any, value: Any, heading: bool = False) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            value = None if math.isnan(value) else str(value)
        if not isinstance(value := flat(value), str):
            made = WriteOnlyCell(sheet, value)
            if isinstance(value, float) and 0 < abs(value) < 1e-3:
                made.number_format = "0.000E+00"
            return made
        made = WriteOnlyCell(
            sheet, _ESCAPE.sub("_x005F_", _NOT_XML.sub("\ufffd", value))[:_MAX_TEXT]
        )
        made.data_type, made.number_format = "s", "@" if len(value) < 256 else "General"
        if heading:
            made.font = bold
        return made

    for name, rows in tables.items():
        sheet = book.create_sheet(re.sub(r"[^\w .+-]", "_", name)[: _MAX_NAME - 3] or "_")
        columns, sheet.freeze_panes = columns_of(rows), "A2"
        for number, column in enumerate(columns, start=1):
            texts = [
                column,
                *(each for row in rows[:200] if isinstance(each := flat(row.get(column)), str)),
            ]
            width = min(max(_WIDTHS[0], *(len(text) + 2 for text in texts)), _WIDTHS[1])
            sheet.column_dimensions[get_column_letter(number)].width = width
        sheet.append([cell(sheet, column, heading=True) for column in columns])
        for row in rows[: MAX_ROWS - 1]:
            sheet.append([cell(sheet, row.get(column)) for column in columns])
    book.save(file := io.BytesIO())
    return file.getvalue()
