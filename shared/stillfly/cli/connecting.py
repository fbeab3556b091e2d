"""What the commands for a server share: their options, the client, and the study to send."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from stillfly.cli.terminal import printable

if TYPE_CHECKING:
    from stillfly.client import Client
    from stillfly.studies.loader import LoadedStudy

Server = Annotated[
    str | None,
    typer.Option(
        metavar="URL", help="The server. Default: STILLFLY_SERVER, or the one on this machine."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def connect(server: str | None) -> Client:
    from stillfly.client import Client

    return Client(server)


def load_to_send(study: str, settings: list[str] | None) -> LoadedStudy:
    """The server never sees the study's files, so what reading them had to say is said here."""
    from stillfly.client import load_for_server
    from stillfly.studies.loader import parse_overrides

    loaded = load_for_server(study, parse_overrides(settings or []))
    for warning in loaded.findings.warnings:
        warn(warning)
    return loaded


def warn(text: str) -> None:
    print(f"Warning: {printable(text)}", file=sys.stderr)
