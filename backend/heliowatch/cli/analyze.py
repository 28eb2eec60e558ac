"""`heliowatch analyze`: a tower's levels or a trough's runs from files, with no database."""

import json
import re
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from heliowatch.cli.read_options import MapOption, column_choices, with_read_options
from heliowatch.errors import HeliowatchError
from heliowatch.importing.options import ReadOptions

if TYPE_CHECKING:
    from heliowatch.analysis.finished import LevelResult
    from heliowatch.importing.for_plant import PlantFiles
    from heliowatch.plant.schema import Plant


@with_read_options
def analyze(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table with a column for each of the plant's tags.")],
    plant: Annotated[str, typer.Option(metavar="FILE_OR_EXAMPLE", help="A plant file, hpms2 or eurotrough.")],
    frames: Annotated[Path | None, typer.Option(metavar="DIR", help="IR frames, named by their time.")] = None,
    mapping: MapOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, at full precision.")] = False,
    budget: Annotated[bool, typer.Option("--budget", help="Also give each level's uncertainty budgets.")] = False,
    period: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="FROM TO", help="Of a trough: the results over this period, such as 14:10 14:25."),
    ] = None,
    *,
    options: ReadOptions,
) -> None:
    """Find a tower's steady levels or a trough's valid runs in a log, and give their efficiency."""
    from heliowatch.analysis.finished import analyse_levels, level_budgets, notes_on, search, why_no_level
    from heliowatch.analysis.load_slope import slope_origin
    from heliowatch.api.schemas.kpis import Budget, SteadyLevel
    from heliowatch.cli.level_tables import print_levels
    from heliowatch.importing.for_plant import read_for_plant
    from heliowatch.plant.loading import load_plant

    files = read_for_plant(load_plant(plant), file, frames, options, column_choices(mapping))
    if period:
        _analyze_period(files, period, as_json=as_json, budget=budget)
        return
    levels, rejected = search(files.plant, files.recording, files.first, files.last)
    results = analyse_levels(files.plant, levels)
    notes = [*([] if levels else why_no_level(files.plant, rejected)), *notes_on(files.plant, results), *files.notes]
    if files.plant.field:
        _show_runs(files.plant, results, notes, as_json=as_json, budget=budget)
        return
    budgets = [level_budgets(files.plant, levels, index) for index in range(len(levels))] if budget else []
    if not as_json:
        print_levels(files.plant, results, budgets, notes)
        return
    described = [SteadyLevel.of(result).model_dump(mode="json") for result in results]
    for level, its_budgets in zip(described, budgets, strict=False):
        level["budgets"] = {name: Budget.of(name, found).model_dump(mode="json") for name, found in its_budgets.items()}
    print(json.dumps({"levels": described, "load_slope_origin": slope_origin(files.plant), "notes": notes}, indent=2))


def _show_runs(plant: "Plant", runs: "list[LevelResult]", notes: list[str], *, as_json: bool, budget: bool) -> None:
    from heliowatch.analysis.repeatability import repeatability
    from heliowatch.api.schemas.runs import Repeatability, Run
    from heliowatch.cli.run_tables import print_runs

    repeated = repeatability(plant, runs)
    if not as_json:
        print_runs(plant, runs, repeated, notes, budget=budget)
        return
    levels = [Run.of(run, repeated.outliers.get(number)).model_dump(mode="json") for number, run in enumerate(runs, 1)]
    across = Repeatability.of(repeated).model_dump(mode="json")
    print(json.dumps({"levels": levels, "repeatability": across, "notes": notes}, indent=2))


def _analyze_period(files: "PlantFiles", period: tuple[str, str], *, as_json: bool, budget: bool) -> None:
    from heliowatch.analysis.finished import notes_on
    from heliowatch.analysis.stated_period import analyse_period
    from heliowatch.api.schemas.runs import Period, Run
    from heliowatch.cli.run_tables import print_period

    found = analyse_period(files.plant, files.recording, *(_moment(text, files) for text in period))
    notes = [*notes_on(files.plant, [found.result]), *files.notes]
    if not as_json:
        print_period(files.plant, found, notes, budget=budget)
        return
    levels = [] if found.why_not else [Run.of(found.result).model_dump(mode="json")]
    described = Period.stated(found, notes).model_dump(mode="json", exclude={"notes"})
    print(json.dumps({"levels": levels, "period": described, "notes": notes}, indent=2))


def _moment(text: str, files: "PlantFiles") -> int:
    """Without an offset it is in the plant's zone, and without a date on the log's first day."""
    zone = ZoneInfo(files.plant.site.timezone)
    first, last = (datetime.fromtimestamp(time, zone) for time in (files.first, files.last))
    whole = f"{first:%Y-%m-%d} {text.zfill(5)}" if re.fullmatch(r"\d\d?:\d\d|\d\d:\d\d:\d\d", text) else text
    try:
        moment = datetime.fromisoformat(whole)
    except ValueError:
        raise HeliowatchError(f"--period takes times such as 14:10 or 2016-07-01T14:10+02:00, not {text!r}.") from None
    moment = moment if moment.tzinfo else moment.replace(tzinfo=zone)
    if not files.first - 3600 <= (moment - first).total_seconds() + files.first <= files.last + 3600:
        raise HeliowatchError(f"{text} is outside the log, which runs from {first.isoformat()} to {last.isoformat()}.")
    return round(moment.timestamp())
