"""The readable form of a test's levels."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from zoneinfo import ZoneInfo

from heliowatch.analysis.evaluation import Budget
from heliowatch.analysis.finished import LevelResult
from heliowatch.analysis.kpis import KPIS, methods_agree
from heliowatch.analysis.load_slope import slope_origin
from heliowatch.cli.terminal import plus_minus, print_table
from heliowatch.clock import to_datetime
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch.plant.schema import Plant
from heliowatch_dashboard.numbers import MISSING, fixed, power_scale

_METHODS = {"power_on": "Power-on", "power_on_corrected": "Load-corrected", "semi_analytical": "Semi-analytical"}


def print_levels(
    plant: Plant,
    levels: Sequence[LevelResult],
    budgets: Sequence[Mapping[str, Budget]],
    notes: Sequence[str],
    *,
    timed: bool = True,
) -> None:
    print(f"{plant.name}: {len(levels)} steady level{'' if len(levels) == 1 else 's'}\n")
    if levels:
        _print_conditions(plant, levels, timed)
        _print_results(levels)
        for number, its_budgets in enumerate(budgets, 1):
            _print_budgets(number, its_budgets)
        print(f"± is U95. {plant.uncertainty.note}")
        print('"All independent" is the power-on U95 if no error were shared between levels.')
        if origin := slope_origin(plant):
            print(f"The load correction's slope is from the {origin}.")
    for note in (*_why_missing(levels), *notes):
        print(note)


def _print_conditions(plant: Plant, levels: Sequence[LevelResult], timed: bool) -> None:
    zone = ZoneInfo(plant.site.timezone)
    rows = []
    for number, level in enumerate(levels, 1):
        mean = level.conditions
        start = to_datetime(level.start).astimezone(zone).isoformat(" ")
        rows.append(
            [
                str(number),
                *([start, fixed((level.end - level.start) / 60, 1)] if timed else []),
                str(level.group),
                str(len(level.paired_with)),
                fixed(mean["flux"] and mean["flux"] / 1e3, 0),
                fixed(mean["flow"], 2),
                *(fixed(mean[name], 1) for name in ("t_in", "t_out", "wind")),
            ]
        )
    headings = ["Group", "Pairs", "Radiometers\nkW/m²", "Flow\nkg/s", "In\n°C", "Out\n°C"]
    print_table(["#", *(["Start", "Minutes"] if timed else []), *headings, "Wind\nm/s"], rows)


def _print_results(levels: Sequence[LevelResult]) -> None:
    scale = power_scale(max(level.kpis["thermal_power"].value or 0 for level in levels))

    def cell(level: LevelResult, name: str) -> str:
        return plus_minus(level.kpis[name].value, level.kpis[name].u, 100 if KPIS[name].unit == "1" else scale.factor)

    def unshared(level: LevelResult) -> str:
        u = level.u_independent["efficiency_power_on"]
        return MISSING if u is None else f"± {100 * COVERAGE_FACTOR * u:.1f}"

    verdicts = {True: "yes", False: "NO", None: MISSING}
    print_table(
        [
            "#",
            f"Thermal power\n{scale.unit}",
            *(f"{title}\nloss, {scale.unit}" for title in _METHODS.values()),
            "Methods\nagree",
        ],
        (
            [
                str(number),
                *(cell(level, name) for name in ("thermal_power", *(f"loss_{method}" for method in _METHODS))),
                verdicts[methods_agree(level.kpis["loss_difference"])],
            ]
            for number, level in enumerate(levels, 1)
        ),
    )
    print_table(
        ["#", *(f"{title}\nefficiency, %" for title in _METHODS.values()), "All independent\n%"],
        (
            [str(number), *(cell(level, f"efficiency_{method}") for method in _METHODS), unshared(level)]
            for number, level in enumerate(levels, 1)
        ),
    )


def _print_budgets(number: int, budgets: Mapping[str, Budget]) -> None:
    for method, title in _METHODS.items():
        if lines := budgets[f"efficiency_{method}"].contributions:
            print_table(
                [f"Level {number}, {title.lower()} efficiency", "u, points", "Share, %"],
                ([line.source.label, f"{100 * line.u:.3f}", f"{100 * line.share:.1f}"] for line in lines),
            )


def _why_missing(levels: Sequence[LevelResult]) -> list[str]:
    affected = defaultdict(list)
    for number, level in enumerate(levels, 1):
        given = set()
        for method, title in _METHODS.items():
            if (reason := level.kpis[f"efficiency_{method}"].reason) and reason not in given:
                given.add(reason)
                affected[title, reason].append(str(number))
    return [f"{title}, level {', '.join(numbers)}: {reason}" for (title, reason), numbers in affected.items()]
