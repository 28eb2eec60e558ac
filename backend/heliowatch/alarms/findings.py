"""What the present situation says about each alarm."""

from dataclasses import replace

from heliowatch.alarms.model import LEVELS, Evidence, Finding, Kind, Rule
from heliowatch.alarms.rules import limit_of, scale_of
from heliowatch.alarms.signals import find_signal
from heliowatch.alarms.situation import SAMPLES, Situation, camera_key
from heliowatch.alarms.wording import POINTS, kpi_scale, margin_scale
from heliowatch.analysis.health.layout import why_no_model
from heliowatch.analysis.health.model import LOCAL
from heliowatch.analysis.health.results import MARGINS, Standing, limits_of, standing
from heliowatch.analysis.kpis import KPIS, Reading
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch.plant.alarms import Added
from heliowatch.plant.schema import Plant

NEVER_LIVE = "No live data has arrived yet."
_NO_RESULTS = Finding("There are no live results.")
_VERDICTS = {
    Standing.CLEAR: "keeps the limit of {limit}",
    Standing.NEAR: "keeps the limit of {limit}, but the limit is within the uncertainty",
    Standing.PASSED: "is {side} the limit of {limit}, but the limit is within the uncertainty",
    Standing.SURELY_PASSED: "has surely passed the limit of {limit}",
}


def find(plant: Plant, rule: Rule, situation: Situation) -> Finding:
    added = plant.alarms.added[rule.name] if rule.kind is Kind.ADDED else None
    if added and added.tag:
        return _added(plant, added, situation, situation.tags[added.tag].reading, situation.tags[added.tag].time)
    if SAMPLES not in situation.heard:
        return Finding(NEVER_LIVE)
    if rule.kind is Kind.SIGNAL:
        return find_signal(plant, rule.name, situation)
    moment, health = situation.moment, situation.health
    if moment is None:
        return _NO_RESULTS
    if added:
        found = _added(plant, added, situation, moment.kpis[added.kpi or ""], moment.time)
    elif rule.name == "methods_disagree":
        found = _methods(rule, moment.not_steady, moment.kpis["loss_difference"], moment.time)
    elif health is None:
        return Finding(why_no_model(plant) or _NO_RESULTS.message)
    elif rule.kind is Kind.PERFORMANCE:
        found = _shortfall(rule, health.shortfall, health.time)
    else:
        found = _margin(plant, rule, situation)
    if found.level is None and health and health.idle:
        return Finding("The receiver is off.", 0, 0, health.time)
    return found


def _unknown(reading: Reading) -> Finding:
    return Finding(reading.reason or "It has no value.")


def _margin(plant: Plant, rule: Rule, situation: Situation) -> Finding:
    assert situation.health is not None
    name, margin, limit = rule.name, MARGINS[rule.name], limits_of(plant)[rule.name]
    worst = situation.health.margins.get(name)
    if worst is None:
        return _NO_RESULTS
    reading, scale = worst.reading, margin_scale(name, margin.unit)
    stands = standing(name, reading, limit)
    if stands is None or reading.value is None or reading.u is None:
        return _unknown(reading)

    def level(value: float) -> int:
        found = LEVELS.index(standing(name, replace(reading, value=value), limit) or Standing.CLEAR)
        return found if found >= LEVELS.index(rule.raise_at or Standing.PASSED) else 0

    places = [] if worst.panel is None else [f" on panel {worst.panel}"]
    places += [] if worst.y_m is None else [f" {worst.y_m:.1f} m up"]
    verdict = _VERDICTS[stands].format(side="above" if margin.upper else "below", limit=scale.plain(limit))
    views = {camera_key(camera): view for camera, view in situation.cameras.items()}
    by_cameras = name in LOCAL and not situation.health.idle
    message = f"{scale.banded(reading.value, reading.u)}{','.join(places)}{',' if places[1:] else ''} {verdict}."
    return Finding(
        " ".join((message, *worst.caveats)),
        level(reading.value),
        level(reading.value + rule.deadband * scale.size * (1 if margin.upper else -1)),
        situation.health.time,
        Evidence(reading.value, margin.unit, reading.u, limit, stands, worst.panel, worst.y_m),
        tuple(key for key, view in views.items() if view.counts) if by_cameras else None,
        tuple(key for key, view in views.items() if view.doubt),
        sum(view.seen for view in views.values() if view.counts),
        worst.caveats,
    )


def _against_own_band(rule: Rule, message: str, excess: float, evidence: Evidence, time: float) -> Finding:
    beyond = excess > evidence.limit
    return Finding(
        f"{message}, which is {'more than' if beyond else 'within'} the uncertainty.",
        int(beyond),
        int(excess > evidence.limit * (1 - rule.deadband / 100)),
        time,
        evidence,
    )


def _methods(rule: Rule, not_steady: str | None, difference: Reading, time: float) -> Finding:
    value, u = difference.value, difference.u
    if value is None or u is None:
        return _unknown(difference)
    if not_steady:
        return Finding("The plant is not steady.")
    message = f"The semi-analytical loss is {kpi_scale('W', value).banded(abs(value), u)}"
    message += f" {'above' if value > 0 else 'below'} the power-on loss"
    return _against_own_band(rule, message, abs(value), Evidence(value, "W", u, COVERAGE_FACTOR * u), time)


def _shortfall(rule: Rule, shortfall: Reading, time: float) -> Finding:
    value, u = shortfall.value, shortfall.u
    if value is None or u is None:
        return _unknown(shortfall)
    evidence = Evidence(value, "1", u, COVERAGE_FACTOR * u)
    if value <= 0:
        return Finding(f"Efficiency is {POINTS.banded(-value, u)} above the expected.", 0, 0, time, evidence)
    return _against_own_band(rule, f"Efficiency is {POINTS.banded(value, u)} below the expected", value, evidence, time)


def _added(plant: Plant, added: Added, situation: Situation, reading: Reading, time: float) -> Finding:
    if reading.value is None:
        return _unknown(reading)
    if added.steady_only and (situation.moment is None or situation.moment.not_steady):
        return Finding("The plant is not steady.")
    limit, scale, upper = limit_of(added), scale_of(plant, added), added.above is not None
    excess = (reading.value - limit) * (1 if upper else -1)
    shown = scale.plain(float(f"{reading.value:.4g}")) if reading.u is None else scale.banded(reading.value, reading.u)
    verdict = f"is {'above' if upper else 'below'}" if excess > 0 else "keeps"
    return Finding(
        f"{shown} {verdict} the limit of {scale.plain(limit)}.",
        int(excess > 0),
        int(excess > -added.deadband),
        time,
        _evidence(plant, added, reading.value, reading.u),
    )


def _evidence(plant: Plant, added: Added, value: float, u: float | None) -> Evidence:
    if added.tag is None:
        return Evidence(value, KPIS[added.kpi or ""].unit, u, limit_of(added))
    tag = plant.tags[added.tag]
    return Evidence(float(tag.to_reported(value)), tag.reported_unit, None, float(tag.to_reported(limit_of(added))))
