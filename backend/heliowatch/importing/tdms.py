"""LabVIEW's binary .tdms files, whose times are in UTC."""

import logging
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from heliowatch.arrays import Floats, floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.clocks import LABVIEW_EPOCH_S, STEPS_S
from heliowatch.importing.grid import check_width
from heliowatch.importing.labels import names_time
from heliowatch.importing.model import Chunk, ColumnInfo, Layout, sorted_series
from heliowatch.importing.numbers import Numbers
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.preamble import given_start
from heliowatch.importing.source import Source, quoted
from heliowatch.importing.stamps import plausible
from heliowatch.importing.units import describe
from heliowatch.importing.zones import given_zone, single_time

_VALUES_AT_ONCE = 1_000_000
# The library prints warnings by itself. What they are about is refused here with a message.
log_manager.set_level(logging.ERROR)


@dataclass(frozen=True)
class _Channel:
    """Its time is `origin_s` plus `step_s` times the values of `time_channel`, or else times the sample's number."""

    group: str
    name: str
    info: ColumnInfo
    length: int
    time_channel: str | None
    origin_s: float
    step_s: float


class TdmsReader:
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._source, self._options = source, options
        self._numbers = Numbers("point", options.missing)
        self._zone_assumed = False
        with source.seekable() as file, TdmsFile.open(file) as tdms:
            if tdms.file_status.incomplete_final_segment:
                raise HeliowatchError("The file is cut short: its last segment is incomplete. Copy it again.")
            groups = [group for group in tdms.groups() if options.sheet in (None, group.name)]
            channels = [channel for group in groups for channel in self._channels_of(group)]
            if not channels:
                names = ", ".join(quoted(group.name) for group in tdms.groups()) or "none"
                raise HeliowatchError(f"No channel of numbers was found. The groups to give with --sheet are {names}.")
        check_width(len(channels))
        counts = Counter(channel.name for channel in channels)
        self._channels = [
            replace(each, info=describe(f"{each.group}/{each.name}", each.info.unit or ""))
            if counts[each.name] > 1
            else each
            for each in channels
        ]
        self.columns: Sequence[ColumnInfo] = [channel.info for channel in self._channels]
        time = "; ".join(dict.fromkeys(each.time_channel or "waveform start and increment" for each in channels))
        self.layout = Layout(
            "LabVIEW TDMS", sheet=options.sheet, time=time, zone="UTC", zone_assumed=self._zone_assumed
        )

    def _channels_of(self, group: Any) -> Iterator[_Channel]:
        channels = [each for each in group.channels() if len(each) and each.dtype.kind in "Mfiub"]
        clocks = [each for each in channels if each.name == self._options.time_column]
        clocks = clocks or [each for each in channels if each.dtype.kind == "M"]
        clocks = clocks or [each for each in channels if names_time(each.name)]
        for channel in channels:
            if channel.dtype.kind == "M" or channel in clocks:
                continue
            properties = channel.properties
            info = describe(channel.name, str(properties.get("unit_string", "")))
            # Of several time channels, a channel goes with the last one before it.
            fitting = [each for each in clocks if len(each) == len(channel)]
            earlier = [each for each in fitting if channels.index(each) < channels.index(channel)]
            if fitting:
                clock = earlier[-1] if earlier else fitting[0]
                yield _Channel(group.name, channel.name, info, len(channel), clock.name, *self._scale(clock))
            elif float(properties.get("wf_increment", 0)) > 0:
                start = properties.get("wf_start_time")
                start_s = float(_seconds(np.array([start]))[0]) if isinstance(start, np.datetime64) else np.nan
                start_s = start_s if plausible(floats(start_s)) else self._given_start(channel.name)
                start_s += float(properties.get("wf_start_offset", 0))
                yield _Channel(group.name, channel.name, info, len(channel), None, start_s, properties["wf_increment"])
            else:
                raise HeliowatchError(
                    f"The channel {quoted(channel.name)} of group {quoted(group.name)} has neither waveform timing nor "
                    "a time channel of its length. Name one with --time-column, or choose another group with --sheet."
                )

    def _scale(self, clock: Any) -> tuple[float, float]:
        first = float(_seconds(clock.read_data(0, 1))[0])
        if clock.dtype.kind == "M" or 6e8 < first < 2.9e9:
            return 0.0, 1.0
        if 2.9e9 <= first < 4.5e9:
            return LABVIEW_EPOCH_S, 1.0
        unit = self._options.time_unit or describe(clock.name, str(clock.properties.get("unit_string", ""))).unit
        if unit not in STEPS_S:
            raise HeliowatchError(f"The channel {quoted(clock.name)} has no unit of time. Give it with --time-unit.")
        return self._given_start(clock.name), STEPS_S[unit]

    def _given_start(self, name: str) -> float:
        options = self._options
        if (start := given_start(options)) is None:
            raise HeliowatchError(f"The channel {quoted(name)} has no start time. Give --start '2026-06-21 10:15:00'.")
        wall_s, offset_s = start
        if np.isfinite(offset_s):
            return wall_s - offset_s
        self._zone_assumed = options.timezone is None
        return single_time(wall_s, given_zone(options.timezone) if options.timezone else UTC, options.repeated_hour)

    def chunks(self, names: Collection[str]) -> Iterator[Chunk]:
        longest = max(channel.length for channel in self._channels)
        size = _VALUES_AT_ONCE // len(self._channels)
        with self._source.seekable() as file, TdmsFile.open(file) as tdms:
            for first in range(0, longest, size):
                series = {}
                for channel in self._channels:
                    if channel.info.name not in names or first >= channel.length:
                        continue
                    group = tdms[channel.group]
                    value = floats(group[channel.name].read_data(first, size))
                    count = floats(np.arange(first, first + len(value)))
                    if channel.time_channel is not None:
                        count = _seconds(group[channel.time_channel].read_data(first, size))
                    time = channel.origin_s + count * channel.step_s
                    if not (valid := plausible(time)).all() and not self._options.skip_bad_rows:
                        raise HeliowatchError(
                            f"Sample {first + valid.argmin() + 1} of {quoted(channel.name)} has no valid time. "
                            "Leave out such samples with --skip-bad-rows."
                        )
                    value, quality = self._numbers.screened(value[valid])
                    series[channel.info.name] = sorted_series(time[valid], value, quality)
                last = min(first + size, longest)
                yield Chunk(series, last - first, last / longest)


def _seconds(values: Any) -> Floats:
    return floats(values.astype("datetime64[us]").astype(np.int64) / 1e6 if values.dtype.kind == "M" else values)
