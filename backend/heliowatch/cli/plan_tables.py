"""The readable form of a plan."""

from collections.abc import Mapping

from heliowatch.cli.terminal import print_table
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.planning import wording


def print_plan(plant_name: str, plan: Json, what_if: Mapping[str, float]) -> None:
    print(f"{plant_name}: {wording.conditions(plan)}")
    if what_if:
        print(f"What if {', '.join(f'{key} = {value:g}' for key, value in what_if.items())}")
    print(wording.flux_range(plan), end="\n\n")
    number, *_ = operation = wording.operation_columns(plan)
    for columns in (operation, *([number, *wording.result_columns(plan, result)] for result in ("efficiency", "loss"))):
        headings = [f"{column.title}\n{column.unit}" for column in columns]
        print_table(headings, zip(*(column.cells for column in columns), strict=True))
    print(wording.LEGEND, *filter(None, [wording.placement(plan)]), sep="\n", end="\n\n")
    for method, title in wording.METHODS.items():
        _print_improvements(plan, method, title)
    for caution in plan["cautions"]:
        print(f"Caution: {caution}")
    print(*plan["assumptions"], sep="\n")


def _print_improvements(plan: Json, method: str, title: str) -> None:
    for result in ("efficiency", "loss"):
        found = plan["improvements"][f"{result}_{method}"]
        if found["U95"] is None:
            print(f"{title}: {found['advice']}\n")
            return
        print(f"{title} {result}. {found['advice']}", *filter(None, [wording.as_stated(found)]))
        scale = wording.scale_of(found)
        print_table(
            ["Mean over the levels", "Share, %", f"U95 if halved, {scale.unit}", f"If perfect, {scale.unit}"],
            (wording.gain_cells(found, gain) for gain in found["ranking"][: wording.GAINS_SHOWN]),
        )
