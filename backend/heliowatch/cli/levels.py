"""`heliowatch levels`: both methods from a table of ready-averaged levels, with no database."""

from pathlib import Path
from typing import Annotated

import typer

from heliowatch.cli.read_options import with_read_options
from heliowatch.cli.report import write_report
from heliowatch.clock import Clock
from heliowatch.errors import HeliowatchError
from heliowatch.importing.options import ReadOptions


@with_read_options
def levels(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Columns flow, t_in, t_out; also flux, t_amb, wind, t_wall.")
    ],
    plant: Annotated[str, typer.Option(metavar="FILE_OR_EXAMPLE", help="A plant file, or hpms2.")],
    min_ratio: Annotated[float | None, typer.Option(help="Least flux ratio of a pair.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, at full precision.")] = False,
    budget: Annotated[bool, typer.Option("--budget", help="Also print each level's uncertainty budgets.")] = False,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write an HTML report.")] = None,
    *,
    options: ReadOptions,
) -> None:
    """Give efficiency and loss by both methods from a table with one ready-averaged level in each row."""
    from heliowatch.analysis.finished import level_budgets
    from heliowatch.api import outcomes
    from heliowatch.cli.level_tables import print_levels
    from heliowatch.importing.level_table import read_levels
    from heliowatch.plant.loading import load_plant
    from heliowatch.storage.tests import Definition

    if min_ratio is not None and not 1.25 <= min_ratio <= 20:
        raise HeliowatchError(f"--min-ratio is from 1.25 to 20, not {min_ratio:g}.")
    configuration = load_plant(plant)
    configuration.require("tower", "A table of levels")
    rows, notes = read_levels(configuration, file, options)
    outcome = outcomes.of_table(configuration, Definition(file.name, table=rows, min_ratio=min_ratio))
    result = outcome.result(None, Clock().now(), checked=True)
    result.notes += notes
    if report:
        write_report(report, outcomes.report_of(result))
    if as_json:
        print(result.model_dump_json(indent=2))
        return
    found = outcome.assessment.findings
    budgets = [level_budgets(found.plant, found.levels, index) for index in range(len(rows))] if budget else []
    assert result.monte_carlo is not None
    remarks = [*result.warnings, *result.notes, result.monte_carlo.summary]
    print_levels(found.plant, outcome.assessment.levels, budgets, remarks, timed=False)
