"""Finds DNI, air temperature and wind in a weather station's file, for the simulator."""

import re
import sys
from pathlib import Path

import numpy as np

from heliowatch.arrays import Floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.tables import open_table, read_table
from heliowatch.plant.units import conversion
from heliowatch_simulators.scenarios import Weather

_NOT_A_MEAN = re.compile(r"peak|max|min|std|gust|dir(?!ect)|flag|qc")
_ASSUMED_AIR_C, _ASSUMED_WIND_M_S = 20.0, 2.0


def read_weather(path: Path, options: ReadOptions) -> Weather:
    columns = open_table(path, options).columns

    def find(pattern: str, unit: str, low: float, high: float) -> tuple[Floats, Floats] | None:
        for column in columns:
            words = " ".join(re.findall(r"[a-z0-9]+", column.bare_name.lower()))
            convert = conversion(column.unit or unit, unit)
            if convert and re.search(pattern, words) and not _NOT_A_MEAN.search(words):
                series = read_table(path, options, [column.name])[column.name]
                values = convert(series.value)
                good = (values >= low) & (values <= high)
                if good.sum() > max(1, np.isfinite(values).sum() / 2):
                    return series.time[good], values[good]
        return None

    dni = find(r"\bdni\b|^direct( normal| wm2|$)", "W/m2", -20, 1420)
    if dni is None:
        raise HeliowatchError(f"{path.name} has no usable column of DNI. Name it DNI, with values in W/m2.")
    time, dni_w_m2 = dni

    def aligned(found: tuple[Floats, Floats] | None, what: str, assumed: float, unit: str) -> Floats:
        if found is None:
            print(f"{path.name} has no usable {what}, so {assumed:g} {unit} is simulated.", file=sys.stderr)
        return np.interp(time, *found) if found else np.full(len(time), assumed)

    air = find(r"air temp|temp air|\bamb|^temp c\b|dry bulb", "degC", -60, 60)
    wind = find(r"wind speed|^wind$|^ws\b", "m/s", 0, 75)
    return Weather(
        time,
        dni_w_m2,
        aligned(air, "air temperature", _ASSUMED_AIR_C, "°C"),
        aligned(wind, "wind", _ASSUMED_WIND_M_S, "m/s"),
    )
