"""What an import and its undo do, within the one transaction of their job."""

import asyncio
import contextlib
from collections import Counter
from collections.abc import AsyncGenerator, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from heliowatch.analysis.pace import hold_s
from heliowatch.analysis.recording import Series
from heliowatch.api.import_jobs import Job
from heliowatch.api.schemas.imports import Conflict, Contents, Counts, Outcome, StoredColumn
from heliowatch.arrays import optional
from heliowatch.clock import to_datetime
from heliowatch.errors import HeliowatchError
from heliowatch.importing.assignments import used
from heliowatch.importing.coverage import Coverage
from heliowatch.importing.findings import load_frame
from heliowatch.importing.model import Chunk
from heliowatch.importing.options import NO_OPTIONS
from heliowatch.importing.plan import Plan, PlannedTable
from heliowatch.importing.staging import StagedFile
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.sights import reductions
from heliowatch.storage import changes, imports, imports_frames, imports_samples, late_data, plants
from heliowatch.storage.plants import StoredPlant

_DAY_S = 86_400
_BRIDGED_S = 3600
_MOST_EXAMPLES = 20
_EXAMPLES_PER_TAG = 3


def contents(plan: Plan) -> Contents:
    mapping = [
        StoredColumn(column=each.column.info.name, tag=tag, unit=each.unit, file=table.file.name)
        for table, *_ in plan.groups.values()
        for each in table.assignments
        if (tag := each.match.tag)
    ]
    return Contents(
        tables=[table.file.name for table in plan.tables],
        frame_files=len(plan.frames),
        tags=plan.tags,
        options={name: value for name, value in asdict(plan.options).items() if value != getattr(NO_OPTIONS, name)},
        mapping=mapping,
    )


async def store(stored: StoredPlant, plan: Plan, job: Job) -> dict[str, Any]:
    await _make_room(plan, job)
    await late_data.note_imported(job.work, job.record.id)
    storing = _Storing(stored, plan, job)
    for table in plan.tables:
        await storing.table(table)
    intervals_s = plan.frame_intervals_s
    for file, frame in plan.frames:
        await storing.frame(file, hold_s(intervals_s[frame.camera]))
    now = await plants.find(job.work, stored.id)
    if now and (now.plant.tags, reductions(now.plant)) != (stored.plant.tags, reductions(stored.plant)):
        raise HeliowatchError("The plant file's tags or camera changed during the import. Import the files again.")
    for first, last in storing.changed.spans:
        await changes.mark(job.work, stored.id, first, last)
    for key in plan.groups:
        mapping = {column: asdict(choice) for column, choice in plan.choices(key).items()}
        await imports.remember(job.work, stored.id, key, mapping)
    return {"outcome": storing.outcome.model_dump(mode="json")}


async def undo(stored: StoredPlant, job: Job) -> dict[str, Any]:
    record = job.record
    await late_data.check_undo(job.work, record.id)
    first, last = record.first.timestamp(), record.last.timestamp()
    tags = record.contents["tags"]
    for done, tag in enumerate(tags):
        await job.report(done / (len(tags) + 1))
        await imports_samples.remove(job.work, record.id, stored.tag_ids[tag], first, last)
    await imports_frames.remove(job.work, stored.plant, record.id)
    await changes.mark(job.work, stored.id, first, last)
    return {}


async def _make_room(plan: Plan, job: Job) -> None:
    spans = [span for table in plan.tables for span in table.survey.spans] + plan.frame_spans
    days = sorted({day for first, last in spans for day in range(int(first // _DAY_S), int(last // _DAY_S) + 1)})
    for start in range(0, len(days), 30):
        await imports_samples.make_room(job.session, (day * _DAY_S for day in days[start : start + 30]))
        await job.session.commit()


async def _read_ahead(chunks: Iterator[Chunk]) -> AsyncGenerator[Chunk, None]:
    """Reads the next chunk while the database stores this one."""
    reading = asyncio.create_task(asyncio.to_thread(next, chunks, None))
    try:
        while chunk := await reading:
            reading = asyncio.create_task(asyncio.to_thread(next, chunks, None))
            yield chunk
    finally:
        if not reading.cancel() and not reading.cancelled():
            reading.exception()  # or asyncio logs it


class _Storing:
    def __init__(self, stored: StoredPlant, plan: Plan, job: Job) -> None:
        self.outcome = Outcome(samples=Counts(), frames=Counts())
        self.changed = Coverage(_BRIDGED_S)
        self._stored, self._plan, self._job = stored, plan, job
        self._total_bytes = sum(file.size_bytes for file in plan.files)
        self._done_bytes = 0
        self._shown: Counter[str | None] = Counter()

    async def table(self, table: PlannedTable) -> None:
        wanted = {each.column.info.name: (tag, each) for tag, each in used(table.assignments)}
        if wanted:
            with table.file.named():
                async with contextlib.aclosing(_read_ahead(table.survey.table.chunks(wanted))) as chunks:
                    async for chunk in chunks:
                        for name, as_read in chunk.series.items():
                            tag, assignment = wanted[name]
                            await self._series(table.file, tag, assignment.in_tag_unit(as_read))
                        done_bytes = self._done_bytes + chunk.progress * table.file.size_bytes
                        await self._job.report(done_bytes / self._total_bytes)
        self._done_bytes += table.file.size_bytes

    async def _series(self, file: StagedFile, tag: str, series: Series) -> None:
        if not len(series.time):
            return
        merged = await imports_samples.merge(self._job.work, self._job.record.id, self._stored.tag_ids[tag], series)
        self.changed.add(merged.new_times)
        counts = self.outcome.samples
        counts.new += len(merged.new_times)
        counts.duplicates += merged.duplicates
        counts.conflicts += len(merged.conflicts)
        for moment, kept, dropped, own in merged.conflicts[:_EXAMPLES_PER_TAG]:
            self._example(file, tag, moment, (kept, dropped), bool(own))

    async def frame(self, file: StagedFile, held_s: int) -> None:
        job, counts = self._job, self.outcome.frames
        frame = await asyncio.to_thread(load_frame, self._stored.plant, file, self._plan.options)
        new, conflict = await imports_frames.merge(job.work, self._stored.id, job.record.id, frame, held_s)
        counts.new += new
        counts.duplicates += not (new or conflict)
        if conflict:
            counts.conflicts += 1
            self._example(file, None, frame.time, (conflict[0], frame.moments[0]), conflict[1])
        self._done_bytes += file.size_bytes
        await job.report(self._done_bytes / self._total_bytes)

    def _example(self, file: StagedFile, name: str | None, time: float, values: tuple[float, float], own: bool) -> None:
        if self._shown[name] >= _EXAMPLES_PER_TAG or (name and self._shown.total() >= _MOST_EXAMPLES):
            return
        self._shown[name] += 1
        tag = self._stored.plant.tags[name] if name else None
        kept, dropped = tag.to_reported(np.array(values)) if tag else np.array(values) - ZERO_CELSIUS_K
        self.outcome.conflict_examples.append(
            Conflict(
                file=file.name,
                tag=name,
                time=to_datetime(time),
                kept=optional(kept),
                dropped=optional(dropped),
                unit=tag.reported_unit if tag else "degC",
                kept_from="this import" if own else "stored data",
            )
        )
