"""A cylinder with a known wall temperature, and what cameras around it would record.

The pictures are drawn from the compass and the sine alone, with none of the product's geometry.
"""

import math
from pathlib import Path

import numpy as np

from heliowatch.analysis.frames import reduce_view
from heliowatch.analysis.recording import FrameSeries
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sight_named
from tests.support.recordings import T0

DIAMETER_M, HEIGHT_M, EMITTANCE, CONVECTION_W_M2K, AMBIENT_C = 5.1, 6.2, 0.87, 10.0, 20.0
SKY_C = -10.0
PICTURES = {
    name: {"bearing_deg": bearing, "projection": "picture"}
    for name, bearing in (("north", 0), ("east", 120), ("west", 240))
}
UNROLLED = {
    name: {"bearing_deg": bearing, "span_deg": 120}
    for name, bearing in (("north", 0), ("east", 90), ("south", 180), ("west", 270))
}


def cylinder(views, camera=(), **tables):
    """The face is cut at the south, and the salt runs from the north to there."""
    receiver = {"shape": "cylinder", "diameter_m": DIAMETER_M, "height_m": HEIGHT_M, "tube_diameter_m": 0.021}
    coating = {"absorptance": 0.95, "emittance": EMITTANCE, "fixed_convection_w_m2k": CONVECTION_W_M2K}
    tubes = {"outer_diameter_m": 0.021, "wall_thickness_m": 0.0012, "conductivity_w_mk": 20, "tubes_per_panel": 32}
    paths = {"east": list(range(12, 0, -1)), "west": list(range(13, 25))}
    shares = ("flow", "heat_capacity", "absorptance", "emittance", "area", "convection", "flow_per_level")
    kelvins = {"t_in_k": 2, "t_out_k": 2, "t_amb_k": 2, "ir_temperature_k": 20, "rise_per_level_k": 0.1}
    units = {"flow": "kg/s", "t_in": "degC", "t_out": "degC", "t_amb": "degC"}
    document = {
        "format": 1,
        "id": "tower",
        "name": "Tower",
        "loop": {"fluid": "solar_salt"},
        "receiver": receiver | coating,
        "tubes": tubes | {"panels": 24, "parallel_paths": 2, "paths": paths},
        "camera": {"views": views, **dict(camera)},
        "uncertainty": {f"{name}_percent": 2 for name in shares} | kelvins,
        "tags": {role: {"role": role, "unit": unit} for role, unit in units.items()},
    }
    return Plant.model_validate(document | tables)


def wall_c(bearing_deg, up_m, spot_deg=70):
    """Coolest in the north, with a hot spot 4.5 m up that stands well above the rest."""
    away_deg = (bearing_deg - spot_deg + 180) % 360 - 180
    smooth_c = 470 - 90 * np.cos(np.radians(bearing_deg - 15)) + 30 * np.sin(np.pi * up_m / HEIGHT_M)
    return smooth_c + 250 * np.exp(-((away_deg / 12) ** 2) - ((up_m - 4.5) / 0.6) ** 2)


def whole_wall_c(pattern=wall_c):
    """At every half degree and centimetre."""
    return pattern(np.arange(0.25, 360, 0.5), np.arange(0.005, HEIGHT_M, 0.01)[:, None])


def loss_w(walls_c):
    wall_k, ambient_k = walls_c + 273.15, AMBIENT_C + 273.15
    flux_w_m2 = EMITTANCE * 5.670374e-8 * (wall_k**4 - ambient_k**4) + CONVECTION_W_M2K * (wall_k - ambient_k)
    return flux_w_m2.mean() * math.pi * DIAMETER_M * HEIGHT_M


def seen_by(view, pattern=wall_c, shape=(31, 90)):
    """One who stands in the north has the east, which is the larger bearing, on the left."""
    rows, columns = shape
    to_the_left = 1 - (2 * np.arange(columns) + 1) / columns
    if view.get("projection") == "picture":
        turn_deg = np.degrees(np.arcsin(to_the_left * np.sin(np.radians(view.get("span_deg", 180) / 2))))
    else:
        turn_deg = to_the_left * view["span_deg"] / 2
    pixels_c = pattern(view["bearing_deg"] + turn_deg, HEIGHT_M * (1 - (np.arange(rows)[:, None] + 0.5) / rows))
    # At a grazing angle the wall mirrors the sky.
    return np.where((np.abs(turn_deg) > 75) & (view.get("projection") == "picture"), SKY_C, pixels_c)


def steady(seconds=400, start=T0, period_s=5):
    time = start + np.arange(0.0, seconds + 1, period_s)
    readings = {"flow": 80.0, "t_in": 290.0, "t_out": 565.0, "t_amb": AMBIENT_C}
    return time, {name: np.full(len(time), value) for name, value in readings.items()}


def frame_series(plant, pictures, times):
    """`pictures` and `times` are by camera."""
    parts = []
    for name, own in times.items():
        frame, ones = reduce_view(sight_named(plant, name), T0, pictures[name]), np.ones(len(own))
        parts.append(FrameSeries(np.array(own, float), ones[:, None] * frame.moments, ones * frame.seen, camera=name))
    return FrameSeries.join(parts)


def write_plant_file(path: Path, plant: Plant):
    def toml(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + "}"
        return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else repr(value)

    document = plant.model_dump(mode="json", exclude_unset=True)
    path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in document.items()))
    return path
