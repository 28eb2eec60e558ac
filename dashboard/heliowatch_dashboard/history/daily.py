"""Daily energy and efficiency, as bars and as a table."""

from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.numbers import Scale
from heliowatch_dashboard.still import still
from heliowatch_dashboard.theme import Theme

MOST_DAYS = 366
# Each efficiency's name in the legend, its heading in the table, and its colour in the theme.
_EFFICIENCIES = {
    "efficiency_power_on": ("Power-on", "Efficiency, power-on", "power_on"),
    "efficiency_semi_analytical": ("Semi-analytical", "Efficiency, semi-analytical", "semi_analytical"),
    "efficiency": ("Efficiency", "Efficiency", "power_on"),
}
# The energies that a table gives beside the thermal one, if any day has them.
_FURTHER = {"incident_power": "Incident energy", "parasitic_power": "Parasitic energy"}
NAMES = {
    "tower": "thermal_power,efficiency_power_on,efficiency_semi_analytical",
    "trough": "thermal_power,efficiency,incident_power,parasitic_power",
}
_MOST_ERROR_BARS = 62


def _energy(day: Json, name: str = "thermal_power") -> Json:
    quantity: Json = day["energies"][name]
    return quantity


def _energy_scale(days: Sequence[Json], name: str = "thermal_power") -> Scale:
    largest_j = max(abs(_energy(day, name)["value"] or 0) for day in days)
    return Scale("MWh", 1 / 3.6e9) if largest_j >= 2 * 3.6e9 else Scale("kWh", 1 / 3.6e6)


def _percent(share: float) -> str:
    """Neither a little nor nearly all is rounded away."""
    return "<1 %" if 0 < share < 0.01 else f"{int(100 * share + 1e-6)} %"


def figure(days: Sequence[Json], theme: Theme) -> Json:
    def points(quantities: list[Json], scale: Scale, colour: str) -> Json:
        y, band = ([None if q[key] is None else q[key] * scale.factor for q in quantities] for key in ("value", "U95"))
        error = {"array": band, "color": colour, "thickness": 1, "width": 3 if len(days) <= _MOST_ERROR_BARS else 0}
        texts = [numbers.inline(quantity, scale) for quantity in quantities]
        return {"x": dates, "y": y, "error_y": error, "hovertext": texts, "hovertemplate": "%{hovertext}"}

    dates, scale = [day["date"] for day in days], _energy_scale(days)
    bars: Json = {"type": "bar", "name": "Thermal energy", "yaxis": "y2", "marker": {"color": theme.steady}}
    bars |= {"width": 0.6, "offset": -0.3}
    data = [points([_energy(day) for day in days], scale, theme.text) | bars]
    for method in days[0]["efficiencies"]:
        name, colour = _EFFICIENCIES[method][0], getattr(theme, _EFFICIENCIES[method][2])
        dots = {"name": name, "mode": "markers", "offsetgroup": method, "marker": {"color": colour, "size": 7}}
        data.append(points([day["efficiencies"][method] for day in days], numbers.PERCENT, colour) | dots)
    # Grouped markers would pull the axis down to zero, as bars do.
    known = [q for day in days for q in day["efficiencies"].values() if q["value"] is not None]
    ends = [100 * (q["value"] + sign * 1.2 * q["U95"]) for q in known for sign in (-1, 1)] or [0, 100]
    margin = max(0.5, (5 - len(days)) / 2)
    layout = theme.layout(
        margin={"l": 72, "r": 12, "t": 28, "b": 28},
        hovermode="x unified",
        hoversubplots="axis",
        scattermode="group",
        scattergap=0.7,
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": {"color": theme.text}},
        xaxis=theme.axis(type="category", anchor="y2", fixedrange=True, showgrid=False, nticks=7, tickangle=0)
        | {"range": [-margin, len(days) - 1 + margin]},
        yaxis=theme.axis(title={"text": "Efficiency, %"}, domain=[0.56, 1])
        | {"fixedrange": True, "range": [min(ends), max(ends)]},
        yaxis2=theme.axis(title={"text": f"Energy, {scale.unit}"}, domain=[0, 0.48])
        | {"fixedrange": True, "rangemode": "tozero"},
    )
    return {"data": data, "layout": layout}


def _basis(efficiency: Json) -> str:
    """Circulation in the dark loses heat, so the seconds with an efficiency can deliver more than the day's net."""
    hours, share = f"in {efficiency['covered_s'] / 3600:.3g} h", efficiency["energy_share"]
    return hours if share is None or share > 1 else f"{hours}, {_percent(share)} of the energy"


def table(days: Sequence[Json]) -> Component:
    """The newest day first. Days with no data at all are left out."""
    further = [name for name in _FURTHER if any(day["energies"].get(name, {}).get("value") for day in days)]
    scales = {name: _energy_scale(days, name) for name in ("thermal_power", *further)}

    def cell(quantity: Json, scale: Scale, basis: str) -> Component:
        note = [] if quantity["value"] is None else [html.Span(basis, className="footnote basis")]
        return html.Td([numbers.inline(quantity, scale), *note], className="number", title=quantity["reason"])

    def row(day: Json) -> Component:
        energies = [(_energy(day, name), scale) for name, scale in scales.items()]
        return html.Tr(
            [
                html.Td(day["date"]),
                html.Td(_percent(day["coverage"]), className="number"),
                *(cell(q, scale, f"in {q['covered_s'] / 3600:.3g} h") for q, scale in energies),
                *(cell(q, numbers.PERCENT, _basis(q)) for q in day["efficiencies"].values()),
            ]
        )

    titles = ["Data", "Net thermal energy", *(_FURTHER[name] for name in further)]
    titles += [_EFFICIENCIES[name][1] for name in days[0]["efficiencies"]]
    heading = html.Tr([html.Th("Day"), *(html.Th(title, className="number") for title in titles)])
    rows = [row(day) for day in reversed(days) if day["coverage"]]
    return still(html.Table([html.Thead(heading), html.Tbody(rows)], className="data"))
