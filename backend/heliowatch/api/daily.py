"""The route for daily energy and efficiency."""

from datetime import date, datetime, time, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo

import numpy as np
from fastapi import APIRouter, Query, Request

from heliowatch.analysis.kpis import KPIS, Reading, chosen_kpis
from heliowatch.analysis.sums import Sums
from heliowatch.api.context import Connection, Now, ThePlant
from heliowatch.api.queries import TheKpis, TheRange, next_page
from heliowatch.api.schemas.common import Quantity, expanded
from heliowatch.api.schemas.history import DailyEfficiency, DailyQuantity, Day, Days
from heliowatch.clock import to_datetime
from heliowatch.storage import changes, kpis, series
from heliowatch.storage.rollups import Subject

router = APIRouter()
_POWER = "thermal_power"


@router.get("/kpis/daily")
async def daily_kpis(
    request: Request,
    connection: Connection,
    stored: ThePlant,
    within: TheRange,
    now: Now,
    names: TheKpis,
    limit: Annotated[int, Query(ge=1, le=1000, description="Days per page.")] = 366,
) -> Days:
    """Energies and energy-weighted efficiencies of each whole day, in the plant's zone, that the range touches."""
    zone, names = ZoneInfo(stored.plant.site.timezone), chosen_kpis(stored.plant, names)
    first, last = (datetime.fromtimestamp(moment, zone).date() for moment in (within.start, within.end - 1e-6))
    dates = [first + timedelta(days) for days in range(min((last - first).days + 1, limit) + 1)]
    # A zone that moves across the date line skips a day: of two dates with one midnight, the later took place.
    midnights = {_midnight(day, zone): day for day in dates}
    edges = np.array(list(midnights))
    summed = list(dict.fromkeys([kpis.STEADY, _POWER, *names]))
    found = await series.read(connection, stored, Subject.KPIS, summed, edges)
    sums, means = found.sums, await kpis.means(connection, {name: found.sums[name] for name in names})

    def day(index: int, start: int, end: int) -> Day:
        recorded_s = sums[kpis.STEADY]["seconds"][index]
        return Day(
            date=midnights[start],
            start=datetime.fromtimestamp(start, zone),
            end=datetime.fromtimestamp(end, zone),
            coverage=recorded_s / max(min(end, now) - start, recorded_s, 1),
            steady_s=sums[kpis.STEADY]["total"][index],
            energies={
                name: _energy(mean[index], sums[name]["seconds"][index])
                for name, mean in means.items()
                if KPIS[name].unit == "W"
            },
            efficiencies={
                name: _efficiency(name, mean[index], sums, index)
                for name, mean in means.items()
                if KPIS[name].unit == "1"
            },
        )

    start, end = int(edges[0]), int(edges[-1])
    rest = {"start": to_datetime(end).isoformat(), "end": to_datetime(within.end).isoformat()}
    return Days(
        timezone=zone.key,
        items=[day(index, int(edges[index]), int(edges[index + 1])) for index in range(len(edges) - 1)],
        pending=found.outdated or bool(await changes.backlog(connection, stored.plant, start, end, now)),
        next=next_page(request, **rest) if end < within.end else None,
    )


def _midnight(day: date, zone: ZoneInfo) -> int:
    return int(datetime.combine(day, time(), zone).timestamp())


def _energy(mean_w: Reading, covered_s: float) -> DailyQuantity:
    value, u = (None if number is None else number * covered_s for number in (mean_w.value, mean_w.u))
    return DailyQuantity(value=value, unit="J", u=u, U95=expanded(u), reason=mean_w.reason, covered_s=covered_s)


def _efficiency(name: str, mean: Reading, sums: dict[str, Sums], index: int) -> DailyEfficiency:
    """Weighted by incident energy, an efficiency adds up to the energy delivered."""
    delivered_j = sums[_POWER]["total"][index]
    share = sums[name]["total"][index] / delivered_j if mean.value is not None and delivered_j > 0 else None
    quantity = Quantity.of(name, mean).model_dump()
    return DailyEfficiency(**quantity, covered_s=sums[name]["seconds"][index], energy_share=share)
