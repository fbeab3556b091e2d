"""Runs the embedded nats-server, and stops it when its last user has gone.

Every user holds a shared lock on one file, which the system releases however that user ends.
This script waits for the exclusive lock. It also ends a server whose users have asked for a new
one. It is run by path, and imports nothing of Stillfly.
"""

from __future__ import annotations

import contextlib
import ctypes
import fcntl
import os
import signal
import subprocess
import sys
import threading


def die_with_parent() -> None:
    """Ask Linux to kill this process when its parent ends. Other systems cannot."""
    set_parent_death_signal = 1
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)


def main(binary: str, config: str, users_lock: str, address: str, alive: int) -> None:
    # The server shares the lock on `alive`, so no second one can open the store while it lives.
    server = subprocess.Popen([binary, "-c", config], pass_fds=[alive], preexec_fn=die_with_parent)
    users = os.open(users_lock, os.O_RDWR)

    def stop_when_unused() -> None:
        fcntl.flock(users, fcntl.LOCK_EX)
        with contextlib.suppress(OSError):
            os.unlink(address)
        server.send_signal(signal.SIGINT)
        threading.Event().wait(20)
        server.kill()

    def end_when_asked() -> None:
        while not os.path.exists(os.path.join(os.path.dirname(config), "restart")):
            threading.Event().wait(0.25)
        # Not a clean stop, in which a server that failed a write would save what it believes.
        server.kill()

    for watch in (stop_when_unused, end_when_asked):
        threading.Thread(target=watch, daemon=True).start()
    server.wait()
    os.close(alive)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], sys.argv[3], sys.argv[4], int(sys.argv[5]))
