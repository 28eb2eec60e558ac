"""The views, as a role that may read nothing else sees them. The SQL is that of docs/sql.md."""

import re
from pathlib import Path

import asyncpg
import numpy as np
import pytest

from heliowatch.analysis.health.results import MARGINS
from heliowatch.analysis.kpis import CONDITIONS, KPIS
from heliowatch.analysis.recording import Quality, Series
from heliowatch.storage.database import connect
from heliowatch.storage.recordings import write_tags
from tests.compatibility.filling import RISE_J_KG, send, settle
from tests.support.history import between, fetch, register, with_pump
from tests.support.recordings import T0, plateaus, store, uniform_frames
from tests.support.references import COLD

PAGE = (Path(__file__).parents[2] / "docs" / "sql.md").read_text()
GRANTS, LATEST, RAW, BAND, DAILY, TEST_LEVELS = re.findall(r"```sql\n(.*?)```", PAGE, re.DOTALL)
ROW = COLD[1]
WITHIN = between(T0, T0 + 300)


@pytest.fixture
async def url(new_database):
    return await new_database(migrated=True)


@pytest.fixture
async def engine(url):
    async with connect(url) as engine:
        yield engine


@pytest.fixture
async def sql(url):
    """Roles belong to the server, so each test's is named after its database."""
    role, owner = f"reader_{url.rpartition('/')[2]}", await asyncpg.connect(url)
    await owner.execute(GRANTS.replace("grafana", role))
    await owner.close()
    reader = await asyncpg.connect(url, user=role, password="choose one")
    yield reader
    await reader.close()


@pytest.mark.parametrize("backend", ["embedded"])
async def test_the_role_reads_the_documented_views_and_nothing_else(engine, sql):
    rows = re.findall(r"^\| `(\w+)` \|.*\| (.*) \|$", PAGE, re.MULTILINE)
    documented = {view: ["plant", *re.findall(r"`(\w+)`", columns)] for view, columns in rows}
    readable = await sql.fetch("""
        SELECT table_name, array_agg(column_name::text ORDER BY ordinal_position) FROM information_schema.columns
        WHERE table_schema NOT IN ('pg_catalog', 'information_schema') GROUP BY table_name""")
    assert dict(readable) == documented
    for statement in ("SELECT * FROM public.accounts", "SELECT * FROM public.tokens", "DELETE FROM reporting.tests"):
        with pytest.raises(asyncpg.InsufficientPrivilegeError):
            await sql.execute(statement)


async def test_the_examples_and_views_give_the_reference_level_and_what_the_api_does(engine, sql, plant, api, clock):
    clock.time = T0 + 86_400
    earlier = await register(engine, with_pump(plant, description="NUL \0 and \\u0000"))
    codes = np.array([code for code in Quality if code < Quality.STALE])
    async with engine.begin() as connection:
        await write_tags(connection, earlier, {"pump": Series(T0 + 1.0 * codes, np.where(codes, np.nan, 4), codes)})
    stored = await register(engine, plant)
    time, columns = plateaus([ROW], seconds=300, period_s=5)
    await store(engine, stored, time, columns, uniform_frames(time))
    await send(api, "POST", "/calibrations", instrument="t_amb", valid_from=WITHIN["start"], offset=2.0)
    await send(api, "POST", "/tests", name="One level", **WITHIN)
    await settle(engine)

    async def row(query):
        return tuple(await sql.fetchrow(query))

    power_w = ROW.flow_kg_s * RISE_J_KG
    assert await sql.fetch(LATEST) == []
    last = (await fetch(api, "/kpis/series", **between(T0 + 295, T0 + 296), step_s=1))["kpis"]
    latest = await row(LATEST.replace("now()", f"to_timestamp({T0 + 300})"))
    assert latest[1:] == tuple(last["efficiency_semi_analytical"][key][0] for key in ("value", "U95", "reason"))
    assert [tuple(each)[1:] for each in await sql.fetch(RAW)] == [(ROW.flow_kg_s, "kg/s", "good")] * 60
    band_w = last["thermal_power"]["U95"][0]
    assert tuple((await sql.fetch(BAND))[-1])[1:] == pytest.approx(np.add(power_w, [0, -band_w, band_w]) / 1e3)
    energy = (await fetch(api, "/kpis/daily", **WITHIN))["items"][0]["energies"]["thermal_power"]
    expected = power_w * energy["covered_s"] / 3.6e6, energy["U95"] / 3.6e6, energy["covered_s"] / 3600
    assert (await row(DAILY))[1:] == pytest.approx(expected)
    assert (await row(TEST_LEVELS))[2:] == pytest.approx((ROW.flow_kg_s, ROW.t_out_c, ROW.flux_kw_m2 * 1e3))

    at_end = f"time = to_timestamp({T0 + 295})"
    found = await sql.fetch(f"SELECT kpi, value, unit, u, reason FROM reporting.kpis WHERE {at_end}")
    assert {name: rest for name, *rest in found} == {
        name: [kpi["value"][0], kpi["unit"], kpi["u"][0], kpi["reason"][0]] for name, kpi in last.items()
    }
    units = dict(await sql.fetch("SELECT kpi, unit FROM reporting.kpi_rollups WHERE kpi <> 'steady'"))
    assert units == {name: KPIS[name].unit if name in KPIS else CONDITIONS[name] for name in units}
    assert await row("SELECT value, u FROM reporting.kpi_rollups WHERE kpi = 't_amb'") == (pytest.approx(12), None)
    assert dict(await sql.fetch("SELECT name, unit FROM reporting.conditions")) == CONDITIONS
    assert await row("SELECT value FROM reporting.raw_samples WHERE tag = 't_amb'") == (10,)
    assert await row("SELECT value, unit FROM reporting.tag_rollups WHERE tag = 't_amb'") == (12, "degC")
    pump = await sql.fetch("SELECT quality, unit FROM reporting.raw_samples WHERE tag = 'pump' ORDER BY time")
    assert list(map(tuple, pump)) == [(Quality(code).name.lower(), "bar") for code in codes]
    assert await row("SELECT tag FROM reporting.tags WHERE NOT in_use") == ("pump",)
    assert await row("SELECT mean_c, max_c, seen_share FROM reporting.raw_frames") == pytest.approx((380, 380, 1))
    assert await row("SELECT kind, simulated, revision FROM reporting.plants") == ("tower", True, 3)
    margins = {each["margin"]: each for each in await sql.fetch(f"SELECT * FROM reporting.margins WHERE {at_end}")}
    assert {name: margins[name]["unit"] for name in MARGINS} == {name: each.unit for name, each in MARGINS.items()}
    assert margins["freezing"]["value"] == pytest.approx(ROW.t_in_c, abs=0.5)
