"""An acceptance test's result as a report, in the outline of Kearney 2011, section 7.1.3."""

from heliowatch.reports import charts, document
from heliowatch.reports.wording import Json


def render(result: Json) -> str:
    short, energy = result["short_test"], result["energy_test"]
    analysis = (short and short["analysis"]) or {"levels": [], "timeline": None, "exclusions": [], "coverage": []}
    largest_w = (
        max(filter(None, energy["series"]["measured"] + energy["series"]["projected"]), default=0) if energy else 0
    )
    shared = document.context(result, analysis["levels"], largest_w)
    power, runs = shared["power"], [run for run in short["runs"] if not run["left_out"]] if short else []
    scales = {"power": (f"Thermal power, {power['unit']}", power["factor"]), "efficiency": ("Efficiency, %", 100)}
    return document.templates.get_template("acceptance.html").render(
        analysis | result | shared,
        subject="Acceptance test",
        work={"unit": f"{power['unit']}h", "factor": power["factor"] / 3600},
        counting=runs,
        believed={each["name"]: each for each in analysis["coverage"]},
        power_chart=energy and charts.power_series(result, power),
        run_charts={
            name: charts.against_projection(
                [(run["number"], run[name]) for run in runs], shared["noun"].title(), *scale
            )
            for name, scale in scales.items()
        },
    )
