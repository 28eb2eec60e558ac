"""What the instruments say at each moment, in the form that the tube model takes."""

from dataclasses import dataclass, fields, replace

import numpy as np

from heliowatch.analysis import reasons, windows
from heliowatch.analysis.averages import Averages, average, usable
from heliowatch.analysis.cameras import camera_seconds
from heliowatch.analysis.health.results import PERIOD_S
from heliowatch.analysis.recording import Recording
from heliowatch.analysis.redundancy import vote
from heliowatch.analysis.signals import Signals, to_signals
from heliowatch.analysis.steadiness import judge
from heliowatch.analysis.wall import together
from heliowatch.arrays import Bools, Floats, Ints, Texts, floats
from heliowatch.physics.tube_bank import Streams
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import no_camera, sights_of
from heliowatch.plant.tags import Role

# The measured power anchors the temperatures, so they hardly feel the weather, and need not fail with its sensors.
_USUAL_AMBIENT_K, _USUAL_WIND_M_S = 293.15, 3.0
_NIGHT_DNI_W_M2 = 50.0
_NO_WEATHER = "The losses need the ambient temperature and the wind."


@dataclass(frozen=True)
class Moments:
    """One element per moment: means over the `PERIOD_S` seconds up to it. Flows and outlets have a column per path.

    `unsettled_w` is how much power the tubes may be storing or giving back. `coldest_k` is known whenever fluid flows,
    even beyond the range of its properties. `frames` has the time of each camera's frame, if it is believed.
    `walls_k` has a column for each wall thermocouple.
    """

    time: Ints
    averages: Averages
    flows_kg_s: Floats
    outlets_k: Floats
    power_w: Floats
    unsettled_w: Floats
    ambient_k: Floats
    wind_m_s: Floats
    coldest_k: Floats
    walls_k: Floats
    frames: Floats
    idle: Bools
    not_steady: Texts
    no_power: Texts
    no_weather: Texts
    no_flux: Texts
    no_camera: Texts
    no_wall: Texts

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, index: Ints | slice) -> "Moments":
        return replace(self, **{field.name: getattr(self, field.name)[index] for field in fields(self)})

    @property
    def has_new_picture(self) -> Bools:
        return np.asarray(np.diff(np.nan_to_num(self.frames), axis=0, prepend=0).any(axis=1))

    @property
    def streams(self) -> Streams:
        outlets_k = self.outlets_k[:, :, None]
        return Streams(
            self.flows_kg_s[:, :, None], self.averages.t_in_k[:, None, None], outlets_k, outlets_k.shape[1] == 1
        )


