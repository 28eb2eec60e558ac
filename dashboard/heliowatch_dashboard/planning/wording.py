"""A plan's numbers as text, the same on the page and in the terminal."""

import math
from dataclasses import dataclass

from heliowatch_dashboard.client import Json
from heliowatch_dashboard.numbers import MISSING, PERCENT, Scale, fixed, power_scale, with_uncertainty

METHODS = {"power_on": "Power-on", "power_on_corrected": "Load-corrected", "semi_analytical": "Semi-analytical"}
GAINS_SHOWN = 4
LEGEND = "Every ± is U95. “All independent” is the power-on U95 if no error were shared between levels."


@dataclass(frozen=True)
class Column:
    title: str
    unit: str
    cells: list[str]


def conditions(plan: Json) -> str:
    value = {name: condition["value"] for name, condition in plan["conditions"].items()}
    peak = "uniform flux" if value["peak_to_mean"] == 1 else f"peak flux {value['peak_to_mean']:g} times the mean"
    return f"{value['t_in']:g} → {value['t_out']:g} °C, air {value['t_amb']:g} °C, wind {value['wind']:g} m/s, {peak}"


def flux_range(plan: Json) -> str:
    low, high = (f"{end['value'] / 1e3:g} kW/m², set by {end['label']}" for end in ends(plan))
    return f"The flux can run from {low}, to {high}."


def ends(plan: Json) -> tuple[Json, Json]:
    return plan["lowest_flux"], plan["highest_flux"]


def placement(plan: Json) -> str | None:
    placed = plan["placement"]
    if placed["U95"] is None or placed["U95_evenly_spaced"] is None:
        return None
    scale = power_scale(placed["U95"])
    here, even = (
        fixed(placed[key] * scale.factor, _decimals(placed["U95"] * scale.factor))
        for key in ("U95", "U95_evenly_spaced")
    )
    pairs = f"{placed['pairs']} pair{'' if placed['pairs'] == 1 else 's'}"
    return (
        f"With {pairs}, the instruments give the power-on loss ± {here} {scale.unit} before its model term; "
        f"evenly spaced levels would give ± {even} {scale.unit}."
    )


def operation_columns(plan: Json) -> list[Column]:
    levels = plan["levels"]

    def expected(name: str) -> list[float]:
        return [level["expected"][name]["value"] for level in levels]

    flow_decimals = 1 if max(expected("flow")) >= 20 else 2
    return [
        Column("Level", "", [str(level["number"]) for level in levels]),
        Column("Flux", "kW/m²", [f"{flux / 1e3:g}" for flux in expected("flux")]),
        Column("Flow", "kg/s", [fixed(flow, flow_decimals) for flow in expected("flow")]),
        Column("Hottest wall", "°C", [fixed(t_c, 0) for t_c in expected("max_wall")]),
        Column("Hottest film", "°C", [fixed(t_c, 0) for t_c in expected("max_film")]),
        Column("Pairs", "", [str(len(level["paired_with"])) for level in levels]),
    ]


def result_columns(plan: Json, result: str) -> list[Column]:
    """`result` is "efficiency" or "loss"."""
    levels = plan["levels"]
    scale = PERCENT if result == "efficiency" else power_scale(levels[-1]["expected"]["loss"]["value"])
    unit = f"{result}, {scale.unit}"

    def cell(quantity: Json) -> str:
        if quantity["value"] is None:
            return MISSING
        return " ± ".join(with_uncertainty(quantity["value"] * scale.factor, quantity["U95"] * scale.factor))

    def unshared(u95: float | None) -> str:
        return MISSING if u95 is None else f"± {with_uncertainty(0, u95 * scale.factor)[1]}"

    published, *others = (
        Column(title, unit, [cell(level["kpis"][f"{result}_{method}"]) for level in levels])
        for method, title in METHODS.items()
    )
    independent = [unshared(level["U95_independent"][f"{result}_power_on"]) for level in levels]
    return [published, Column("All independent", scale.unit, independent), *others]


def scale_of(improvements: Json) -> Scale:
    return Scale("points", 100) if improvements["unit"] == "1" else power_scale(improvements["U95"])


def u95(improvements: Json, value: float | None) -> str:
    """To the third digit of the present U95, since gains of a few percent are to be told apart."""
    factor = scale_of(improvements).factor
    return fixed(value and value * factor, _decimals(improvements["U95"] * factor))


def gain_cells(improvements: Json, gain: Json) -> list[str]:
    share = "<1" if gain["share"] < 0.005 else fixed(100 * gain["share"], 0)
    return [gain["label"], share, u95(improvements, gain["U95_halved"]), u95(improvements, gain["U95_perfect"])]


def as_stated(improvements: Json) -> str | None:
    """None unless a what-if changes this result."""
    before = improvements["U95_as_stated"]
    if before is None or u95(improvements, before) == u95(improvements, improvements["U95"]):
        return None
    return f"Without the what-if, U95 is {u95(improvements, before)} {scale_of(improvements).unit}."


def _decimals(value: float) -> int:
    return max(0, 2 - math.floor(math.log10(value))) if value > 0 else 2
