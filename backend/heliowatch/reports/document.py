"""A test's result as one self-contained HTML page. It is made from the result alone, in the form the API gives."""

from collections import defaultdict
from datetime import datetime
from functools import partial

import jinja2

from heliowatch.analysis.reasons import duration
from heliowatch.physics.fluids import FLUIDS
from heliowatch.reports import calibrations, charts, run_budgets, wording
from heliowatch.reports.wording import Json

_METHODS = {"power_on": "Power-on", "power_on_corrected": "Load-corrected", "semi_analytical": "Semi-analytical"}
_ROLES = {
    "flow": "Flow",
    "t_in": "Inlet temperature",
    "t_out": "Outlet temperature",
    "t_wall": "Wall temperature",
    "flux": "Flux",
    "dni": "Direct normal irradiance",
    "t_amb": "Air temperature",
    "wind": "Wind speed",
    "incidence": "Incidence angle",
    "tracking": "Aperture that is tracking",
    "parasitic": "Parasitic power",
}
_TITLES = {"thermal_power": "Thermal power", "efficiency": "Efficiency"} | {
    f"{quantity}_{method}": f"{title} {quantity}"
    for method, title in _METHODS.items()
    for quantity in ("efficiency", "loss")
}
_MOST_PAIRS = 160

templates = jinja2.Environment(
    loader=jinja2.PackageLoader("heliowatch.reports"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters |= {
    "number": wording.number,
    "places": wording.places,
    "plus_minus": wording.plus_minus,
    "significant": wording.significant,
    "share": wording.share,
    "some": wording.some,
    "parameters": run_budgets.parameters,
    "minutes": run_budgets.minutes,
    "duration": duration,
    "correction": calibrations.correction,
    "time": datetime.fromisoformat,
}


def render(result: Json) -> str:
    shared = context(result, result["levels"])
    used, power = shared["used"], shared["power"]
    if shared["trough"]:
        own: Json = {"subject": "Solar field test", "efficiency_chart": charts.against_ani(used)}
    else:
        both, loss_title = ("power_on", "semi_analytical"), f"Loss, {power['unit']}"
        own = {
            "subject": "Receiver efficiency test",
            "groups": _groups(used),
            "missing": _missing(used),
            "methods": _METHODS,
            "efficiency_chart": charts.against_flux(used, "efficiency", both, "Efficiency, %", 100),
            "loss_chart": charts.against_flux(used, "loss", list(_METHODS), loss_title, power["factor"]),
        }
    return templates.get_template("report.html").render(
        result | shared | own,
        checks=_closest_calls(result["monte_carlo"]["checks"]),
        titles=_TITLES,
        most_pairs=_MOST_PAIRS,
        time_chart=charts.time_series(result),
    )


def context(result: Json, levels: list[Json], largest_w: float = 0) -> Json:
    """What the templates of every kind of report draw on."""
    plant, used = result["configuration"], [level for level in levels if not level["excluded"]]
    largest_w = max([largest_w, *(level["kpis"]["thermal_power"]["value"] or 0 for level in used)])
    fluid, trough = plant["loop"]["fluid"], plant["kind"] == "trough"
    return {
        "plant": plant,
        "trough": trough,
        "noun": "run" if trough else "level",
        "used": used,
        "fluid_name": FLUIDS[fluid].name if isinstance(fluid, str) else fluid["name"],
        "roles": _ROLES,
        "records": calibrations.records_in_force(result),
        "power": {"unit": "MW", "factor": 1e-6} if largest_w >= 2e6 else {"unit": "kW", "factor": 1e-3},
        "clock": partial(wording.clock, zone=plant["site"]["timezone"]),
    }


def _groups(levels: list[Json]) -> list[Json]:
    """Each group's levels, and its lightest and heaviest load."""
    members = defaultdict(list)
    for level in sorted(levels, key=lambda level: level["kpis"]["thermal_power"]["value"] or 0):
        members[level["group"]].append(level)
    return [
        {"number": number, "levels": found, "ends": found[:1] + found[1:][-1:]}
        for number, found in sorted(members.items())
    ]


def _missing(levels: list[Json]) -> list[str]:
    affected = defaultdict(list)
    for level in levels:
        first_method = {level["kpis"][f"efficiency_{method}"]["reason"]: method for method in reversed(_METHODS)}
        for reason, method in first_method.items():
            if reason:
                affected[_METHODS[method], reason].append(level["number"])
    return [f"{title}, level {wording.some(numbers)}: {reason}" for (title, reason), numbers in affected.items()]


def _closest_calls(checks: list[Json]) -> list[Json]:
    """Every check that failed, and for each result the one that came nearest to failing."""
    nearest = {each["kpi"]: each for each in sorted(checks, key=lambda each: each["difference"] / each["tolerance"])}
    shown = [each for each in checks if each["verdict"] == "refuted" or each is nearest[each["kpi"]]]
    return sorted(shown, key=lambda each: each["kpi"])
