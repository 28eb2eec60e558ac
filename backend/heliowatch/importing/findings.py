"""Reads each file of an upload once, to find what it is or why it cannot be used."""

import contextlib
from dataclasses import dataclass

from heliowatch.analysis.frames import Frame, digest, reduce_view
from heliowatch.errors import HeliowatchError
from heliowatch.importing.frame_folders import sight_of_file
from heliowatch.importing.frames import is_matrix, read_frame, time_from_name
from heliowatch.importing.options import NO_OPTIONS, ReadOptions
from heliowatch.importing.source import Source, reading
from heliowatch.importing.staging import StagedFile, Upload
from heliowatch.importing.survey import Progress, TableSurvey, survey_table
from heliowatch.importing.tables import MOST_BYTES
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import reductions


@dataclass(frozen=True)
class FrameSurvey:
    time: float
    shape: tuple[int, int]
    mean_k: float
    max_k: float
    seen: float
    camera: str
    digest: int | None


Finding = TableSurvey | FrameSurvey | str


def examine(
    plant: Plant, upload: Upload, files: list[StagedFile], options: ReadOptions, progress: Progress
) -> dict[StagedFile, Finding]:
    """A text is the reason why a file cannot be read."""
    total, done = max(1, sum(file.size_bytes for file in files)), 0
    basis, found = (options, plant.site, reductions(plant)), {}
    for file in files:

        def advance(share: float, before: int = done, size: int = file.size_bytes) -> None:
            progress((before + share * size) / total)

        known_basis, finding = upload.findings.get(file.path, (None, None))
        if known_basis != basis or not isinstance(finding, Finding):
            advance(0.0)
            try:
                with file.named():
                    finding = _examine(plant, file, options, advance)
            except HeliowatchError as error:
                finding = str(error)
            upload.findings[file.path] = basis, finding
        found[file] = finding
        done += file.size_bytes
    return found


def load_frame(plant: Plant, file: StagedFile, options: ReadOptions) -> Frame:
    sight = sight_of_file(plant, file.name)
    with file.named():
        pixels_c = read_frame(file.path, options.for_frames)
    time = time_from_name(file.name, options.timezone or plant.site.timezone)
    try:
        return reduce_view(sight, time, pixels_c)
    except HeliowatchError as error:
        raise HeliowatchError(f"{file.name}: {error}") from error


def _examine(plant: Plant, file: StagedFile, options: ReadOptions, progress: Progress) -> Finding:
    with reading(file.path):
        source = Source(file.path, MOST_BYTES)
    undecided = file.kind is None and source.kind == "text"
    is_frame = file.kind == "frame" or (file.kind is None and source.kind in ("npy", "tiff"))
    if undecided:
        with contextlib.suppress(HeliowatchError):
            time_from_name(file.name, None)
            is_frame = is_matrix(file.path, source, NO_OPTIONS)
    if not is_frame:
        try:
            return survey_table(file.path, options.at_site(plant.site.date_order), plant.site.timezone, progress)
        except HeliowatchError:
            if not (undecided and is_matrix(file.path, source, options)):
                raise
    frame = load_frame(plant, file, options)
    rows, columns = frame.pixels_c.shape
    numbers = float(frame.moments[0]), frame.max_k, frame.seen
    sight = sight_of_file(plant, file.name)
    return FrameSurvey(frame.time, (rows, columns), *numbers, sight.name, digest(sight, frame.pixels_c))