def read_moments(plant: Plant, recording: Recording, first: int, last: int, step_s: int = PERIOD_S) -> Moments:
    """At the multiples of the step that have data. Each uses only samples up to its own time."""
    period, window = plant.steady.duration_s, plant.averaging.window_s
    whole = to_signals(plant, recording, first - period + 1, last)
    now, recent = whole.between(first, last), whole.between(first - PERIOD_S + 1, last)
    means = average(plant, recent, PERIOD_S)

    power_w = _power_w(plant, whole)
    present_w = windows.mean(power_w[period - PERIOD_S :], PERIOD_S)
    longer = slice(period - window, None)
    flux, longer_flux = windows.mean(recent.stepless_flux, PERIOD_S), windows.mean(whole.stepless_flux[longer], window)
    flux_change = np.nan_to_num(
        np.abs(flux - longer_flux) / np.fmax(np.fmax(flux, longer_flux), least_flux_w_m2(plant))
    )
    longer_w = windows.mean(power_w[longer], window)

    still = now.flow_kg_s < plant.averaging.min_flow_kg_s
    fluid_k = usable(now.t_in_k, now.no_power), now.t_out_k
    cameras = [
        camera_seconds(plant, sight, recording.frames, floats(now.time), *fluid_k)
        for sight in sights_of(plant).values()
    ]
    frames = floats([np.where(camera.shown, camera.time, np.nan) for camera in cameras]).reshape(-1, len(now.time)).T
    if plant.tags_for(Role.FLUX):
        dark = usable(now.flux_w_m2, now.no_flux) < least_flux_w_m2(plant)
    else:  # by day only the cameras could tell a pump that has tripped from a field that is stowed
        dark = (~np.isnan(frames).any(axis=1) & bool(cameras)) | (now.dni_w_m2 < _NIGHT_DNI_W_M2)
    needs_wind = plant.receiver.fixed_convection_w_m2k is None
    flows_kg_s, outlets_k = _per_path(plant, recent, means)
    moments = Moments(
        time=now.time,
        averages=means,
        flows_kg_s=flows_kg_s,
        outlets_k=outlets_k,
        power_w=present_w,
        unsettled_w=np.fmax(np.abs(present_w - longer_w), flux_change * np.fmax(present_w, longer_w)),
        ambient_k=np.where(np.isnan(means.ambient_k), _USUAL_AMBIENT_K, means.ambient_k),
        wind_m_s=np.where(np.isnan(means.wind_m_s), _USUAL_WIND_M_S, means.wind_m_s),
        coldest_k=_coldest_k(plant, now),
        walls_k=vote(plant, recording, Role.T_WALL, floats(now.time)).readings,
        frames=frames,
        idle=still & dark,
        not_steady=judge(plant, whole).why_transient,
        no_power=now.no_power,
        no_weather=reasons.when(np.isnan(means.ambient_k) | (np.isnan(means.wind_m_s) & needs_wind), _NO_WEATHER),
        no_flux=now.no_flux,
        no_camera=together(cameras).why_not if cameras else reasons.always(len(now.time), no_camera(plant)),
        no_wall=now.no_wall,
    )
    return moments[np.flatnonzero(now.has_data & (now.time % step_s == 0))]


def least_flux_w_m2(plant: Plant) -> float:
    return 1e3 * plant.averaging.min_flux_kw_m2


def _power_w(plant: Plant, signals: Signals) -> Floats:
    rise_j_kg = plant.loop.properties.rise_j_kg(signals.t_in_k, signals.t_out_k)
    return usable(signals.flow_kg_s, signals.no_power) * rise_j_kg


def _coldest_k(plant: Plant, signals: Signals) -> Floats:
    """One path can be freezing while the mixture is warm. A path that is shut may have been drained."""
    least = plant.averaging.min_flow_kg_s
    if not plant.circuits:
        return np.where(signals.flow_kg_s >= least, np.minimum(signals.t_in_k, signals.t_out_k), np.nan)
    flows_kg_s, ends_k = signals.circuit_flows_kg_s, np.minimum(signals.circuit_t_in_k, signals.circuit_t_out_k)
    coldest_k = np.where(np.abs(flows_kg_s) < least / len(plant.circuits), np.inf, ends_k).min(axis=1)
    return np.where(np.nansum(flows_kg_s, axis=1) >= least, coldest_k, np.nan)


def flows_are_measured(plant: Plant) -> bool:
    """Otherwise the paths are taken to share the flow evenly."""
    assert plant.tubes is not None
    return plant.tubes.parallel_paths == 1 or set(plant.circuits) == set(plant.tubes.routes)


def _per_path(plant: Plant, signals: Signals, means: Averages) -> tuple[Floats, Floats]:
    """There is one column of outlets, their mixture, unless each path has its own flowmeter and thermocouples."""
    assert plant.tubes is not None
    count, mixed_k = plant.tubes.parallel_paths, means.t_out_k[:, None]
    if count == 1 or not flows_are_measured(plant):
        return np.repeat(means.flow_kg_s[:, None] / count, count, axis=1), mixed_k
    columns = [plant.circuits.index(name) for name in plant.tubes.routes]
    flows_kg_s, outlets_k = (
        np.column_stack([windows.mean(usable(table[:, column], signals.no_power), PERIOD_S) for column in columns])
        for table in (signals.circuit_flows_kg_s, signals.circuit_t_out_k)
    )
    own_outlets = all(plant.tags[name].circuit for name in plant.tags_for(Role.T_OUT))
    return flows_kg_s, outlets_k if own_outlets else mixed_k
