"""Which camera a frame's file is from, and the frames in a folder as a series."""

import re
from pathlib import Path

import numpy as np

from heliowatch.analysis.frames import reduce_view
from heliowatch.analysis.pace import hold_s, interval_s
from heliowatch.analysis.recording import FrameSeries
from heliowatch.arrays import floats
from heliowatch.errors import HeliowatchError
from heliowatch.importing.frames import is_frame_file, odd_shape, read_frame, time_from_name, usual_shape
from heliowatch.importing.options import ReadOptions
from heliowatch.plant.receiver import SOLE_CAMERA
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import Sight, no_camera, sights_of


def sight_of_file(plant: Plant, name: str) -> Sight:
    """That of the nearest folder in the file's name that is called as a camera, or that with which it starts."""
    sights = sights_of(plant)
    if not sights:
        raise HeliowatchError(f"{name} is an IR frame. {no_camera(plant)}")
    if SOLE_CAMERA in sights:
        return sights[SOLE_CAMERA]
    *folders, own = re.split(r"[/\\]", name.lower())
    by_folder = next((folder for folder in reversed(folders) if folder in sights), None)
    by_start = max((camera for camera in sights if re.match(rf"{camera}[-_. ]", own)), key=len, default=None)
    if by_folder and by_start and by_folder != by_start:
        raise HeliowatchError(f"{name} is named for two cameras, {by_folder} and {by_start}. Move or rename it.")
    if camera := by_folder or by_start:
        return sights[camera]
    raise HeliowatchError(
        f"{name} does not say which camera took it. Put each camera's frames in a folder of its name "
        f"({', '.join(sights)}), or start their names with it, as in {next(iter(sights))}_20260621T101500Z.csv."
    )


def read_frames(plant: Plant, folder: Path, options: ReadOptions, first: int, last: int) -> FrameSeries:
    """Those that count from `first` to `last`. Every camera must have some."""
    sights = sights_of(plant)
    if not sights:
        raise HeliowatchError(f"{no_camera(plant)} Leave out --frames.")
    paths: dict[str, list[Path]] = {name: [] for name in sights}
    try:
        for place in (folder, *(each for each in folder.iterdir() if each.name.lower() in sights and each.is_dir())):
            for path in place.iterdir():
                if is_frame_file(path.name) and path.is_file():
                    paths[sight_of_file(plant, str(path.relative_to(folder))).name].append(path)
    except OSError as error:
        raise HeliowatchError(f"Cannot read the folder {error.filename or folder}: {error.strerror}.") from error
    if absent := [name for name in sights if name and not paths[name]]:
        raise HeliowatchError(
            f"{folder} has no frames from {', '.join(absent)}, and the loss needs every camera. Put each camera's "
            "frames in a subfolder of its name."
        )
    parts, zone = [], options.timezone or plant.site.timezone
    for name, sight in sights.items():
        try:
            timed = sorted((time_from_name(path.name, zone), path) for path in paths[name])
            during = [(time, path) for time, path in timed if first - sight.settings.max_age_s <= time <= last]
            if not during:
                raise HeliowatchError(
                    f"None of the {len(timed)} frames in {folder} is from the time of the table. Frames are named like "
                    "20260621T101500Z.csv; if the table's times are local, give --timezone."
                )
            parts.append(_series(sight, during, options))
        except HeliowatchError as error:
            raise HeliowatchError(sight.about(str(error))) from error
    return FrameSeries.join(parts)


def _series(sight: Sight, timed: list[tuple[float, Path]], options: ReadOptions) -> FrameSeries:
    rows, shapes = [], {}
    for time, path in timed:
        pixels_c = read_frame(path, options.for_frames)
        try:
            frame = reduce_view(sight, time, pixels_c)
        except HeliowatchError as error:
            raise HeliowatchError(f"{path.name}: {error}") from error
        rows.append([time, frame.seen, *frame.moments])
        shapes[path.name] = pixels_c.shape[0], pixels_c.shape[1]
    usual = usual_shape(shapes.values())
    for name, shape in shapes.items():
        if shape != usual:
            raise HeliowatchError(odd_shape(name, shape, usual))
    table = floats(rows)
    return FrameSeries(table[:, 0], table[:, 2:], table[:, 1], hold_s(interval_s(np.unique(table[:, 0]))), sight.name)
