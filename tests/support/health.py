"""The receiver's health from simulated data, with no database."""

import functools
from dataclasses import replace

import numpy as np

from heliowatch.analysis.face import picture, stitch
from heliowatch.analysis.frames import reduce_view
from heliowatch.analysis.health.assessing import Evidence
from heliowatch.analysis.health.layout import Layout
from heliowatch.analysis.health.moments import read_moments
from heliowatch.analysis.health.pictures import picture_of
from heliowatch.analysis.recording import FrameSeries, Recording, Series
from heliowatch.plant.receiver import SOLE_CAMERA
from heliowatch.plant.sights import sights_of
from heliowatch_simulators import history
from heliowatch_simulators.scenarios import Conditions
from heliowatch_simulators.simulation import Simulation
from tests.support.recordings import T0


def constant(flux_kw_m2, t_in_c=290, t_out_c=340):
    return lambda time: Conditions(900, 20, 3, 1e3 * flux_kw_m2, t_in_c, t_out_c)


def run(plant, scenario, seconds=320, frame_period_s=10, **options):
    simulation = Simulation(plant, scenario, T0, **{"biased": False} | options)
    return simulation, history.record(simulation, T0 + seconds, 1, frame_period_s)


def with_tags(recorded, **columns):
    return replace(
        recorded, tags=recorded.tags | {n: np.broadcast_to(float(v), recorded.time.shape) for n, v in columns.items()}
    )


def evidence(plant, recorded, first=None, frames=None):
    """Of the last moment, or of those from `first` on. `frames` replace those of a plant's one camera."""
    views = recorded.views if frames is None else {SOLE_CAMERA: frames}
    seen, last = sights_of(plant), int(recorded.time[-1])
    shots = sorted((time, name) for name, each in views.items() for time in each)
    reduced = [reduce_view(seen[name], time, views[name][time]) for time, name in shots]
    numbers = (np.array([getattr(frame, name) for frame in reduced]) for name in ("time", "moments", "seen"))
    series = FrameSeries(*numbers, camera=np.array([name for _, name in shots], dtype=object))
    tags = {name: Series.of(recorded.time, values) for name, values in recorded.tags.items()}
    moments = read_moments(plant, Recording(tags, series if reduced else FrameSeries()), first or last, last)

    @functools.cache
    def shown(times):
        each = [
            picture(plant, seen[name], time, views[name][time]) for name, time in zip(seen, times, strict=True) if time
        ]
        return picture_of(Layout.of(plant), stitch(each, {})) if each else None

    return Evidence(moments, [shown(tuple(times)) for times in np.nan_to_num(moments.frames).tolist()])
