"""A result as files: result.json, a CSV for each table, the report and the study's own files."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from stillfly import service
from stillfly.errors import RunError
from stillfly.report.page import render
from stillfly.report.tables import table_to_csv
from stillfly.report.workbook import tables_to_workbook
from stillfly.result import Result
from stillfly.studies.study import study_class


def write_result(result: Result, document: dict[str, Any], folder: Path) -> Path:
    """Write everything into `folder`, and return the report's path."""
    write_file(folder / "result.json", result.to_json(indent=1) + "\n")
    taken = {"result.json", "report.html"}
    for name, rows in result.tables.items():
        # The mark makes spreadsheets read the file as UTF-8.
        text = table_to_csv(rows)
        path = folder / _safe_name([f"{name}.csv"], taken)
        write_file(path, text if text.isascii() else "\ufeff" + text)
    if any(result.tables.values()) and _wants_workbook(result):
        write_file(folder / _safe_name(["tables.xlsx"], taken), tables_to_workbook(result.tables))
    for name, text in result.files.items():
        write_file(folder / _safe_name(name.split("/"), taken), text)
    return write_report(result, document, folder / "report.html")


def _wants_workbook(result: Result) -> bool:
    """A server may have kinds that are not installed here."""
    return result.kind in service.kinds() and study_class({"kind": result.kind}).workbook


def write_report(result: Result, document: dict[str, Any], path: Path) -> Path:
    write_file(path, render(result, document))
    return path


def write_file(path: Path, content: str | bytes) -> None:
    """Write whole or not at all, so that a full disk leaves an earlier file as it was."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from None


def _safe_name(parts: list[str], taken: set[str]) -> str:
    """A relative path that stays in its folder and that no other file has, in any letter case."""
    name = "/".join(re.sub(r"^\.+|[^\w.+ -]", "_", part)[-120:] or "_" for part in parts)
    while name.casefold() in taken:
        stem, suffix = os.path.splitext(name)
        name = f"{stem}_{suffix}"
    taken.add(name.casefold())
    return name
