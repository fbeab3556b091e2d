"""Linux's reports of the system calls that name files: see seccomp_unotify(2).

A process asks for them once, and they then cover its C libraries and all that it starts. Each call
waits until the listener lets it go on, unchanged. This observes; it is no sandbox.
"""

from __future__ import annotations

import contextlib
import ctypes
import fcntl
import os
import re
import struct
import sys
from typing import NamedTuple

_EVERYWHERE = {437: "openat2", 439: "faccessat2"}
# For each machine: its AUDIT_ARCH, the number of seccomp(2), and the calls to report.
_MACHINES = {
    "x86_64": (
        0xC000003E,
        317,
        {2: "open", 4: "stat", 6: "lstat", 21: "access", 59: "execve", 78: "getdents"}
        | {82: "rename", 83: "mkdir", 85: "creat", 86: "link", 87: "unlink", 88: "symlink"}
        | {217: "getdents64", 257: "openat", 258: "mkdirat", 262: "newfstatat", 263: "unlinkat"}
        | {264: "renameat", 265: "linkat", 266: "symlinkat", 269: "faccessat"}
        | {80: "chdir", 89: "readlink", 267: "readlinkat"}
        | {316: "renameat2", 322: "execveat", 332: "statx", **_EVERYWHERE},
    ),
    "aarch64": (
        0xC00000B7,
        277,
        {34: "mkdirat", 35: "unlinkat", 36: "symlinkat", 37: "linkat", 38: "renameat"}
        | {48: "faccessat", 56: "openat", 61: "getdents64", 79: "newfstatat", 221: "execve"}
        | {49: "chdir", 78: "readlinkat"}
        | {276: "renameat2", 281: "execveat", 291: "statx", **_EVERYWHERE},
    ),
}
_INSTRUCTION = struct.Struct("HBBI")
_LOAD, _JUMP_IF_EQUAL, _RETURN = 0x20, 0x15, 0x06
_ALLOW, _NOTIFY = 0x7FFF0000, 0x7FC00000
_SET_FILTER, _SET_NO_NEW_PRIVILEGES = 1, 38
_ALLOW_SPECULATION, _NEW_LISTENER, _WAIT_KILLABLE = 4, 8, 32
_NOTICE, _RESPONSE = struct.Struct("QIIiIQ6Q"), struct.Struct("QqiI")
_RECEIVE, _SEND, _SET_FLAGS = 0xC0502100, 0xC0182101, 0x40082104
_CONTINUE = _WAKE_ON_SAME_CORE = 1


class Call(NamedTuple):
    id: int
    thread: int
    name: str
    arguments: list[int]


def is_supported() -> bool:
    return sys.platform == "linux" and os.uname().machine in _MACHINES and _kernel() >= (5, 5)


def listen() -> int | None:
    """Have this process's calls reported, on the descriptor returned. None if that is refused."""
    architecture, seccomp, calls = _MACHINES[os.uname().machine]
    program = [
        (_LOAD, 0, 0, 4),
        (_JUMP_IF_EQUAL, 0, len(calls) + 1, architecture),
        (_LOAD, 0, 0, 0),
        *((_JUMP_IF_EQUAL, len(calls) - i, 0, number) for i, number in enumerate(calls)),
        (_RETURN, 0, 0, _ALLOW),
        (_RETURN, 0, 0, _NOTIFY),
    ]
    code = ctypes.create_string_buffer(b"".join(_INSTRUCTION.pack(*each) for each in program))
    header = struct.pack("HP", len(program), ctypes.addressof(code))
    flags = _NEW_LISTENER | _ALLOW_SPECULATION | (_WAIT_KILLABLE if _kernel() >= (5, 19) else 0)
    libc, words = ctypes.CDLL(None), [ctypes.c_long(n) for n in (seccomp, _SET_FILTER, flags)]
    if (listener := libc.syscall(*words, header)) < 0:
        # The kernel asks this of any process that is not an administrator's.
        libc.prctl(*map(ctypes.c_long, (_SET_NO_NEW_PRIVILEGES, 1, 0, 0, 0)))
        listener = libc.syscall(*words, header)
    return listener if listener >= 0 else None


class Listener:
    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self._names = _MACHINES[os.uname().machine][2]
        with contextlib.suppress(OSError):
            fcntl.ioctl(descriptor, _SET_FLAGS, _WAKE_ON_SAME_CORE)

    def receive(self) -> Call | None:
        """The call that waits, or None if its process has been interrupted or killed."""
        try:
            notice = fcntl.ioctl(self.descriptor, _RECEIVE, bytes(_NOTICE.size))
        except OSError:
            return None
        identity, thread, _, number, _, _, *arguments = _NOTICE.unpack(notice)
        return Call(identity, thread, self._names[number], arguments)

    def release(self, call: Call) -> None:
        with contextlib.suppress(OSError):
            fcntl.ioctl(self.descriptor, _SEND, _RESPONSE.pack(call.id, 0, 0, _CONTINUE))


def read_memory(thread: int, address: int, size: int) -> bytes:
    """Up to `size` bytes of a descendant's memory."""
    memory = os.open(f"/proc/{thread}/mem", os.O_RDONLY)
    try:
        return os.pread(memory, size, address)
    finally:
        os.close(memory)


def _kernel() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", os.uname().release)[:2]))
