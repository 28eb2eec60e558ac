"""A trough run's budget by parameter, as in Tables 6-1 and 6-3 of Kearney 2011."""

import math
from dataclasses import dataclass
from datetime import datetime

from heliowatch.reports.wording import Json


@dataclass(frozen=True)
class _Kind:
    """`sources` and `scatters` name its systematic and its random errors."""

    label: str
    unit: str
    sources: tuple[str, ...]
    scatters: tuple[str, ...] = ()
    proportional: bool = True


_KINDS = {
    "flow": _Kind("Mass flow", "kg/s", ("flow", "flow_per_level", "density"), ("flow_scatter",)),
    "heat_capacity": _Kind("Mean heat capacity", "kJ/kg/K", ("heat_capacity",), ("heat_capacity_scatter",)),
    "t_out": _Kind("Outlet temperature", "°C", ("t_out",), ("t_out_scatter",), proportional=False),
    "t_in": _Kind("Inlet temperature", "°C", ("t_in",), ("t_in_scatter",), proportional=False),
    "dni": _Kind("Direct normal irradiance", "W/m²", ("dni",), ("incident_scatter",)),
    "incidence": _Kind("Incidence angle", "°", ("incidence",), proportional=False),
    "aperture": _Kind("Aperture tracking", "m²", ("area",)),
}


@dataclass(frozen=True)
class Parameter:
    """`b` and `s` are its systematic and random standard uncertainty, and the last two what they give the result."""

    label: str
    unit: str
    value: float | None
    b: float | None
    s: float | None
    sensitivity: float | None
    systematic: float
    random: float


def parameters(run: Json, name: str) -> list[Parameter]:
    """Sensitivities are without their sign. Any source that belongs to no parameter has a row of its own."""
    lines, result = {line["source"]: line for line in run["budgets"][name]}, abs(run["kpis"][name]["value"])
    values = {key: each["value"] for key, each in run["conditions"].items()}
    rise_k = values["t_out"] - values["t_in"]
    values["heat_capacity"] = run["kpis"]["thermal_power"]["value"] / values["flow"] / rise_k / 1e3 if rise_k else None
    rows = []
    for key, kind in _KINDS.items():
        own, scatters = (
            [lines.pop(each) for each in names if each in lines] for names in (kind.sources, kind.scatters)
        )
        if not own + scatters:
            continue
        systematic, random = (math.hypot(*(line["u"] for line in each)) for each in (own, scatters))
        if kind.proportional:
            sensitivity = result / values[key] if values[key] else None
            b, s = (u / sensitivity if sensitivity else None for u in (systematic, random))
        else:
            # Where calibration records state it, a source has no single uncertainty to show.
            b, s = own[0]["source_u"] if own else None, run["inputs"].get(f"{key}_scatter_k")
            sensitivity = systematic / b if b else None
        rows.append(Parameter(kind.label, kind.unit, values[key], b, s, sensitivity, systematic, random))
    for line in lines.values():
        parts = (0.0, line["u"]) if line["kind"] == "random" else (line["u"], 0.0)
        rows.append(Parameter(line["label"], "", None, None, None, None, *parts))
    return rows


def minutes(run: Json) -> float:
    return (datetime.fromisoformat(run["end"]) - datetime.fromisoformat(run["start"])).total_seconds() / 60
