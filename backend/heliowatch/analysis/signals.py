"""Puts a recording on a grid of whole seconds, as the physical quantities that the methods need."""

from dataclasses import dataclass, fields, replace

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.recording import FrameSeries, Quality, Recording, Series
from heliowatch.analysis.screening import explain, latest_index, screen, state_at, time_weighted
from heliowatch.arrays import Bools, Floats, Ints, Texts, floats
from heliowatch.plant.schema import Plant
from heliowatch.plant.tags import Role

# No liquid-cooled wall runs this far above its fluid on average, but one read in kelvin appears to.
_MOST_WALL_EXCESS_K = 270.0
_MOST_WALL_DEFICIT_K = 100.0


@dataclass(frozen=True)
class Signals:
    """Element i is the mean over the second that ends at `time[i]`, in SI units, or NaN.

    `no_power`, `no_flux`, `no_wind` and `no_wall` say why a group of inputs is unusable in that second.
    """

    time: Ints
    has_data: Bools
    flow_kg_s: Floats
    t_in_k: Floats
    t_out_k: Floats
    flux_w_m2: Floats
    dni_w_m2: Floats
    ambient_k: Floats
    wind_m_s: Floats
    frame_time: Floats
    wall_moments: Floats
    wall_seen: Floats
    no_power: Texts
    no_flux: Texts
    no_wind: Texts
    no_wall: Texts

    def between(self, first: int, last: int) -> "Signals":
        """The seconds that end from `first` to `last`."""
        part = slice(*np.searchsorted(self.time, [first, last + 1]))
        return replace(self, **{field.name: getattr(self, field.name)[part] for field in fields(self)})


def to_signals(plant: Plant, recording: Recording, first: int, last: int) -> Signals:
    """Each second uses only samples up to its own end."""
    time = np.arange(first, last + 1)
    edges = floats(np.arange(first - 1, last + 1))
    flow, no_flow = _measured(plant, recording, Role.FLOW, edges)
    t_in_k, no_t_in = _measured(plant, recording, Role.T_IN, edges)
    t_out_k, no_t_out = _measured(plant, recording, Role.T_OUT, edges)
    flux_w_m2, no_flux = _measured(plant, recording, Role.FLUX, edges)
    dni_w_m2, _ = _measured(plant, recording, Role.DNI, edges)
    ambient_k, no_ambient = _measured(plant, recording, Role.T_AMB, edges)
    wind_m_s, no_wind = _measured(plant, recording, Role.WIND, edges)

    fluid = plant.loop.properties
    if plant.tags[plant.tags_for(Role.FLOW)[0]].volumetric:
        flow = flow * fluid.density_kg_m3(t_in_k if plant.loop.flowmeter_at == "inlet" else t_out_k)
    least_flow = plant.averaging.min_flow_kg_s
    no_power = reasons.first(
        no_flow,
        reasons.when(flow < least_flow, f"No flow: at least {least_flow:g} kg/s must pass through the receiver."),
        no_t_in,
        no_t_out,
        reasons.when(
            ~(fluid.covers(t_in_k) & fluid.covers(t_out_k)),
            f"Inlet or outlet is outside {fluid.range_c[0]:g} to {fluid.range_c[1]:g} °C, "
            f"the range of the {fluid.name} properties.",
        ),
    )

    frame_time, moments, seen, no_frame = _wall(plant, recording.frames, edges[1:])
    excess_k = np.where(reasons.given(no_power), np.nan, moments[:, 0] - (t_in_k + t_out_k) / 2)
    no_wall = reasons.first(
        no_frame,
        reasons.when(excess_k > _MOST_WALL_EXCESS_K, "The IR frame is far hotter than the fluid. Is it in kelvin?"),
        reasons.when(excess_k < -_MOST_WALL_DEFICIT_K, "The IR frame is far colder than the fluid. Check the camera."),
        no_ambient,
        no_wind if plant.receiver.fixed_convection_w_m2k is None else reasons.none(len(time)),
    )
    if not plant.tags_for(Role.WIND):
        no_wind = reasons.none(len(time))

    has_data = np.zeros(len(time), dtype=bool)
    for name in plant.measuring_tags:
        series = _held(plant, recording, name)
        has_data |= latest_index(series.time, edges[1:], np.maximum(plant.tags[name].max_age_s, series.hold_s)) >= 0
    return Signals(
        time=time,
        has_data=has_data,
        flow_kg_s=flow,
        t_in_k=t_in_k,
        t_out_k=t_out_k,
        flux_w_m2=flux_w_m2,
        dni_w_m2=dni_w_m2,
        ambient_k=ambient_k,
        wind_m_s=wind_m_s,
        frame_time=frame_time,
        wall_moments=moments,
        wall_seen=seen,
        no_power=no_power,
        no_flux=no_flux,
        no_wind=no_wind,
        no_wall=no_wall,
    )


def _held(plant: Plant, recording: Recording, name: str) -> Series:
    """However slow the log, one held sample must not pass for a steady period."""
    series = recording.tags.get(name, Series())
    return replace(series, hold_s=np.minimum(series.hold_s, plant.steady.duration_s / 2))


def _measured(plant: Plant, recording: Recording, role: Role, edges: Floats) -> tuple[Floats, Texts]:
    """The mean of a role's tags. One missing tag withholds it, since a mean over the others would step."""
    names = plant.tags_for(role)
    if not names:
        count = len(edges) - 1
        return np.full(count, np.nan), reasons.always(count, f'The plant file has no tag with role = "{role}".')
    readings, problems = [], []
    for name in names:
        tag = plant.tags[name]
        series = screen(plant, name, _held(plant, recording, name))
        standing, quality = state_at(tag, series, edges[1:])
        mean = time_weighted(tag, series, edges).mean
        readings.append(tag.to_si(np.where(np.isnan(mean) | np.isnan(standing), standing, mean)))
        problems += [
            reasons.when(quality == code, explain(name, tag, Quality(code)) or "")
            for code in np.unique(quality[quality != Quality.GOOD])
        ]
    if role in (Role.T_IN, Role.T_OUT):
        most_k = plant.averaging.max_thermocouple_spread_k
        problem = f"{', '.join(names)} differ by more than {most_k:g} K. Check the thermocouples."
        problems.append(reasons.when(np.ptp(readings, axis=0) > most_k, problem))
    why = reasons.first(*problems) if problems else reasons.none(len(edges) - 1)
    return np.where(reasons.given(why), np.nan, np.mean(readings, axis=0)), why


def _wall(plant: Plant, frames: FrameSeries, at: Floats) -> tuple[Floats, Floats, Floats, Texts]:
    camera = plant.camera
    hold_s = np.minimum(frames.hold_s, plant.steady.duration_s / 2)
    index = latest_index(frames.time, at, np.maximum(camera.max_age_s, hold_s) if camera else -1)
    seen = np.append(frames.seen, np.nan)[index]
    if camera is None:
        why = reasons.always(len(at), "The plant file has no [camera], and this method needs wall temperatures.")
    else:
        why = reasons.first(
            reasons.when(
                index < 0, f"No IR frame in the last {reasons.duration(camera.max_age_s)}. Check the camera's export."
            ),
            reasons.when(
                seen < camera.min_seen_percent / 100,
                f"The camera sees less than {camera.min_seen_percent:g} % of the aperture. Check its view.",
            ),
        )
    return np.append(frames.time, np.nan)[index], np.vstack([frames.moments, np.full(4, np.nan)])[index], seen, why
