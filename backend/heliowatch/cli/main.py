"""The `heliowatch` command. Commands import what they need when they run, so that `--help` is quick."""

import logging
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from heliowatch.cli import (
    analyze,
    check,
    classic,
    demo,
    export,
    import_files,
    init,
    inspect,
    levels,
    plan,
    probe,
    report,
    serve,
    simulate,
)
from heliowatch.errors import HeliowatchError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
command: Callable[..., None]
for command in (demo.demo, init.init, check.check, probe.probe, serve.serve, simulate.simulate):
    app.command(rich_help_panel="Running a plant")(command)
app.command("import", rich_help_panel="Past tests")(import_files.import_files)
for command in (
    inspect.inspect,
    analyze.analyze,
    levels.levels,
    classic.classic,
    export.export,
    report.report,
    plan.plan,
):
    app.command(rich_help_panel="Past tests")(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("heliowatch"))
        raise typer.Exit


@app.callback()
def _heliowatch(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Efficiency and thermal loss of a concentrating-solar receiver, with uncertainty."""


def configure_logging() -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    # It logs every failed attempt with a traceback; the supervisor reports an outage once.
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)


def main() -> None:
    configure_logging()
    try:
        app(prog_name="heliowatch")
    except HeliowatchError as error:
        print(error, file=sys.stderr)
        sys.exit(1)
