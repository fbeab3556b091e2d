"""CSV as spreadsheets save it: any common delimiter and decimal mark, a title, a row of units."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from stillfly.errors import InputError, quote
from stillfly.reading.located import MAX_VALUES, LocatedDict, LocatedList
from stillfly.reading.remarks import is_path, names_remarks, resembled

_Row = tuple[int, list[str]]
_HEADING_UNIT = re.compile(r"(.*\S)\s*[\[(]([^\[\]()]+)[\])]")
_BRACKETED = re.compile(r"[\[(]\s*([^\[\]()]*?)\s*[\])]")
_NO_UNIT = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "unit", "units", "text")
_GROUPING = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")  # noqa: RUF001


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+"
    digits = rf"(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"([-+]?{digits}(?:[eE][-+]?\d{{1,3}})?)(\s*%|\s+[^\d\s.,].*)?", re.ASCII)


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


@dataclass(frozen=True)
class Table:
    """A table read from a file.

    Each row maps every column to a number, a bool, text, or None for an empty cell, and knows its
    line, so that errors name it once the rows are put in a study. A quantity such as `1,5 m` stays
    text, with a decimal point. `units` holds those given in headings: `span (ft)` or `span [ft]`,
    or in a row under them. `written` has each column's heading as the file has it.
    """

    columns: list[str]
    units: dict[str, str]
    rows: LocatedList
    written: dict[str, str] = field(default_factory=dict)

    def drop_remarks(self, known: Collection[str], warnings: list[str]) -> None:
        """Remove the columns of remarks, and warn of each.

        Such a column is none of `known`. Either its heading says what it is, or it holds only text
        and its heading is no path and unlike any known one. A misspelt column therefore stays.
        """
        for name in [name for name in self.columns if name not in known]:
            text = all(_is_text(row[name]) for row in self.rows)
            if names_remarks(name) or (text and not is_path(name) and not resembled(name, known)):
                warnings.append(
                    f"{self.rows.file}: the column {quote(name)} is taken as remarks, and ignored."
                )
                self.columns.remove(name)
                self.units.pop(name, None)
                for row in self.rows:
                    del row[name]


def parse_table(
    text: str,
    file: str | None = None,
    known: Collection[str] = (),
    warnings: list[str] | None = None,
    is_unit: Callable[[str], bool] = lambda _: False,
    is_text: Callable[[str], bool] = lambda _: False,
) -> Table:
    """Read CSV text.

    `known` lists headings that may occur. They mark the header row, and a heading that differs
    from one only in letter case, spaces or hyphens is given its spelling. `is_unit` tells
    the cells of a row of units that has no brackets, and `is_text` the headings of columns whose
    cells stay as they are written.
    """
    spellings = {fold_name(name): name for name in known}
    delimiter, rows = _split(text, file, spellings)
    start = _find_header(rows, spellings)
    if start == len(rows) - 1:
        raise InputError("the table has a header but no rows", file=file, line=rows[start][0])
    if start and warnings is not None:
        warnings.append(
            f"{file}: what stands above the header on line {rows[start][0]} is ignored."
        )
    headings, units = _read_header(rows[start], spellings, file)
    body = rows[start + 1 :]
    if len(body) * len(headings) > MAX_VALUES:
        raise InputError(f"a table may have {MAX_VALUES:,} cells", file=file)
    # Free text such as `1,5 times heavier` says nothing of the table's numbers.
    prose = {
        index
        for index, name in headings.items()
        if names_remarks(name) and name not in known and any(map(_is_text, _column(body, index)))
    }
    texts = {index for index, name in headings.items() if is_text(name)}
    prose |= texts
    found = _units_row(body, headings, prose, is_unit)
    # A row with a name and no numbers is data that lack them.
    if found or (found is not None and not any(_column(body[:1], index) for index in texts)):
        line = body.pop(0)[0]
        for name, unit in found.items():
            if units.setdefault(name, unit) != unit:
                message = f"{quote(name)} is in {unit} here, but in {units[name]} in its heading"
                raise InputError(message, file=file, line=line)
        if warnings is not None:
            warnings.append(f"{file}: line {line} is read as the units of the columns.")
    decimal = _decimal_mark(body, prose, delimiter, file)
    records = LocatedList(file)
    for line, cells in body:
        if stray := [cell for i, cell in enumerate(cells) if cell and i not in headings]:
            hint = "; is a number split at its comma?" if delimiter == "," else ""
            raise InputError(f"{quote(stray[0])} is under no heading{hint}", file=file, line=line)
        record = LocatedDict(file)
        for index, name in headings.items():
            cell = cells[index] if index < len(cells) else ""
            record[name] = (cell or None) if index in prose else _read_cell(cell, decimal)
            record.lines[name] = line
        records.lines[len(records)] = line
        records.append(record)
    written = {name: rows[start][1][index] for index, name in headings.items()}
    return Table(list(headings.values()), units, records, written)


def fold_name(name: str) -> str:
    """A name without the letter case, spaces and hyphens in which headings differ."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def _split(text: str, file: str | None, known: Collection[str]) -> tuple[str, list[_Row]]:
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text):
        return declared[1], _rows(text[declared.end() - 1 :], declared[1], file)
    sample = [re.sub(r'"[^"]*"', "", line) for line in text[:100_000].splitlines()[:200]]
    sample = [line for line in sample if line.strip() and not line.startswith("#")]
    # A comma may be a decimal mark, so another delimiter wins if most lines have it.
    common = (mark for mark in "\t;|" if 2 * sum(mark in line for line in sample) > len(sample))
    delimiter = next(common, ",")
    # A header with commas alone shows that the other mark belongs to remarks.
    for line in sample[:20]:
        cells = [fold_name(_split_heading(cell.strip())[0]) for cell in line.split(",")]
        if any(cell in known for cell in cells) and len(cells) > 1 and delimiter not in line:
            delimiter = ","
    return delimiter, _rows(text, delimiter, file)


