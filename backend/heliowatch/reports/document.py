"""A test's result as one self-contained HTML page. It is made from the result alone, in the form the API gives."""

from collections import defaultdict
from datetime import datetime
from functools import partial

import jinja2

from heliowatch.analysis.reasons import duration
from heliowatch.reports import calibrations, charts, wording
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
}
_MOST_PAIRS = 160

_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("heliowatch.reports"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {
    "number": wording.number,
    "places": wording.places,
    "plus_minus": wording.plus_minus,
    "some": wording.some,
    "duration": duration,
    "correction": calibrations.correction,
    "time": datetime.fromisoformat,
}


def render(result: Json) -> str:
    plant = result["configuration"]
    used = [level for level in result["levels"] if not level["excluded"]]
    largest_w = max((level["kpis"]["thermal_power"]["value"] or 0 for level in used), default=0)
    power: Json = {"unit": "MW", "factor": 1e-6} if largest_w >= 2e6 else {"unit": "kW", "factor": 1e-3}
    both = ("power_on", "semi_analytical")
    return _templates.get_template("report.html").render(
        result,
        plant=plant,
        used=used,
        groups=_groups(used),
        missing=_missing(used),
        checks=_closest_calls(result["monte_carlo"]["checks"]),
        methods=_METHODS,
        roles=_ROLES,
        records=calibrations.records_in_force(result),
        power=power,
        most_pairs=_MOST_PAIRS,
        clock=partial(wording.clock, zone=plant["site"]["timezone"]),
        efficiency_chart=charts.against_flux(used, "efficiency", both, "Efficiency, %", 100),
        loss_chart=charts.against_flux(used, "loss", list(_METHODS), f"Loss, {power['unit']}", power["factor"]),
        time_chart=charts.time_series(result),
    )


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
