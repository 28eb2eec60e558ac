"""The physics: a day of KPIs beside GTC, and a frame's loss beside one pass over its pixels."""

import statistics
from collections.abc import AsyncIterator, Callable
from functools import partial

import numpy as np

from benchmarks.speed import workload
from benchmarks.speed.gtc_model import GtcModel
from benchmarks.speed.report import Row, duration, judged, require
from benchmarks.speed.rig import Rig
from benchmarks.speed.workload import DAY_S, END, FRAME_PERIOD_S, ROUND_S
from heliowatch.analysis import reasons
from heliowatch.analysis.averages import Averages, average, stated
from heliowatch.analysis.evaluation import Batch, Points, evaluate
from heliowatch.analysis.frames import reduce_view
from heliowatch.analysis.levels import Level
from heliowatch.analysis.measurement import stated_for
from heliowatch.analysis.pairing import Pairing, pair
from heliowatch.analysis.recording import FrameSeries, Recording, Series
from heliowatch.analysis.rolling import Span, analyse_span, level_memory_s, reach_s
from heliowatch.analysis.signals import to_signals
from heliowatch.arrays import Floats, floats
from heliowatch.physics.constants import STEFAN_BOLTZMANN_W_M2K4, ZERO_CELSIUS_K
from heliowatch.physics.semi_analytical import Wall, losses_w
from heliowatch.physics.uncertainty import Estimate, propagate
from heliowatch.plant.sights import sight_named
from heliowatch.worker.ranges import BATCH_S

LEAST_SPEED_UP, MOST_FRAME_RATIO = 100, 3
_PLANT = workload.plant()
_SIGHT = sight_named(_PLANT, "")
# Fresh memory would triple the baseline's time in some runs.
_SQUARES = np.zeros(np.prod(workload.FRAME_SHAPE))
_AIR_K, _WIND_M_S = floats([293.15]), floats([3.0])


def _medians(rig: Rig, rounds: int, *works: Callable[[], object]) -> list[float]:
    """They take turns, so that all meet the same machine."""

    def timed(work: Callable[[], object]) -> float:
        began = rig.own_now()
        work()
        return rig.own_now() - began

    return [statistics.median(each) for each in zip(*([*map(timed, works)] for _ in range(rounds)), strict=True)]


