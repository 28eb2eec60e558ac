"""The readable form of a trough field's runs."""

from collections.abc import Mapping, Sequence
from zoneinfo import ZoneInfo

from heliowatch.analysis.finished import LevelResult
from heliowatch.analysis.kpis import Reading
from heliowatch.analysis.repeatability import Repeatability
from heliowatch.analysis.stated_period import StatedPeriod
from heliowatch.cli.terminal import plus_minus, print_table
from heliowatch.clock import to_datetime
from heliowatch.plant.schema import Plant
from heliowatch_dashboard.numbers import MISSING, fixed, power_scale, with_uncertainty

_BUDGETED = {"thermal_power": "Thermal power", "efficiency": "Efficiency"}


def print_runs(
    plant: Plant, runs: Sequence[LevelResult], repeated: Repeatability, notes: Sequence[str], *, budget: bool
) -> None:
    print(f"{plant.name}: {len(runs)} valid run{'' if len(runs) == 1 else 's'}\n")
    if runs:
        _print_results(plant, {str(number): run for number, run in enumerate(runs, 1)}, budget)
        print(repeated.summary)
        for number, reason in repeated.outliers.items():
            print(f"Run {number} is an outlier. {reason}")
        if repeated.deviation is not None:
            print(
                f"Mean efficiency: {_percent(repeated.means['efficiency'])} %. "
                f"Standard deviation between runs: {100 * repeated.deviation:.2f} points."
            )
        _print_legend(plant)
    for note in notes:
        print(note)


def print_period(plant: Plant, period: StatedPeriod, notes: Sequence[str], *, budget: bool) -> None:
    print(f"{plant.name}: the stated period is {'not ' if period.why_not else ''}a valid run\n")
    _print_results(plant, {"1": period.result}, budget)
    missing = [f"{title}: {why}" for name, title in _BUDGETED.items() if (why := period.result.kpis[name].reason)]
    for line in (*missing, *period.why_not):
        print(line)
    _print_legend(plant)
    for note in notes:
        print(note)


def _print_legend(plant: Plant) -> None:
    print(f"Efficiency is based on {plant.solar_field.efficiency_basis.upper()}. ± is U95. {plant.uncertainty.note}")


def _percent(reading: Reading) -> str:
    return plus_minus(reading.value, reading.u, 100)


def _print_results(plant: Plant, runs: Mapping[str, LevelResult], budget: bool) -> None:
    zone = ZoneInfo(plant.site.timezone)
    decimals = {"ani": 0, "incidence": 1, "flow": 2, "t_in": 1, "t_out": 1, "wind": 1}
    print_table(
        ["#", "Start", "Minutes", "ANI\nW/m²", "Incidence\n°", "Flow\nkg/s", "In\n°C", "Out\n°C", "Wind\nm/s"],
        (
            [
                number,
                to_datetime(run.start - 1).astimezone(zone).isoformat(" "),
                fixed((run.end - run.start + 1) / 60, 1),
                *(fixed(run.conditions[name], places) for name, places in decimals.items()),
            ]
            for number, run in runs.items()
        ),
    )
    scale = power_scale(max(abs(run.kpis["thermal_power"].value or 0) for run in runs.values()))
    factors = {"thermal_power": scale.factor, "efficiency": 100.0}
    headings = [f"Thermal power\n{scale.unit}", "Systematic\nu", "Random\nu", "Efficiency\n%", "Systematic\nu"]
    rows = [
        [number, *(cell for name, factor in factors.items() for cell in _cells(run, name, factor))]
        for number, run in runs.items()
    ]
    parasitic = [run.kpis["parasitic_power"] for run in runs.values()]
    if measured := any(each.value is not None for each in parasitic):
        rows = [[*row, plus_minus(each.value, each.u, 1e-3)] for row, each in zip(rows, parasitic, strict=True)]
    print_table(["#", *headings, "Random\nu", *(["Parasitic\nkW"] if measured else [])], rows)
    for number, run in runs.items() if budget else ():
        for name, title in _BUDGETED.items():
            _print_budget(f"Run {number}, {title.lower()}", run, name)


def _cells(run: LevelResult, name: str, factor: float) -> list[str]:
    parts = (run.budgets[name].part(random=random) for random in (False, True))
    value = plus_minus(run.kpis[name].value, run.kpis[name].u, factor)
    return [value, *(MISSING if u is None else with_uncertainty(0, u * factor)[1] for u in parts)]


def _print_budget(title: str, run: LevelResult, name: str) -> None:
    if (value := run.kpis[name].value) and (lines := run.budgets[name].contributions):
        print_table(
            [title, "Kind", "u, % of the result", "Share, %"],
            (
                [line.source.label, line.source.kind, f"{100 * line.u / abs(value):.3f}", f"{100 * line.share:.1f}"]
                for line in lines
            ),
        )
