"""Sorts what a model does with files into its inputs and its scratch."""

from __future__ import annotations

import contextlib
import os
import re
import sys
import sysconfig
import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import TypedDict

from stillfly.engine.child.guard import source_of
from stillfly.engine.protocol.inputs import (
    ABSENT,
    CONTENT,
    EXISTENCE,
    NAMES,
    SCRATCH,
    Input,
    is_inside,
)

# The system's own files, which differ from one worker's machine to the next.
_SYSTEM = re.compile(
    r"/(proc|sys|etc|lib\w*|usr/lib\w*|usr/share|var/cache|System|dev(?!/shm/))(/|$)"
    r"|.*/bin/(sh|bash|dash|env|python[\d.]*)$"
)
_LIBRARIES = re.compile(r"/(site|dist)-packages(/|$)")
# The versions of these are in every key.
_VERSIONED = re.compile(r"-packages/((numpy|scipy|pydantic|pint)[/._]|[^/]*-info/)")


class Report(TypedDict):
    """What one task adds to the inputs of its process.

    inputs:  the state of each, by `Input.to_text`.
    changed: the inputs that did not stay the same while it ran.
    unseen:  the programs and libraries whose reading could not be followed.
    """

    inputs: dict[str, str]
    changed: list[str]
    unseen: list[str]


