"""How each quantity is shown: its unit, and a colour scale that depends on the plant alone, so that it never moves."""

import math
from dataclasses import dataclass

from plotly.colors import sample_colorscale

from heliowatch_dashboard import numbers
from heliowatch_dashboard.client import Json
from heliowatch_dashboard.numbers import Scale

# Neither palette comes near it, with or without colour blindness.
BEYOND = "#00e5ff"
_STEPS = 8


@dataclass(frozen=True)
class Kind:
    """`limited` names the margin whose limit applies. `usual_top` ends the scale of a quantity that has none."""

    title: str
    unit: str
    factor: float
    palette: str
    limited: str
    usual_top: float = 750

    @property
    def difference_unit(self) -> str:
        return {"°C": "K", "%": "points"}.get(self.unit, self.unit)


KINDS = {
    "peak_flux": Kind("Incident flux", "kW/m²", 1e-3, "Cividis", "peak_flux", 1200),
    "wall_temperature": Kind("Wall temperature", "°C", 1, "Inferno", "wall_temperature"),
    "film_temperature": Kind("Film temperature", "°C", 1, "Inferno", "film_temperature"),
    "allowable_flux": Kind("Flux over allowable", "%", 100, "Cividis", "allowable_flux", 120),
    "thermal_stress": Kind("Thermal stress", "MPa", 1e-6, "Cividis", "thermal_stress", 300),
    "freezing": Kind("Fluid temperature", "°C", 1, "Inferno", "freezing"),
    "reynolds": Kind("Reynolds number", "", 1, "Cividis", "reynolds", 100_000),
    "pressure_drop": Kind("Pressure drop", "bar", 1e-5, "Cividis", "pressure_drop", 25),
    "camera": Kind("IR camera", "°C", 1, "Inferno", "wall_temperature"),
}


@dataclass(frozen=True)
class Look:
    """In the unit shown."""

    kind: Kind
    low: float
    high: float
    limit: float | None
    upper: bool

    @classmethod
    def of(cls, name: str, geometry: Json) -> "Look":
        kind, bound = KINDS[name], geometry["limits"][KINDS[name].limited]
        limit = None if bound["limit"] is None else bound["limit"] * kind.factor
        top = limit if limit is not None and bound["upper"] else None
        if kind.unit != "°C":
            return cls(kind, 0, 1.2 * top if top else max(kind.usual_top, 2 * (limit or 0)), limit, bound["upper"])
        coldest, hottest = geometry["fluid_range_c"]
        low = 50 * math.floor(min(coldest, math.inf if limit is None else limit - 10) / 50)
        return cls(kind, low, 50 * math.ceil((top or hottest + 50) / 50 + 0.5), limit, bound["upper"])

    def colours(self) -> list[list[float | str]]:
        """The palette runs up to the limit, and what is beyond has one colour of its own."""
        edge = None if self.limit is None else (self.limit - self.low) / (self.high - self.low)
        start, end = (0.0, 1.0) if edge is None else (0.0, edge) if self.upper else (edge, 1.0)
        shades = sample_colorscale(self.kind.palette, _STEPS + 1)
        scale: list[list[float | str]] = [[start + (end - start) * n / _STEPS, shade] for n, shade in enumerate(shades)]
        scale[-1][0] = end
        if edge is None:
            return scale
        return [*scale, [edge, BEYOND], [1, BEYOND]] if self.upper else [[0, BEYOND], [edge, BEYOND], *scale]

    def colour_bar(self) -> Json:
        span = self.high - self.low
        unit = 10 ** math.floor(math.log10(span / 4))
        step = next(unit * multiple for multiple in (1, 2, 5, 10) if span / (unit * multiple) <= 5)
        marks = [n * step for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]
        ticks = {mark: f"{mark:g}" for mark in marks if self.limit is None or abs(mark - self.limit) > 0.15 * span}
        if self.limit is not None:
            ticks[self.limit] = f"<b>{self.limit:g}<br>limit</b>"
        return {
            "tickvals": list(ticks),
            "ticktext": list(ticks.values()),
            "tickfont": {"size": 11},
            "title": {"text": self.kind.unit, "side": "top", "font": {"size": 12}},
            "thickness": 10,
            "outlinewidth": 0,
            "xpad": 6,
        }

    def text(self, value: float, band: float | None) -> str:
        """Of a value in the API's unit."""
        if band is None:
            return f"{numbers.fixed(value * self.kind.factor, 0)} {self.kind.unit}"
        return numbers.inline({"value": value, "U95": band}, Scale(self.kind.unit, self.kind.factor))
