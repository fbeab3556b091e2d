"""From a file, an example's name, text or a dict to a valid, self-contained study."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stillfly.errors import InputError, quote
from stillfly.reading.documents import parse_document
from stillfly.reading.located import copy_document, locate
from stillfly.studies.files import Findings
from stillfly.studies.overrides import complete, override, setting
from stillfly.studies.resolution import StudySource
from stillfly.studies.study import Study, parse_study

StudyInput = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class LoadedStudy:
    """`document` names no file, and is what travels. `spec` is its validated form."""

    document: dict[str, Any]
    spec: Study
    findings: Findings


def load_study(
    study: StudyInput,
    overrides: Mapping[str, Any] | None = None,
    *,
    allow_files: bool = True,
    allow_code: bool = True,
) -> LoadedStudy:
    """Load a study file, an example by its name, or a document, and set `overrides` in it.

    A server passes `allow_files=False, allow_code=False`; examples can still be named. Files in a
    document that came from no file are relative to the working folder.
    """
    source = StudySource(Path() if allow_files else None, allow_code and allow_files)
    if isinstance(study, str | os.PathLike):
        document, source = source.open_study(os.fspath(study))
    else:
        document = copy_document(study)
    changes, written = copy_document(overrides or {}), document
    try:
        # A path that leads into another file can be set only once that file is read.
        late = {path: value for path, value in changes.items() if _enters_file(document, path)}
        early = {path: value for path, value in changes.items() if path not in late}
        added = [path for path in early if not _holds(document, path)]
        document = override(document, early)
        source.resolve(document)
        added += [path for path in late if not _holds(document, path)]
        document = copy_document(override(document, late))
        spec = parse_study(document)
        spec.check_runnable()
        for path in added:
            _refuse_unread_key(document, path)
    except InputError as error:
        _blame_override(error, written, changes)
        raise locate(error, document) from None
    return LoadedStudy(document, spec, source.findings)


def parse_overrides(settings: Iterable[str]) -> dict[str, Any]:
    """`PATH=VALUE` arguments, each value read as YAML."""
    overrides = {}
    for text in settings:
        path, equals, value = text.partition("=")
        if not equals or not path.strip():
            raise InputError(f"expected PATH=VALUE, not {quote(text)}", file="--set")
        overrides[path.strip()] = parse_document(value, "--set")
    return overrides


def _blame_override(error: InputError, written: dict[str, Any], paths: Iterable[str]) -> None:
    """Mark an error that lies in an override's value, or in a key that the override added."""
    for path in paths if not error.line else ():
        new_key = f"{path}.".startswith(f"{error.field}.") and not _holds(written, error.field)
        if error.path and new_key and (whole := complete(path, written)):
            error.path, error.message = (), f"unknown path {path!r}; did you mean {whole!r}?"
        elif not (error.path and new_key) and not f"{error.field}.".startswith(f"{path}."):
            continue
        error.file = "--set"
        return


def _enters_file(node: Any, path: str) -> bool:
    for key in path.split(".")[:-1]:
        node = node.get(key) if isinstance(node, dict) else None
        if isinstance(node, str):
            return True
    return False


def _holds(node: Any, path: str) -> bool:
    for key in path.split("."):
        if not isinstance(node, dict) or key not in node:
            return not isinstance(node, dict)
        node = node[key]
    return True


def _refuse_unread_key(document: dict[str, Any], path: str) -> None:
    """Refuse a new design variable that the model may never read: most likely it is misspelt."""
    parent, _, key = path.rpartition(".")
    if re.fullmatch(r"(study\.)*model\.design", parent):
        design = setting(document, parent).value
        others = {name: each for name, each in design.items() if name != key}
        try:
            without = override(document, {parent: others})
            parse_study(without)
        except InputError:
            return
        try:
            setting(without, path)
        except InputError as error:
            raise InputError(error.message, file="--set") from None
