"""The route for Prometheus, which lies outside the versioned API.

Every figure is read from the database at the scrape, so all web processes give the same, and none is ever held.
"""

from collections import Counter
from collections.abc import Iterable

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from heliowatch.alarms import keeping
from heliowatch.alarms.model import Status
from heliowatch.api.context import Now
from heliowatch.api.kpis import latest_kpis
from heliowatch.api.schemas.common import VERSION
from heliowatch.plant.alarms import Priority
from heliowatch.storage import activity, alarm_outbox, alarms, heartbeats, plants, sources
from heliowatch.storage.database import DATABASE_ERRORS, promptly
from heliowatch.storage.heartbeats import Heartbeat
from heliowatch.storage.plants import StoredPlant

router = APIRouter(tags=["health"])
# With the check of the caller's token, still less than the 10 s that Prometheus waits by default.
PATIENCE_S = 6.0

_HELP = {
    "info": "The version of the process that answered.",
    "database_up": "1 if the database answered. Without it there are no other figures.",
    "processes": "Processes that are running each part. A standby counts.",
    "acquisition_active": "1 for the spool whose process reads the plant's sources, 0 for a standby's.",
    "spool_samples": "Samples that wait for the database.",
    "spool_frames": "Frames that wait for the database.",
    "spool_bytes": "What waits for the database.",
    "spool_limit_bytes": "The most that may wait.",
    "spool_dropped_samples_total": "Samples that this spool has had to drop.",
    "spool_dropped_frames_total": "Frames that this spool has had to drop.",
    "source_up": "1 if the source is connected.",
    "ingest_samples_per_second": "Stored samples whose time lies in the last minute, per second.",
    "ingest_frames_per_second": "Stored frames whose time lies in the last minute, per second.",
    "tags": "Tags by their newest sample as the source gave it: good, bad, or silent beyond the tag's maximum age.",
    "data_age_seconds": "The age of the newest sample of the tags that the results rest on.",
    "worker_lag_seconds": "How far the results end before the data.",
    "worker_backlog_seconds": "How much of the plant's time waits to be analysed.",
    "kpi_age_seconds": "The age of the newest results.",
    "kpi": "A live KPI, in the unit of its label. Absent when it is stale or has no value.",
    "kpi_u95": "The expanded uncertainty (k = 2) of heliowatch_kpi, in the same unit.",
    "steady": "1 if the plant is steady. Absent when the results are stale.",
    "alarms_evaluated": "1 if a worker is evaluating the alarms. Without one the other figures on alarms are absent.",
    "alarms": "Alarms by their state and priority.",
    "alarm_active": "1 while this alarm is raised, even if it is acknowledged or shelved.",
    "webhook_waiting": "Messages about alarms that have not been delivered yet.",
}


class _Scrape:
    def __init__(self) -> None:
        self._families: dict[str, Metric] = {}

    def add(self, name: str, value: float | None, **labels: str) -> None:
        if value is None:
            return
        kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
        family = self._families.setdefault(name, kind(f"heliowatch_{name}", _HELP[name]))
        family.add_sample(f"heliowatch_{name}", labels, float(value))

    def collect(self) -> Iterable[Metric]:
        return self._families.values()


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(request: Request, now: Now) -> Response:
    """In Prometheus's text format. A figure that is not known now is absent."""
    try:
        scrape, up = await promptly(_read(request.app.state.engine, now), PATIENCE_S), True
    except DATABASE_ERRORS:
        scrape, up = _Scrape(), False
    scrape.add("database_up", up)
    scrape.add("info", 1, version=VERSION)
    return Response(generate_latest(scrape), media_type=CONTENT_TYPE_PLAIN_0_0_4)


async def _read(engine: AsyncEngine, now: float) -> _Scrape:
    scrape = _Scrape()
    async with engine.connect() as connection:
        _add_processes(scrape, await heartbeats.living(connection))
        for plant_id in await plants.plant_ids(connection):
            if stored := await plants.find(connection, plant_id):
                await _add_flow(scrape, connection, stored, now)
                await _add_results(scrape, connection, stored, now)
                await _add_alarms(scrape, connection, stored, now)
    return scrape


def _add_processes(scrape: _Scrape, living: list[Heartbeat]) -> None:
    for part in ("acquisition", "worker", "web"):
        scrape.add("processes", sum(part in each.parts for each in living), part=part)
    # For a few seconds after a crash and a restart two processes report one spool, and the later report stands.
    spools = {(each.plant_id, each.spool_id): each for process in living for each in process.acquiring}
    for (plant_id, spool_id), acquiring in spools.items():
        labels, spool = {"plant": plant_id, "spool": spool_id}, acquiring.spool
        scrape.add("acquisition_active", acquiring.active, **labels)
        scrape.add("spool_samples", spool.samples, **labels)
        scrape.add("spool_frames", spool.frames, **labels)
        scrape.add("spool_bytes", spool.bytes, **labels)
        scrape.add("spool_limit_bytes", spool.limit_bytes, **labels)
        scrape.add("spool_dropped_samples_total", spool.dropped_samples, **labels)
        scrape.add("spool_dropped_frames_total", spool.dropped_frames, **labels)


async def _add_flow(scrape: _Scrape, connection: AsyncConnection, stored: StoredPlant, now: float) -> None:
    for state in await sources.states(connection, stored.id, now):
        scrape.add("source_up", state.connected, plant=stored.id, source=state.name)
    samples_per_s, frames_per_s = await activity.rates(connection, stored, now)
    scrape.add("ingest_samples_per_second", samples_per_s, plant=stored.id)
    scrape.add("ingest_frames_per_second", frames_per_s, plant=stored.id)
    fresh = await activity.freshness(connection, stored, now)
    for name, tags in {"good": fresh.good, "bad": fresh.bad, "silent": fresh.silent}.items():
        scrape.add("tags", len(tags), plant=stored.id, state=name)
    scrape.add("data_age_seconds", fresh.age_s, plant=stored.id)
    scrape.add("worker_lag_seconds", fresh.lag_s, plant=stored.id)
    scrape.add("worker_backlog_seconds", await activity.backlog_s(connection, stored.id), plant=stored.id)


async def _add_results(scrape: _Scrape, connection: AsyncConnection, stored: StoredPlant, now: float) -> None:
    latest = await latest_kpis(connection, stored, now)
    scrape.add("kpi_age_seconds", latest.age_s, plant=stored.id)
    scrape.add("steady", None if latest.stale else latest.steady, plant=stored.id)
    for name, quantity in latest.kpis.items():
        scrape.add("kpi", quantity.value, plant=stored.id, kpi=name, unit=quantity.unit)
        scrape.add("kpi_u95", quantity.U95, plant=stored.id, kpi=name, unit=quantity.unit)


async def _add_alarms(scrape: _Scrape, connection: AsyncConnection, stored: StoredPlant, now: float) -> None:
    if stored.plant.alarms.webhook:
        scrape.add(
            "webhook_waiting", (await alarm_outbox.standing(connection, stored.id, now)).waiting, plant=stored.id
        )
    evaluated = keeping.is_evaluated(await alarms.watch(connection, stored.id), now)
    scrape.add("alarms_evaluated", evaluated, plant=stored.id)
    if not evaluated:
        return
    found = await keeping.present(connection, stored.id, now)
    counts = Counter((alarm.state.status, alarm.priority) for alarm in found)
    for status in Status:
        for priority in Priority:
            scrape.add("alarms", counts[status, priority], plant=stored.id, state=status, priority=priority)
    for alarm in found:
        scrape.add("alarm_active", alarm.state.level > 0, plant=stored.id, alarm=alarm.rule.name)