class Ledger:
    """Each method is called just before the model does that to an absolute path.

    A process may keep in memory all that it has ever read, so inputs last as long as it does. A
    file is scratch only in the task that wrote it, unless it is one of the process's temporary
    files.
    """

    def __init__(self, folder: str, versioned: Collection[str]) -> None:
        self._folder, self._versioned = folder, versioned
        self._python = (sysconfig.get_path("stdlib"), sysconfig.get_path("platstdlib"))
        self._temporary_folder = os.path.realpath(tempfile.gettempdir())
        self._inputs: dict[Input, str] = {}
        self._temporary: set[str] = set()
        self._made_folders: set[str] = set()
        self._own_names: dict[str, set[str]] = defaultdict(set)
        self.unseen: set[str] = set()
        self._begin_task()

    def _begin_task(self) -> None:
        self._seen: dict[Input, str] = {}
        self._listed: dict[str, list[list[str]]] = defaultdict(list)
        self._changed: set[Input] = set()
        # What the task has written in any way, and what holds nothing from before the task.
        self._touched: set[str] = set()
        self._replaced: set[str] = set()

    def open(self, path: str, flags: int) -> None:
        access = flags & os.O_ACCMODE
        if flags & (os.O_DIRECTORY | getattr(os, "O_PATH", 0)):
            self.look_for(path)
        elif flags & os.O_CREAT and not os.path.exists(path):
            self.write(path, replaces=True)
        elif flags & os.O_CREAT and flags & os.O_EXCL:
            self.look_for(path)
        elif access == os.O_RDONLY:
            self.read(path)
        else:
            if access == os.O_RDWR and not flags & os.O_TRUNC:
                self.read(path)
            self.write(path, replaces=bool(flags & os.O_TRUNC))

    def read(self, path: str) -> None:
        # Once in a task is enough, since its end looks at the content again.
        if Input(CONTENT, source := source_of(path)) not in self._seen:
            self._note(CONTENT, source)

    def presume_read(self, paths: Iterable[str]) -> None:
        """At a task's end: files that may have been read unseen, unless the model writes them."""
        for path in paths:
            folder, name = os.path.split(os.path.realpath(path))
            if name not in self._own_names.get(folder, ()):
                self.read(path)

    def look_for(self, path: str) -> None:
        if not self._is_library(path):
            self._note(EXISTENCE, path)

    def list_folder(self, path: str) -> None:
        if not self._is_library(path) and (outside := self._unless_own(path)):
            with contextlib.suppress(OSError):
                if (names := sorted(os.listdir(outside))) not in self._listed[outside]:
                    self._listed[outside].append(names)

    def write(self, path: str, *, replaces: bool, follow: bool = True) -> None:
        if self._is_ignored(path):
            return
        folder, name = os.path.split(os.path.realpath(path) if follow else _place(path))
        real = os.path.join(folder, name)
        self._touched.add(real)
        if not self._is_own(folder):
            self._own_names[folder].add(name)
        if replaces:
            self._replaced.add(real)
        if folder == self._temporary_folder and not os.path.lexists(real):
            self._temporary.add(real)

    def replace(self, path: str) -> None:
        """The name is removed, or given to a link or to another file."""
        self.write(path, replaces=True, follow=False)

    def make_folder(self, path: str) -> None:
        self._made_folders.add(os.path.realpath(path))
        self.write(path, replaces=not os.path.lexists(path))

    def link(self, old: str, new: str) -> None:
        self.read(old)
        self.replace(new)

    def rename(self, old: str, new: str) -> None:
        self.link(old, new)
        self.replace(old)

    def end_task(self, still_open: Iterable[str]) -> Report:
        """`still_open` are files that an earlier task opened, which this one may have read."""
        for each, state in list(self._seen.items()):
            if (each.kind == EXISTENCE or state == ABSENT) and self._is_touched(each.path):
                del self._seen[each]
                self._changed.discard(each)
        for path in self._touched:
            if (each := Input(EXISTENCE, path)) in self._inputs:
                self._inputs[each] = self._seen[each] = SCRATCH
        self._note_listings()
        kept = (Input(CONTENT, path) for path in still_open)
        known = {each: self._inputs[each] for each in kept if each in self._inputs}
        for each, state in (known | self._seen).items():
            before = self._inputs.setdefault(each, state)
            if before not in (state, SCRATCH) or (each.kind == CONTENT and each.state() != state):
                self._changed.add(each)
        report: Report = {
            "inputs": {each.to_text(): self._inputs[each] for each in self._seen},
            "changed": sorted(each.to_text() for each in self._changed),
            "unseen": sorted(self.unseen),
        }
        self._begin_task()
        return report

    def _note(self, kind: str, path: str) -> None:
        if outside := self._unless_own(path):
            each = Input(kind, outside)
            if self._seen.setdefault(each, state := each.state()) != state:
                self._changed.add(each)

    def _note_listings(self) -> None:
        for folder, listings in self._listed.items():
            real = os.path.realpath(folder)
            own = self._own_names.get(real, set())
            if own and real in self._made_folders and not self._reads_in(real):
                # A folder that the model makes, writes in and reads nothing from holds its output.
                continue
            with contextlib.suppress(OSError):
                present = set(os.listdir(folder)).union(*listings)
                each = Input(NAMES, folder, tuple(sorted(own & present)))
                self._seen[each], *others = {each.state_of_names(names) for names in listings}
                if others:
                    self._changed.add(each)

    def _reads_in(self, folder: str) -> bool:
        read = (each.path for each in (*self._inputs, *self._seen) if each.kind == CONTENT)
        return any(is_inside(os.path.realpath(path), folder) for path in read)

    def _unless_own(self, path: str) -> str | None:
        """The path by which to follow a file, or None if it is the model's own or the system's."""
        if self._is_ignored(path) or self._is_own(real := os.path.realpath(path)):
            return None
        # A scratch folder often holds links to the real data.
        return real if self._is_own(_place(path)) or self._is_own(path) else path

    def _is_own(self, path: str) -> bool:
        while path != (parent := os.path.dirname(path)):
            if path in self._replaced or path in self._temporary:
                return True
            path = parent
        return False

    def _is_touched(self, path: str) -> bool:
        return bool(self._touched) and not self._touched.isdisjoint(
            (_place(path), os.path.realpath(path))
        )

    def _is_library(self, path: str) -> bool:
        is_lab_package = is_inside(path, self._folder) and _LIBRARIES.search(self._folder)
        return bool(_LIBRARIES.search(path) and not is_lab_package)

    def _is_ignored(self, path: str) -> bool:
        if path in self._versioned or "/__pycache__" in path or _VERSIONED.search(path):
            return True
        if _LIBRARIES.search(path):
            return False
        if any(is_inside(path, each) for each in self._python) or path == sys.executable:
            return True
        return bool(_SYSTEM.match(path)) and not is_inside(path, self._folder)


def absolute(path: str, folder: str) -> str:
    """The path as seen from `folder`. Its links stay in it, since they may be pointed elsewhere."""
    before, up, after = f"{os.path.join(folder, path)}/".rpartition("/../")
    whole = os.path.join(os.path.realpath(before + up), after) if up else after
    return os.path.normpath("/" + whole.lstrip("/"))


def _place(path: str) -> str:
    """Where a name really is, without following the name itself if it is a link."""
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder), name)
