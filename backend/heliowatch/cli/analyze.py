"""`heliowatch analyze`: steady levels and both methods from files, with no database."""

import json
from pathlib import Path
from typing import Annotated

import typer

from heliowatch.cli.read_options import MapOption, column_choices, with_read_options
from heliowatch.importing.options import ReadOptions


@with_read_options
def analyze(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table with a column for each of the plant's tags.")],
    plant: Annotated[str, typer.Option(metavar="FILE_OR_EXAMPLE", help="A plant file, or hpms2.")],
    frames: Annotated[Path | None, typer.Option(metavar="DIR", help="IR frames, named by their time.")] = None,
    mapping: MapOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, at full precision.")] = False,
    budget: Annotated[bool, typer.Option("--budget", help="Also give each level's uncertainty budgets.")] = False,
    *,
    options: ReadOptions,
) -> None:
    """Find the steady levels in a log, and give efficiency and loss by both methods."""
    from heliowatch.analysis.finished import analyse_levels, left_out_notes, level_budgets, search
    from heliowatch.analysis.load_slope import slope_origin
    from heliowatch.analysis.reasons import duration
    from heliowatch.api.schemas.kpis import Budget, SteadyLevel
    from heliowatch.cli.level_tables import print_levels
    from heliowatch.importing.for_plant import read_for_plant
    from heliowatch.plant.loading import load_plant

    files = read_for_plant(load_plant(plant), file, frames, options, column_choices(mapping))
    levels, rejected = search(files.plant, files.recording, files.first, files.last)
    results = analyse_levels(files.plant, levels)
    budgets = [level_budgets(files.plant, levels, index) for index in range(len(levels))] if budget else []
    notes = left_out_notes(results)
    if not levels:
        notes.append(f"No period of {duration(files.plant.steady.duration_s)} was steady.")
        notes += [f"For {duration(seconds)}: {reason}" for reason, seconds in rejected.most_common(3)]
    notes += files.notes
    if not as_json:
        print_levels(files.plant, results, budgets, notes)
        return
    described = [SteadyLevel.of(result).model_dump(mode="json") for result in results]
    for level, its_budgets in zip(described, budgets, strict=False):
        level["budgets"] = {name: Budget.of(name, found).model_dump(mode="json") for name, found in its_budgets.items()}
    print(json.dumps({"levels": described, "load_slope_origin": slope_origin(files.plant), "notes": notes}, indent=2))
