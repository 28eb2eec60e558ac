import csv
import io
import tempfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet
import pytest

from heliowatch.exporting import blocks, writers
from heliowatch.plant.loading import load_example
from heliowatch.storage.database import connect
from tests.support.databases import filled
from tests.support.history import PLANT, between, fetch, register, with_pump
from tests.support.recordings import T0, catch_up, changed, plateaus, store, uniform_frames
from tests.support.references import COLD

WITHIN = between(T0, T0 + 600)
HOSTILE = '=1+1;=cmd|"x",@A1\r\n<b>°'
PUMP_TIME = T0 + np.array([0.25, 1, 300.000001, 599.5])
PUMP = np.array([-1.5, 1e9, np.nan, 0.1 + 0.2])


@pytest.fixture
def backend():
    return "embedded"


async def recorded(engine):
    stored = await register(engine, with_pump(load_example("hpms2"), unit=HOSTILE, range=[-5, 5]))
    time, columns = plateaus([COLD[1]])
    await store(engine, stored, time, columns, uniform_frames(time))
    await store(engine, stored, PUMP_TIME, {"pump": PUMP})
    await catch_up(engine)


@pytest.fixture
async def engine(new_database, backend):
    async with connect(await filled(new_database, backend, recorded)) as engine:
        yield engine


@pytest.fixture
async def export(api, clock, monkeypatch):
    monkeypatch.setattr(blocks, "CELLS_AT_ONCE", 1000)
    clock.time = T0 + 86_400

    async def export(**parameters):
        response = await api.get(f"{PLANT}/export", params={**WITHIN, **parameters})
        assert response.status_code == 200, response.text
        name = f"hpms2_20260621T100000Z_20260621T101000Z.{parameters.get('format', 'csv')}"
        assert response.headers["content-disposition"] == f'attachment; filename="{name}"'
        return io.BytesIO(response.content)

    return export


@pytest.mark.parametrize("backend", ["embedded", "timescale"])
async def test_the_three_formats_hold_the_same_values_as_recorded(export):
    chosen = {"tags": "pump,flux_1", "kpis": "thermal_power"}
    table = pyarrow.parquet.read_table(await export(format="parquet", **chosen))
    assert table.schema.field("thermal_power U95").metadata == {b"unit": b"W"}
    assert table.schema.field("pump").metadata == {b"unit": HOSTILE.encode()}
    rows = table.to_pandas()
    assert [time.timestamp() for time in rows["time"]] == sorted({*range(T0, T0 + 600), *PUMP_TIME})
    assert rows["pump"].dropna().tolist() == [-1.5, 0.1 + 0.2]
    outside, no_number = rows["pump reason"].dropna()
    assert ("outside -5 to 5" in outside, "holds no number" in no_number) == (True, True)
    assert rows["flux_1"].dropna().tolist() == pytest.approx([280e3] * 600)
    power = rows.dropna(subset="thermal_power")
    assert power["thermal_power"].tolist() == pytest.approx([4.311 * 74_859] * len(power))
    assert (power["thermal_power U95"] == 2 * power["thermal_power u"]).all()
    assert len(power) + rows["thermal_power reason"].count() == 600 > len(power) > 500

    text = pd.read_csv(await export(**chosen), parse_dates=["time"])
    sheet = pd.read_excel(await export(format="xlsx", **chosen), engine="openpyxl")
    assert list(text.columns[3:7]) == ["flux_1 [W/m2]", "flux_1 reason", "thermal_power [W]", "thermal_power u [W]"]
    assert text["time"].tolist() == rows["time"].tolist()
    assert (sheet["time [UTC]"] - rows["time"].dt.tz_localize(None)).abs().max() < pd.Timedelta("1ms")
    for other, tolerance in ((text, 0), (sheet, 1e-15)):
        other.columns = rows.columns
        numbers = rows.select_dtypes(float).columns
        np.testing.assert_allclose(other[numbers], rows[numbers], rtol=tolerance)
        assert other["thermal_power reason"].dropna().tolist() == rows["thermal_power reason"].dropna().tolist()


async def test_buckets_are_those_of_the_series(export, api):
    for step_s in (7, 120):
        rows = pd.read_parquet(await export(format="parquet", step_s=step_s))
        pump = await fetch(api, "/tags/pump/series", **WITHIN, step_s=step_s)
        kpi = (await fetch(api, "/kpis/series", **WITHIN, step_s=step_s))["kpis"]["efficiency_semi_analytical"]
        assert rows["time"].tolist() == list(map(datetime.fromisoformat, pump["time"]))
        for name, found, parts in (("pump", pump, "coverage"), ("efficiency_semi_analytical", kpi, "u U95")):
            for part in ("value", "min", "max", *parts.split()):
                column = rows[name if part == "value" else f"{name} {part}"]
                np.testing.assert_allclose(column, np.array(found[part], float))
            assert (rows[name].isna() == rows[f"{name} reason"].notna()).all()


async def test_users_text_stays_text(export):
    text = (await export(tags="pump")).read().decode("utf-8-sig")
    assert len(text.splitlines()) == 1 + len(PUMP)
    for delimiter in ",;\t":
        cells = [cell for row in csv.reader(text.splitlines(), delimiter=delimiter) for cell in row]
        assert {cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))} <= {"-1.5"}
    sheet = openpyxl.load_workbook(await export(format="xlsx", tags="pump")).active
    assert {cell.data_type for row in sheet for cell in row} == {"s", "n", "d"}
    assert sheet["B1"].value.endswith("<b>°]")


async def test_results_that_are_about_to_be_replaced_are_withheld(export, engine, plant):
    await register(engine, changed(plant, receiver={"absorptance": 0.9}))
    for step in ({}, {"step_s": 60}):
        rows = pd.read_csv(await export(kpis="efficiency_semi_analytical", **step))
        assert rows["efficiency_semi_analytical [1]"].isna().all()
        assert rows["efficiency_semi_analytical reason"].str.contains("still being analysed").all()


async def test_refusals_name_their_cause_and_leave_no_file(export, api, monkeypatch, tmp_path):
    async def refusal(**parameters):
        response = await api.get(f"{PLANT}/export", params={**WITHIN, **parameters})
        assert response.status_code == 422
        return response.json()["detail"]

    assert "no tag 'pum\\x00'" in await refusal(tags="pum\0")
    assert "no KPI 'power'" in await refusal(kpis="power")
    assert "'csv', 'xlsx' or 'parquet'" in await refusal(format="xls")
    assert "holds 1,048,575 rows" in await refusal(format="xlsx", step_s=1, **between(T0, T0 + 1_048_576))

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(writers, "XLSX_MOST_ROWS", 599)
    assert "CSV or Parquet" in await refusal(format="xlsx", tags="flow", dry_run=True)
    monkeypatch.setattr(writers, "XLSX_MOST_ROWS", 600)
    await export(format="xlsx", tags="flow")
    assert "CSV or Parquet" in await refusal(format="xlsx", tags="flow,pump")
    assert list(tmp_path.iterdir()) == []
