"""The alarms that a plant has: the defaults that apply to it, as its file changes them, and those that it adds."""

from collections.abc import Sequence
from dataclasses import replace

from heliowatch.alarms.model import Kind, Rule
from heliowatch.alarms.wording import Scale, kpi_scale, margin_scale
from heliowatch.analysis.health.results import MARGINS, Standing, limits_of
from heliowatch.analysis.kpis import KPIS
from heliowatch.analysis.reasons import duration
from heliowatch.plant.alarms import Added, Override, Priority
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

_TEMPERATURE_DEADBAND_K, _DEADBAND_SHARE, _DEADBAND_PERCENT_OF_U95 = 5.0, 0.03, 10.0
_LESS_FLUX = "Find the place on the Receiver page. Spread or defocus the heliostats that aim there"
_ADVICE = {
    "peak_flux": f"{_LESS_FLUX}.",
    "wall_temperature": f"{_LESS_FLUX}, or raise the flow.",
    "film_temperature": f"{_LESS_FLUX}, or raise the flow.",
    "allowable_flux": f"{_LESS_FLUX}, or raise the flow.",
    "reynolds": "Raise the flow: the tubes are cooled poorly unless it is turbulent.",
    "freezing": "Raise the inlet temperature or the flow, or drain the receiver.",
    "thermal_stress": f"{_LESS_FLUX}.",
    "pressure_drop": "Lower the flow, and the flux with it.",
}
_HOW_FAR = {
    Standing.NEAR: "Within its U95 of {limit}, or {side} it",
    Standing.PASSED: "{side} {limit}",
    Standing.SURELY_PASSED: "{side} {limit} by more than its U95",
}


def rules_of(plant: Plant, sources: Sequence[str]) -> list[Rule]:
    """`sources` are the names that acquisition has reported."""
    settings, rules = plant.alarms, []
    for rule in (*_margins(plant), *_performance(plant), *_signals(plant, sources)):
        family, _, member = rule.name.partition(".")
        overrides = (settings.defaults.get(family), settings.sources.get(member) if family == "source_stale" else None)
        given = {key: value for each in overrides for key, value in each or Override() if value is not None}
        if given.pop("enabled", True):
            given.pop("raise_at", None)
            if rule.kind is Kind.MARGIN and "on_delay_s" in given:
                given.setdefault("sure_on_delay_s", given["on_delay_s"])
            rules.append(replace(rule, **given))
    return rules + [_added(plant, name, added) for name, added in settings.added.items() if added.enabled]


def _margins(plant: Plant) -> list[Rule]:
    rules = []
    for name, limit in limits_of(plant).items():
        margin, scale = MARGINS[name], margin_scale(name, MARGINS[name].unit)
        # Not "near": a camera's U95 can be wider than all the room that a receiver has at its rated temperature.
        raise_at = Standing(plant.alarms.defaults.get(name, Override()).raise_at or Standing.PASSED)
        condition = _HOW_FAR[raise_at].format(side="above" if margin.upper else "below", limit=scale.plain(limit))
        is_temperature = margin.unit == "degC"
        rules.append(
            Rule(
                name,
                Kind.MARGIN,
                margin.label,
                condition[0].upper() + condition[1:],
                _ADVICE.get(name),
                Priority.MEDIUM,
                # Within the uncertainty, one frame or a ramp's stored heat is not enough to go by.
                on_delay_s=30.0,
                off_delay_s=30.0,
                deadband=_TEMPERATURE_DEADBAND_K if is_temperature else _DEADBAND_SHARE * limit / scale.size,
                deadband_unit="K" if is_temperature else scale.unit,
                raise_at=raise_at,
                sure_priority=Priority.HIGH,
                sure_on_delay_s=10.0,
            )
        )
    return rules


def _performance(plant: Plant) -> list[Rule]:
    def rule(name: str, title: str, condition: str, advice: str) -> Rule:
        deadband = _DEADBAND_PERCENT_OF_U95, "% of U95"
        return Rule(name, Kind.PERFORMANCE, title, condition, advice, Priority.LOW, 60.0, 60.0, *deadband)

    methods = rule(
        "methods_disagree",
        "Methods disagree",
        "The two losses differ by more than the U95 of their difference, when steady",
        "Check the camera, the radiometers and the coating's stated emittance on the Instruments page.",
    )
    shortfall = rule(
        "efficiency_shortfall",
        "Efficiency below expected",
        "Below the tube model's by more than the U95 of the difference, when steady",
        "Check the flowmeter and the thermocouples, then the coating and the insulation.",
    )
    has_both_methods = plant.kind == "tower" and plant.measures_wall and plant.tags_for(Role.FLUX)
    return ([methods] if has_both_methods else []) + ([shortfall] if plant.tubes else [])


def _signals(plant: Plant, sources: Sequence[str]) -> list[Rule]:
    def rule(name: str, title: str, condition: str, advice: str, on_delay_s: float) -> Rule:
        return Rule(name, Kind.SIGNAL, title, condition, advice, Priority.MEDIUM, on_delay_s, off_delay_s=10.0)

    of_sources = [
        rule(
            f"source_stale.{name}",
            f"Source {name} lost",
            "Not connected",
            "Check its server and the network. The Instruments page has the last error.",
            30.0,
        )
        for name in sources
    ]
    of_cameras = [
        rule(
            f"camera_stale.{name}".rstrip("."),
            f"Camera {name} lost" if name else "Camera lost",
            f"No believable frame for {duration(plant.camera.settings_of(name).max_age_s)}, while the receiver is lit",
            "Check the camera and its export. Hot spots go unseen without it.",
            30.0,
        )
        for name in (plant.camera.names if plant.camera else ())
        if plant.camera
    ]
    results = rule(
        "results_stale",
        "Results stopped",
        f"No new result for {duration(plant.stale_after_s)}",
        "Check that data arrives and that the worker runs. No limit is being checked meanwhile.",
        60.0,
    )
    signal = rule(
        "signal_lost",
        "Measurement lost",
        "A measurement that the results need has no believable value",
        "The Instruments page says which sensor has failed, and how.",
        30.0 + plant.averaging.window_s,  # after any gap, the power waits for its window to fill
    )
    return [*of_sources, *of_cameras, results, signal]


def scale_of(plant: Plant, added: Added) -> Scale:
    if added.tag:
        return Scale(plant.tags[added.tag].unit)
    return kpi_scale(KPIS[added.kpi or ""].unit, limit_of(added))


def limit_of(added: Added) -> float:
    return next(limit for limit in (added.above, added.below) if limit is not None)


def _added(plant: Plant, name: str, added: Added) -> Rule:
    side = "below" if added.above is None else "above"
    condition = f"{added.tag or added.kpi} {side} {scale_of(plant, added).plain(limit_of(added))}"
    return Rule(
        name,
        Kind.ADDED,
        added.title or condition,
        condition + (", when steady" if added.steady_only else ""),
        added.advice,
        added.priority,
        added.on_delay_s,
        added.off_delay_s,
        added.deadband,
        plant.tags[added.tag].unit if added.tag else KPIS[added.kpi or ""].unit,
    )
