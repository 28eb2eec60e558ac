"""The `heliowatch` command. Commands import what they need when they run, so that `--help` is quick."""

import sys
from collections.abc import Callable
from typing import Annotated

import typer

from heliowatch.cli import (
    accept,
    accounts,
    analyze,
    backup,
    check,
    classic,
    demo,
    export,
    import_files,
    init,
    inspect,
    levels,
    migrate,
    plan,
    probe,
    report,
    retention,
    serve,
    simulate,
)
from heliowatch.cli.garbage import spare_start_and_exit
from heliowatch.cli.logs import configure_logging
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
    accept.accept,
    plan.plan,
):
    app.command(rich_help_panel="Past tests")(command)
for command in (migrate.migrate, backup.backup, backup.restore, retention.retention):
    app.command(rich_help_panel="Administration")(command)
app.add_typer(accounts.users, name="user", rich_help_panel="Administration")
app.add_typer(accounts.tokens, name="token", rich_help_panel="Administration")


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


def main() -> None:
    spare_start_and_exit()
    configure_logging()
    try:
        app(prog_name="heliowatch")
    except HeliowatchError as error:
        print(error, file=sys.stderr)
        sys.exit(1)