def _rows(text: str, delimiter: str, file: str | None) -> list[_Row]:
    rows, line = [], 1
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        for cells in reader:
            if "\n" in "".join(cells[-1:]) and reader.line_num >= text.count("\n") > line:
                raise csv.Error("a quotation mark is not closed")
            cells = [cell.strip() for cell in cells]
            if any(cells) and not cells[0].startswith(("# ", "```")):
                rows.append((line, cells))
            line = reader.line_num + 1
            if len(rows) > MAX_VALUES:
                raise csv.Error(f"a table may have {MAX_VALUES:,} cells")
    except (csv.Error, ValueError) as error:
        raise InputError(f"not valid CSV: {error}", file=file, line=line) from None
    if not rows:
        raise InputError("the table is empty", file=file)
    return rows


def _find_header(rows: list[_Row], spellings: dict[str, str]) -> int:
    """The row that names most known columns, or else the first that is more than a title."""
    top = [cells for _, cells in rows[:20]]
    named = [
        sum(fold_name(_split_heading(cell)[0]) in spellings for cell in cells) for cells in top
    ]
    filled = [sum(map(bool, cells)) for cells in top]
    widest = filled.index(max(filled))
    first_wide = next((i for i, count in enumerate(filled) if 2 * count > max(filled)), 0)
    # A cell below the widest row may hold a known name, but it is data.
    candidates = named[: widest + 1] if max(filled) > 1 else named
    return candidates.index(max(candidates)) if max(candidates) else first_wide


def _split_heading(cell: str) -> tuple[str, str]:
    match = _HEADING_UNIT.fullmatch(cell) if len(cell) < 300 else None
    return (match[1], match[2].strip()) if match else (cell, "")


