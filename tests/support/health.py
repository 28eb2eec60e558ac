"""The receiver's health from simulated data, with no database."""

import numpy as np

from heliowatch.analysis.face import Face
from heliowatch.analysis.health.assessing import Evidence
from heliowatch.analysis.health.layout import Layout
from heliowatch.analysis.health.moments import read_moments
from heliowatch.analysis.health.pictures import picture_of
from heliowatch_simulators import history
from heliowatch_simulators.scenarios import Conditions
from heliowatch_simulators.simulation import Simulation
from tests.support.recordings import T0, as_recording


def constant(flux_kw_m2, t_in_c=290, t_out_c=340):
    return lambda time: Conditions(900, 20, 3, 1e3 * flux_kw_m2, t_in_c, t_out_c)


def run(plant, scenario, seconds=320, frame_period_s=10, **options):
    simulation = Simulation(plant, scenario, T0, **{"biased": False} | options)
    return simulation, history.record(simulation, T0 + seconds, 1, frame_period_s)


def evidence(plant, recorded, first=None, frames=None):
    """Of the last moment, or of those from `first` on. `frames` replace the recorded ones."""
    frames, last = recorded.frames if frames is None else frames, int(recorded.time[-1])
    moments = read_moments(plant, as_recording(plant, recorded.time, recorded.tags, frames), first or last, last)
    layout = Layout.of(plant)
    pictures = {
        time: picture_of(layout, Face(time, pixels, 20.0, float(np.mean(~np.isnan(pixels)))))
        for time, pixels in frames.items()
    }
    newest = [max((taken for taken in pictures if taken <= time), default=None) for time in moments.time]
    return Evidence(moments, [pictures.get(taken) for taken in newest])
