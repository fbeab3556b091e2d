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
            "[default: all; with --model and no --port or --host, only those models]"
        ),
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="The gateway's port. [default: 8000]")
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(
            help="The gateway's address; any but loopback needs STILLFLY_TOKEN. "
            "[default: 127.0.0.1]"
        ),
    ] = None,
    workers: WorkersOption = None,
    models: Annotated[
        list[str] | None,
        typer.Option("--model", metavar="NAME=FILE.py:FUNCTION", help="Serve your own model."),
    ] = None,
) -> None:
    """Host services until stopped: on the embedded broker, or on STILLFLY_NATS_URL."""
    import asyncio

    from stillfly import service
    from stillfly.hosting.serve import ServeOptions, host_services
    from stillfly.studies.function_file import FunctionFile

    functions = {}
    for text in models or ():
        name, equals, reference = text.partition("=")
        if not equals:
            raise InputError(f"expected NAME=FILE.py:FUNCTION, not {text!r}", file="--model")
        functions[name] = FunctionFile.parse(reference, Path())
    listens, known = port is not None or host is not None, service.services()
    if listens and services and all(name in known and not known[name].server for name in services):
        raise InputError(
            f"only the gateway listens: write `stillfly serve gateway {' '.join(services)}`",
            file="--host" if port is None else "--port",
        )
    names = services or ([] if functions and not listens else None)
    options = ServeOptions("127.0.0.1" if host is None else host, 8000 if port is None else port)
    asyncio.run(host_services(names, functions, workers, options))


def health() -> None:
    """Exit with 0 if a `serve` of this STILLFLY_HOME, on this host, has a broker that stores."""
    from stillfly.hosting.health import check
    from stillfly.settings import Settings

    check(Settings.from_environment().home)
    print("ok")