def _recording(first: int, last: int) -> Recording:
    simulated, seconds = workload.simulated_round(), np.arange(first, last + 1)
    moments = floats([reduce_view(_SIGHT, 0, pixels_c).moments for pixels_c in simulated.frames])
    tags = {name: Series.of(floats(seconds), values) for name, values in simulated.readings(seconds).items()}
    frames = FrameSeries(floats(seconds), moments[seconds % ROUND_S // FRAME_PERIOD_S], np.ones(len(seconds)))
    return Recording(tags, frames)


def _as_the_worker(rig: Rig, length_s: int) -> tuple[float, list[Level]]:
    """The time from raw samples to KPIs, in the worker's batches, and the levels found."""
    taken_s, levels = 0.0, list[Level]()
    for start in range(END, END + length_s, BATCH_S):
        earlier = [level for level in levels if level.found >= start - level_memory_s(_PLANT)]
        span = Span.plan(_PLANT, start, min(start + BATCH_S, END + length_s) - 1, END + length_s - 1, earlier)
        recording, began = _recording(span.resume - reach_s(_PLANT), span.until), rig.own_now()
        _, found = analyse_span(_PLANT, recording, span)
        taken_s += rig.own_now() - began
        levels = [level for level in levels if level.found < span.resume] + found
    return taken_s, levels


async def measure_kpis(rig: Rig) -> AsyncIterator[Row]:
    length_s, window = rig.size(DAY_S, 2 * ROUND_S), _PLANT.averaging.window_s
    whole_s, levels = _as_the_worker(rig, length_s)
    signals = to_signals(_PLANT, _recording(END - reach_s(_PLANT), END + length_s), END - window + 2, END + length_s)
    points = Points(average(_PLANT, signals, window), *[reasons.none(length_s)] * 4)
    pairing = pair(_PLANT, Averages.join([level.whole for level in levels if level.found < END + ROUND_S]))
    require(isinstance(pairing, Pairing), f"The levels do not pair: {pairing}")
    assert isinstance(pairing, Pairing)
    ours = partial(evaluate, _PLANT, points, [Batch(np.arange(length_s), pairing)])
    model, sampled = GtcModel(_PLANT, points.averages, pairing), range(0, length_s, 23)

    columns, compared = ours(), 0
    for second in sampled[::10]:
        for name, expected in model.kpis(second).items():
            if (found := columns[name][second]).reason is None:
                compared += 1
                require(np.allclose(floats([found.value, found.u]), expected, rtol=1e-4), f"{name} differs from GTC's.")
    require(compared > 0.8 * len(columns) * len(sampled[::10]), "Too many KPIs have no value.")
    ours_s, sample_s = _medians(rig, 3, ours, lambda: [model.kpis(second) for second in sampled])
    gtc_s = sample_s * length_s / len(sampled)
    yield Row(
        f"{length_s / 3600:g} h of 1 Hz KPIs with uncertainty, from window means",
        f"{duration(ours_s)}, {gtc_s / ours_s:.0f}x faster",
        f"{duration(gtc_s)} by the same model in GTC",
        f"{LEAST_SPEED_UP}x faster",
        judged(gtc_s >= LEAST_SPEED_UP * ours_s),
    )
    yield Row("The same from raw samples, with screening, means, levels and pairing", duration(whole_s))


def _sums(wall_k: Floats) -> Floats:
    flat = wall_k.ravel()
    square = np.multiply(flat, flat, out=_SQUARES)
    return floats([flat.sum(), square.sum(), square @ flat, square @ square])


async def measure_frame(rig: Rig) -> AsyncIterator[Row]:
    receiver, clear_c = _PLANT.receiver, workload.simulated_round().full_frame(END)
    wall_k, hidden_c = clear_c + ZERO_CELSIUS_K, clear_c.copy()
    hidden_c[200:248, 300:364] = 20.0
    unknown = dict.fromkeys(("flow_kg_s", "t_in_k", "t_out_k", "flux_w_m2"), floats([np.nan]))
    point = stated(
        _PLANT, **unknown, ambient_k=_AIR_K, wind_m_s=_WIND_M_S, wall_moments=_sums(wall_k)[None] / wall_k.size
    )
    u = stated_for(_PLANT, point).u

    def loss(pixels_c: Floats) -> dict[str, Estimate]:
        frame = reduce_view(_SIGHT, END, pixels_c)
        convection = receiver.convection_w_m2k(frame.moments[:1], _AIR_K, _WIND_M_S)
        wall = Wall(frame.moments[None], _AIR_K, convection, frame.seen)
        return propagate(
            lambda errors: {"loss": np.add(*losses_w(errors, u, wall, receiver.area_m2, receiver.emittance))}
        )

    radiated = receiver.emittance * STEFAN_BOLTZMANN_W_M2K4 * (wall_k**4 - _AIR_K**4)
    expected_w, found = receiver.area_m2 * np.mean(radiated + point.convection_w_m2k * (wall_k - _AIR_K)), loss(clear_c)
    require(np.isclose(found["loss"].value[0], expected_w, rtol=1e-9), "The loss is not that of the pixels.")
    ours_s, bare_s = _medians(rig, rig.size(501, 51), lambda: loss(clear_c)["loss"].u, lambda: _sums(wall_k))
    (hidden_s,) = _medians(rig, rig.size(21, 3), lambda: loss(hidden_c)["loss"].u)
    yield Row(
        "Loss and uncertainty from a 640x480 frame",
        f"{duration(ours_s)}, {ours_s / bare_s:.2f}x the time",
        f"{duration(bare_s)} for NumPy's sums of T to T⁴",
        f"at most {MOST_FRAME_RATIO}x",
        judged(ours_s <= MOST_FRAME_RATIO * bare_s),
    )
    yield Row("The same with 1 % of its pixels hidden and filled in", f"{duration(hidden_s)}, {hidden_s / bare_s:.0f}x")
