"""Findings on loss of signal. These are alarms of their own, so acknowledging one answers for no process alarm.

Where a loss only follows from another that has its alarm, it is not raised as well, and not cleared either.
"""

from heliowatch.alarms.model import Finding
from heliowatch.alarms.situation import Situation, camera_key
from heliowatch.analysis.health.layout import why_no_model
from heliowatch.analysis.health.results import SATURATED
from heliowatch.analysis.reasons import duration
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

_FOLDER = "frame_folder"
_DARK_DNI_W_M2 = 50.0
_NEEDED = {
    Role.FLOW: "flow",
    Role.T_IN: "inlet temperature",
    Role.T_OUT: "outlet temperature",
    Role.FLUX: "flux",
    Role.T_AMB: "ambient temperature",
    Role.WIND: "wind",
    Role.DNI: "DNI",
}


def find_signal(plant: Plant, name: str, situation: Situation) -> Finding:
    family, _, member = name.partition(".")
    if family == "source_stale":
        state = next(state for state in situation.sources if state.name == member)
        return _good("Connected.", situation) if state.connected else _lost(state.problem or "Down.", situation)
    if family == "camera_stale":
        return _camera(plant, member, situation)
    return _results(plant, situation) if family == "results_stale" else _measurements(plant, situation)


def _good(message: str, situation: Situation) -> Finding:
    return Finding(message, 0, 0, situation.now)


def _lost(message: str, situation: Situation) -> Finding:
    return Finding(message, 1, 1, situation.now)


def _excused(message: str, situation: Situation) -> Finding:
    return Finding(message, 0, 1, situation.now)


def _camera(plant: Plant, name: str, situation: Situation) -> Finding:
    assert plant.camera is not None
    if view := situation.cameras.get(name):
        if view.doubt is None:
            return _good("Frames are arriving.", situation)
        # A wall that is being preheated, or is cooling down, is too cold to be believed.
        moment = situation.moment
        running = moment and moment.kpis["thermal_power"].value is not None and not _unlit(plant, situation)
        return (_lost if running else _excused)(view.doubt, situation)
    folders = [state for state in situation.sources if state.protocol == _FOLDER]
    if not folders and camera_key(name) not in situation.heard:
        return Finding("It has never sent a live frame.")
    silence = f"No IR frame in the last {duration(plant.camera.settings_of(name).max_age_s)}"
    if folders and not any(state.connected for state in folders):
        return _excused(f"{silence}, since its source is lost.", situation)
    if situation.moment is None:
        return Finding(f"{silence}, and there are no live results to say whether the receiver is lit.")
    if _unlit(plant, situation):
        return _excused(f"{silence}, but the receiver is not lit.", situation)
    return _lost(f"{silence}.", situation)


def _unlit(plant: Plant, situation: Situation) -> bool:
    """Cameras are often switched off for the night."""
    assert situation.moment is not None
    if situation.health and situation.health.idle:
        return True
    averaging = plant.averaging
    least = {"flux": averaging.min_flux_kw_m2 * 1e3, "dni": _DARK_DNI_W_M2, "flow": averaging.min_flow_kg_s}
    for name, lowest in least.items():
        if (value := situation.moment.conditions.get(name)) is not None:
            return value < lowest
    return False


def _results(plant: Plant, situation: Situation) -> Finding:
    if situation.moment and (situation.health or why_no_model(plant)):
        return _good("Results are live.", situation)
    if situation.arriving:
        what = "the margins are" if situation.moment else "it is"
        return _lost(f"Data is arriving, but {what} not being analysed.", situation)
    silence = f"No data in the last {duration(plant.stale_after_s)}"
    links = [state for state in situation.sources if state.protocol != _FOLDER]
    if links and not any(state.connected for state in links):
        return _excused(f"{silence}, since every source is lost.", situation)
    return _lost(f"{silence}.", situation)


def _measurements(plant: Plant, situation: Situation) -> Finding:
    if situation.moment is None:
        return Finding("There are no live results.")
    conditions = situation.moment.conditions
    needed = [role for role in _NEEDED if plant.tags_for(role) and (role is not Role.DNI or plant.kind == "trough")]
    missing = [_NEEDED[role] for role in needed if conditions.get(role) is None]
    flow, power = conditions.get(Role.FLOW), situation.moment.kpis["thermal_power"]
    still = flow is not None and flow < plant.averaging.min_flow_kg_s
    if missing:
        message = f"No believable value for {', '.join(missing)}"
        # The thermocouples of a drained loop cool at their own paces, and then disagree.
        return _excused(f"{message}, but nothing flows.", situation) if still else _lost(f"{message}.", situation)
    # One circuit of several can fail while the plant's means still have values.
    if power.value is None and not still:
        return (_excused if _unlit(plant, situation) else _lost)(f"No thermal power. {power.reason}", situation)
    if situation.health and any(worst.reading.reason == SATURATED for worst in situation.health.margins.values()):
        return _lost(SATURATED, situation)
    return _good("Every measurement that the results need has a value.", situation)
