"""What we need of oxidd beyond its Boolean operators: managers, and diagrams read into arrays."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from oxidd.bdd import BDDManager
from oxidd.zbdd import ZBDDManager

from stillfly.errors import RunError
from stillfly_reliability.fault_tree.bdd.diagram import Nodes

# oxidd's threads reserve 1 GB of stack each by default, which fails under a cap on memory.
os.environ.setdefault("OXIDD_STACK_SIZE", str(16 * 2**20))


def binary_manager(variables: int, capacity: int) -> BDDManager:
    manager = BDDManager(capacity + 2 * variables, _cache_size(variables, capacity), 1)
    manager.add_vars(variables)
    return manager


def set_manager(variables: int, capacity: int) -> ZBDDManager:
    manager = ZBDDManager(capacity + 4 * variables, _cache_size(variables, capacity), 1)
    manager.add_vars(variables)
    return manager


def _cache_size(variables: int, capacity: int) -> int:
    # The cache is zeroed when made, which would be most of the time spent on a small module.
    return max(1024, min(capacity // 4, 32 * variables**2, 2**22))


class Table(NamedTuple):
    """Nodes numbered from 2, deepest variable first; 0 and 1 are the terminals."""

    variable: Nodes
    high: Nodes
    low: Nodes
    roots: list[int]


@contextmanager
def _scratch_file() -> Iterator[Path]:
    """A file in memory where there are such: on a disk, it would be most of a small tree's time."""
    if hasattr(os, "memfd_create") and os.path.isdir("/proc/self/fd"):
        with open(os.memfd_create("diagram"), "rb") as file:
            yield Path(f"/proc/self/fd/{file.fileno()}")
    else:
        with tempfile.TemporaryDirectory(prefix="stillfly-") as folder:
            yield Path(folder, "diagram.dddmp")


def export(manager: BDDManager | ZBDDManager, functions: Sequence[Any]) -> Table:
    """Read diagrams through oxidd's DDDMP text: several times faster than walking their nodes."""
    try:
        with _scratch_file() as path:
            manager.export_dddmp(path, functions, ascii=True)
            head, _, body = path.read_bytes().partition(b".nodes\n")
    except OSError as error:
        raise RunError(f"cannot write a decision diagram to a temporary file: {error}") from None
    header = {line.split()[0]: line.split()[1:] for line in head.splitlines()}
    terminals = []
    while (line := body[: body.index(b"\n") + 1]).endswith(b" 0 0\n"):
        terminals.append(int(line.split()[1] in (b"T", b"B")))
        body = body[len(line) :]
    rows = np.fromstring(body[: body.rindex(b".end")], dtype=np.intp, sep=" ").reshape(-1, 4)
    number = np.concatenate([[0, *terminals], np.arange(2, len(rows) + 2)]).astype(np.intp)
    variable = np.array([int(word) for word in header[b".ids"]], dtype=np.intp)[rows[:, 1]]
    high, low = rows[:, 2], rows[:, 3]
    # oxidd lists a level's nodes in the order of its hash table. Sorting them by their children
    # gives one numbering for one function, so that sums over a level always round alike.
    starts = np.flatnonzero(np.diff(variable, prepend=-1)).tolist()
    names, places, count = rows[:, 0], np.arange(2, len(rows) + 2), len(number)
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=False):
        if stop - start > 1:
            keys = number[high[start:stop]] * count + number[low[start:stop]]
            number[names[start:stop][keys.argsort()]] = places[start:stop]
    place = np.empty(len(rows), dtype=np.intp)
    place[number[rows[:, 0]] - 2] = np.arange(len(rows))
    roots = [int(number[int(word)]) for word in header[b".rootids"]]
    return Table(variable, number[high[place]], number[low[place]], roots)
