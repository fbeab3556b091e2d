"""Settings from the environment. Each secret may instead be in a file named by NAME_FILE."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from stillfly.errors import InputError, under
from stillfly.language.units import split_quantity, to_number


@dataclass(frozen=True)
class Settings:
    home: Path
    nats_urls: tuple[str, ...] = ()
    nats_token: str | None = field(default=None, repr=False)
    nats_user: str | None = None
    nats_password: str | None = field(default=None, repr=False)
    nats_ca: str | None = None
    nats_cert: str | None = None
    nats_key: str | None = None
    # None is 3 on a cluster, and otherwise 1.
    replicas: int | None = None
    token: str | None = field(default=None, repr=False)
    worker_wait_s: float = 60
    drain_s: float = 25
    # None leaves the limit to the model, or else to the default.
    task_time_limit_s: float | None = None
    task_memory_limit_mb: float | None = None

    @classmethod
    def from_environment(cls) -> Self:
        data = Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share")
        urls = (secret("STILLFLY_NATS_URL") or "").split(",")
        replicas = os.environ.get("STILLFLY_REPLICAS")
        if replicas and replicas not in ("1", "3", "5"):
            raise InputError(f"must be 1, 3 or 5, not {replicas!r}", ("STILLFLY_REPLICAS",))
        return cls(
            home=Path(os.environ.get("STILLFLY_HOME") or data / "stillfly").expanduser().absolute(),
            nats_urls=tuple(url.strip() for url in urls if url.strip()),
            nats_token=secret("STILLFLY_NATS_TOKEN"),
            nats_user=secret("STILLFLY_NATS_USER"),
            nats_password=secret("STILLFLY_NATS_PASSWORD"),
            nats_ca=_file("STILLFLY_NATS_CA"),
            nats_cert=_file("STILLFLY_NATS_CERT"),
            nats_key=_file("STILLFLY_NATS_KEY"),
            replicas=int(replicas) if replicas else None,
            token=secret("STILLFLY_TOKEN"),
            worker_wait_s=_seconds("STILLFLY_WORKER_WAIT") or cls.worker_wait_s,
            drain_s=_seconds("STILLFLY_DRAIN") or cls.drain_s,
            task_time_limit_s=_seconds("STILLFLY_TASK_TIME_LIMIT"),
            task_memory_limit_mb=_megabytes("STILLFLY_TASK_MEMORY_LIMIT"),
        )


def secret(name: str) -> str | None:
    """The variable `name`, or the content of the file that `name`_FILE names."""
    if not (file := _file(f"{name}_FILE")):
        return os.environ.get(name) or None
    # An empty file must not quietly turn a token off.
    if not (content := Path(file).read_text(errors="replace").strip()):
        raise InputError(f"the file {file!r} is empty", (f"{name}_FILE",))
    return content


def _file(name: str) -> str | None:
    file = os.environ.get(name) or None
    if file and not (os.path.isfile(file) and os.access(file, os.R_OK)):
        raise InputError(f"cannot read the file {file!r}", (name,))
    return file


def _seconds(name: str) -> float | None:
    text = os.environ.get(name)
    with under(name):
        seconds = to_number(text, "s") if text else None
    if seconds is not None and seconds <= 0:
        raise InputError("must be above 0", (name,))
    return seconds


def _megabytes(name: str) -> float | None:
    if not (text := os.environ.get(name)):
        return None
    sizes = {"": 1, "MB": 1, "GB": 1000}
    with under(name):
        number, unit = split_quantity(text)
    if unit not in sizes or number <= 0:
        raise InputError(f"expected a size such as '500 MB' or '4 GB', not {text!r}", (name,))
    return number * sizes[unit]