def _read_header(
    header: _Row, spellings: dict[str, str], file: str | None
) -> tuple[dict[int, str], dict[str, str]]:
    line, cells = header
    headings, units, seen = {}, {}, set()
    for index, cell in enumerate(cells):
        if not cell:
            continue
        name, unit = _split_heading(cell)
        if name not in spellings.values():
            name = spellings.get(fold_name(name), name)
        if name in seen and names_remarks(name):
            name = f"{name} {index + 1}"
        if name in seen:
            raise InputError(f"the column {quote(name)} is repeated", file=file, line=line)
        if _NUMBERS["."].fullmatch(name):
            message = f"the first row must name the columns, but it holds {quote(name)}"
            raise InputError(message, file=file, line=line)
        seen.add(name)
        headings[index] = name
        if unit:
            units[name] = unit
    return headings, units


def _column(body: list[_Row], index: int) -> list[str]:
    return [cells[index] for _, cells in body if index < len(cells) and cells[index]]


def _is_number(cell: str) -> bool:
    return len(cell) < 100 and any(each.fullmatch(_plain(cell)) for each in _NUMBERS.values())


def _is_text(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not _is_number(cell))


def _units_row(
    body: list[_Row], headings: dict[int, str], prose: set[int], is_unit: Callable[[str], bool]
) -> dict[str, str] | None:
    """The units in the first row, if all that it holds is units above columns of numbers."""
    units, above_numbers = {}, False
    for index, cell in enumerate(body[0][1] if len(body) > 1 else ()):
        bracketed = _BRACKETED.fullmatch(cell) if len(cell) < 100 else None
        unit = bracketed[1] if bracketed else cell
        if not cell or index in prose:
            continue
        below = _column(body[1:], index)
        numeric = index in headings and (not below or any(map(_is_number, below)))
        above_numbers |= numeric
        if unit.casefold() in _NO_UNIT:
            continue
        if not numeric or _is_number(unit) or unit.casefold() == "n/a":
            return None
        if not bracketed and not is_unit(unit):
            return None
        units[headings[index]] = unit
    return units if above_numbers else None


def _plain(cell: str) -> str:
    return _GROUPING.sub("", cell.replace("\N{MINUS SIGN}", "-").replace("\xa0", " "))


def _decimal_mark(body: list[_Row], prose: set[int], delimiter: str, file: str | None) -> str:
    """The mark that the table's unambiguous numbers use."""
    proofs: dict[str, tuple[int, str]] = {}
    doubt = None
    for line, cells in body:
        for cell in (cell for index, cell in enumerate(cells) if index not in prose):
            fits = {
                mark: hit
                for mark, pattern in _NUMBERS.items()
                if (hit := pattern.fullmatch(_plain(cell)))
            }
            if len(fits) == 1:
                proofs.setdefault(next(iter(fits)), (line, cell))
            elif fits and ("," in fits["."][1] or ("." in fits["."][1] and delimiter == ";")):
                doubt = doubt or (line, cell)
    if len(proofs) == 2:
        (line, comma), (other, point) = proofs[","], proofs["."]
        message = f"{comma} has a decimal comma, but {point} on line {other} has a point"
        raise InputError(message, file=file, line=line)
    if doubt and not proofs:
        message = f"the mark in {doubt[1]} may be for thousands or decimals; save numbers without "
        message += "thousands marks, or with another number of decimals"
        raise InputError(message, file=file, line=doubt[0])
    return next(iter(proofs), ".")


def _read_cell(cell: str, decimal: str) -> Any:
    match = _NUMBERS[decimal].fullmatch(_plain(cell)) if len(cell) < 100 else None
    if match is None:
        return {"": None, "true": True, "false": False}.get(cell.lower(), cell)
    digits = match[1].replace("," if decimal == "." else ".", "").replace(",", ".")
    unit = (match[2] or "").strip()
    if unit == "%":
        return float(f"{float(digits) / 100:.15g}")
    if unit or abs(float(digits)) == float("inf"):
        return f"{digits} {unit}".strip()
    return int(digits) if digits.lstrip("+-").isdigit() else float(digits)
