"""A worker's child: takes one task at a time, for one operation, until its socket closes."""

from __future__ import annotations

import contextlib
import importlib
import json
import resource
import socket
import sys
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from stillfly import service
from stillfly.engine.broker.keeper import die_with_parent
from stillfly.engine.child.execute import explain, run_model, run_study
from stillfly.engine.child.guard import Guard
from stillfly.engine.child.link import Link
from stillfly.engine.child.watching.watcher import Watcher
from stillfly.engine.protocol.frames import DESCRIBE, shared_modules
from stillfly.engine.protocol.messages import MESSAGE_FORMAT, encode, failure_reply
from stillfly.errors import RunError
from stillfly.studies.function_file import FunctionFile
from stillfly.studies.function_models import load_function
from stillfly.studies.model import Model, model_class
from stillfly.studies.versions import Code


@cache
def _preload(operation: str) -> None:
    sort, _, name = operation.partition("-")
    if sort == "study" or name in service.bundled_models():
        spec = resolve_name(service.kinds()[name]) if sort == "study" else model_class(name)
        spec.model_rebuild()
        for module in spec.preload:
            importlib.import_module(module)


def preload(operation: str, modules: list[str]) -> None:
    """Import, in the fork server, what a child will need. The child reports any failure."""
    with contextlib.suppress(Exception):
        _preload(operation)
        for module in modules:
            importlib.import_module(module)


def main(connection: socket.socket, guard: Guard, operation: str) -> None:
    die_with_parent()
    # When the machine runs out of memory, Linux should kill a task and not the broker.
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("800")
    watcher = (
        Watcher(connection, guard.code.files) if operation not in guard.code.operations else None
    )
    if watcher:
        # This may be a new process, under a tracer.
        die_with_parent()
    link = Link(connection)
    while True:
        header, payload = link.receive()
        try:
            guard.begin(header["operation"], header["version"])
            value, cacheable = _compute(header, json.loads(payload), link, guard.code, watcher)
            guard.end()
            taint = {} if cacheable else {"cacheable": False}
            reply = encode({"format": MESSAGE_FORMAT, "value": value, **taint})
        except (Exception, SystemExit) as error:
            reply, cacheable = failure_reply(explain(error).to_dict()), False
        sys.stdout.flush()
        link.end_if_copy()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        done = {
            "do": "finish",
            "task": header["task"],
            "cacheable": cacheable,
            "peak_mb": peak / (1e6 if sys.platform == "darwin" else 1e3),
            "files": watcher and watcher.end_task(has_evaluated=payload != DESCRIBE),
            "modules": shared_modules(),
        }
        link.send(done, reply)
        value = reply = payload = b""


def _compute(
    header: dict[str, Any], task: Any, link: Link, code: Code, watcher: Watcher | None
) -> tuple[Any, bool]:
    sort, _, name = header["operation"].partition("-")
    if sort == "study":
        return run_study(task, code, link)
    spec = _lab_model(watcher, *header["function"]) if header["function"] else model_class(name)
    if task == "describe":
        batch = spec.model_construct(name=name).pairs_per_task()
        return {"vectorised": spec.vectorised, "batch": batch}, False
    return run_model(task, spec, link)


@cache
def _lab_model(
    watcher: Watcher, path: str, function: str, module: str | None, source_hash: str
) -> type[Model]:
    file = FunctionFile(Path(path), function, module)
    watcher.begin(file)
    spec = load_function(file).spec
    # Results are stored under the version that was pinned, so they must come from that code.
    if file.source_hash() != source_hash:
        raise RunError(f"{file} was edited while the study ran; run it again")
    return spec
