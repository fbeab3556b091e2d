"""The commands of `stillfly`. Each imports what it needs, so that `--help` is quick."""

from __future__ import annotations

import os

import typer

from stillfly.cli import authoring, remote, running, serving

app = typer.Typer(
    help="Does this aircraft still fly when parts fail, how likely is that, and which design "
    "does better? Try: stillfly run king-air",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (
    running.run,
    authoring.examples,
    authoring.new,
    authoring.validate,
    serving.serve,
    serving.health,
):
    app.command()(command)
app.add_typer(remote.app)


def _show_version(asked: bool) -> None:
    if asked:
        import stillfly

        print(stillfly.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Print the version."
    ),
) -> None:
    # This process does no arithmetic, and starting BLAS's threads takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
