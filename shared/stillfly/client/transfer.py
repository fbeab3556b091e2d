"""Runs to and from a file in JSON Lines: one `ExportedRun` a line."""

from __future__ import annotations

import codecs
from collections.abc import Iterable
from pathlib import Path

from stillfly.client import Client, ConflictError, DamagedError
from stillfly.errors import InputError


def export_runs(client: Client, path: Path, ids: Iterable[str] | None = None) -> int:
    """Write the runs `ids`, or all finished runs, to a new file, and count them.

    From a damaged store this writes the runs that are whole, and then raises `DamagedError`.
    """
    wanted = list(ids or (run.id for run in client.runs() if run.is_finished))
    count, damage = 0, dict[str, str]()
    try:
        file = path.open("xb")
    except OSError as error:
        raise InputError(f"cannot create {path}: {error.strerror}") from None
    try:
        with file:
            for run_id in wanted:
                try:
                    file.write(client.export_run(run_id) + b"\n")
                    count += 1
                except DamagedError as error:
                    damage[run_id] = str(error)
            if not ids:
                # The server also knows of runs that its list has lost.
                damage |= {loss.run: loss.message for loss in client.damage() if loss.run}
    except BaseException as error:
        # Half an export would pass for a backup.
        path.unlink()
        if isinstance(error, OSError):
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        raise
    if damage:
        whole = f"{path} holds only the {count:,} that {'is' if count == 1 else 'are'} whole"
        raise DamagedError("\n".join([f"some runs are lost, so {whole}", *damage.values()]))
    return count


def import_runs(client: Client, path: Path) -> tuple[int, int]:
    """Import each run in a file. Counts those added, and those that the server had already."""
    added = present = 0
    try:
        with path.open("rb") as file:
            if file.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                raise InputError("this was saved again as UTF-16; save it as UTF-8", file=str(path))
            for number, line in enumerate(file, 1):
                if not (line := line.removeprefix(codecs.BOM_UTF8).strip()):
                    continue
                try:
                    client.import_run(line)
                    added += 1
                except ConflictError:
                    present += 1
                except InputError as error:
                    error.file, error.line = str(path), number
                    raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return added, present
