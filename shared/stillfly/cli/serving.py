"""`stillfly serve` and `stillfly health`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from stillfly.cli.running import WorkersOption
from stillfly.errors import InputError


def serve(
    services: Annotated[
        list[str] | None,
        typer.Argument(
            help="flight, models, campaign, reliability, optimizer or gateway. "
            "[default: all, or only the models of --model]"
        ),
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The gateway's port.")] = 8000,
    host: Annotated[
        str, typer.Option(help="The gateway's address; any but loopback needs STILLFLY_TOKEN.")
    ] = "127.0.0.1",
    workers: WorkersOption = None,
    models: Annotated[
        list[str] | None,
        typer.Option("--model", metavar="NAME=FILE.py:FUNCTION", help="Serve your own model."),
    ] = None,
) -> None:
    """Host services until stopped: on the embedded broker, or on STILLFLY_NATS_URL."""
    import asyncio

    from stillfly.hosting.serve import ServeOptions, host_services
    from stillfly.studies.function_file import FunctionFile

    functions = {}
    for text in models or ():
        name, equals, reference = text.partition("=")
        if not equals:
            raise InputError(f"expected NAME=FILE.py:FUNCTION, not {text!r}", file="--model")
        functions[name] = FunctionFile.parse(reference, Path())
    names = services or ([] if functions else None)
    asyncio.run(host_services(names, functions, workers, ServeOptions(host, port)))


def health() -> None:
    """Exit with 0 if a `serve` of this STILLFLY_HOME, on this host, has a broker that stores."""
    from stillfly.hosting.health import check
    from stillfly.settings import Settings

    check(Settings.from_environment().home)
    print("ok")
