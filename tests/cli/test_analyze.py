import json

import numpy as np
import pandas as pd
import pytest

from heliowatch.clock import to_datetime
from tests.support.recordings import T0, catch_up, plateaus, simulated, store
from tests.support.references import COLD


def write_table(path, time, columns, **options):
    pd.DataFrame({"time": [to_datetime(moment).isoformat() for moment in time], **columns}).to_csv(
        path, index=False, **options
    )
    return path


def analyze(run, path, *more):
    result = run("analyze", path, "--plant", "hpms2", "--json", *more)
    assert result.code == 0, result.err
    return json.loads(result.out)


async def test_files_give_what_the_database_gives(run, tmp_path, plant, engine, stored, api):
    history = simulated(plant, 1500, period_s=2)
    (tmp_path / "frames").mkdir()
    for time, pixels_c in history.frames.items():
        np.savetxt(tmp_path / "frames" / f"{to_datetime(time):%Y%m%dT%H%M%SZ}.csv", pixels_c, "%.12f", ",")
    table = write_table(tmp_path / "log.csv", history.time, history.tags)
    from_files = analyze(run, table, "--frames", tmp_path / "frames")["levels"]

    await store(engine, stored, history.time, history.tags, history.frames)
    await catch_up(engine)
    response = await api.get("/api/v1/plants/hpms2/levels", params={"end": to_datetime(T0 + 1500).isoformat()})
    assert len(from_files) >= 3
    for ours, theirs in zip(from_files, response.json()["items"], strict=True):
        assert (ours["start"], ours["end"]) == (theirs["start"], theirs["end"])
        for name, quantity in theirs["kpis"].items():
            assert (ours["kpis"][name]["value"], ours["kpis"][name]["U95"]) == pytest.approx(
                (quantity["value"], quantity["U95"])
            )


def test_the_readable_form(run, tmp_path):
    result = run("analyze", write_table(tmp_path / "log.csv", *plateaus(COLD)), "--plant", "hpms2", "--budget")
    for words in (
        "6 steady levels",
        "407 ± 55",
        "Solar absorptance",
        "level 1, 2, 3, 4, 5, 6: No IR frame",
        "plant file",
    ):
        assert words in result.out


def test_a_european_log_of_one_minute_means_in_other_units(run, tmp_path):
    time, columns = plateaus(COLD, seconds=900, period_s=60)
    columns["flow [t/h]"] = 3.6 * columns.pop("flow")
    del columns["t_in_3"]
    found = analyze(run, write_table(tmp_path / "log.csv", time, columns, sep=";", decimal=",", encoding="utf-16"))
    powers = [level["kpis"]["thermal_power"]["value"] for level in found["levels"]]
    assert powers == pytest.approx([row.flow_kg_s * 74_859 for row in COLD])
    assert "no values for t_in_3" in found["notes"][0]
    assert "judged over 4 min" in found["notes"][1]


def test_a_log_without_a_level_says_why(run, tmp_path):
    time, columns = plateaus(COLD, seconds=100)
    found = analyze(run, write_table(tmp_path / "log.csv", time, columns))
    assert found["levels"] == []
    assert "Flux drifted" in found["notes"][1]


@pytest.mark.parametrize(
    ("name", "new_name", "change", "words"),
    [
        ("flow", "FT101", lambda x: x, "no values for flow"),
        ("flow", "flow [bar]", lambda x: x, "flow"),
        ("t_out_1", "t_out_1", lambda x: x + 273.15, "If it is in K"),
        ("flux_2", "flux_2", lambda x: x * 1000, "If it is in W/m2"),
    ],
)
def test_a_column_that_cannot_be_right_is_refused(run, tmp_path, name, new_name, change, words):
    time, columns = plateaus(COLD, period_s=10)
    columns[new_name] = change(columns.pop(name))
    result = run("analyze", write_table(tmp_path / "log.csv", time, columns), "--plant", "hpms2")
    assert (result.code, result.out) == (1, "")
    assert words in result.err


def test_frames_from_another_time_are_refused(run, tmp_path):
    np.save(tmp_path / "20200101T000000Z.npy", np.full((2, 2), 400.0))
    (tmp_path / "logs").mkdir()
    table = write_table(tmp_path / "logs" / "log.csv", *plateaus(COLD[:1]))
    assert "--timezone" in run("analyze", table, "--plant", "hpms2", "--frames", tmp_path).err


def test_columns_can_be_mapped_and_the_first_value_of_a_time_counts(run, tmp_path):
    time, columns = plateaus(COLD[:1], period_s=10)
    columns["FT=101"] = 3.6 * columns.pop("flow")
    time, columns = np.append(time, time[40]), {name: np.append(values, values[0]) for name, values in columns.items()}
    columns["FT=101"][-1] *= 2
    found = analyze(run, write_table(tmp_path / "log.csv", time, columns), "--map", "FT=101=flow:t/h")
    (level,) = found["levels"]
    assert level["kpis"]["thermal_power"]["value"] == pytest.approx(COLD[0].flow_kg_s * 74_859)
    assert "Where flow had differing values" in found["notes"][0]
    assert "not in time order, first line 62" in found["notes"][1]


def test_a_frame_that_lost_rows_is_refused_by_name(run, tmp_path):
    (tmp_path / "frames").mkdir()
    for second, rows in enumerate([4, 3, 4]):
        np.save(tmp_path / "frames" / f"20260621T10000{second}Z.npy", np.full((rows, 2), 400.0))
    table = write_table(tmp_path / "log.csv", *plateaus(COLD[:1], period_s=10))
    assert (
        "20260621T100001Z.npy has 3 × 2"
        in run("analyze", table, "--plant", "hpms2", "--frames", tmp_path / "frames").err
    )


@pytest.mark.parametrize(
    ("tag", "value", "words"),
    [
        ("t_out_1", 300, "t_out_1 was not believed for all or part of level 2."),
        ("flux_7", 0, "flux_7 was not believed for all or part of level 2."),
        ("flux_7", 400, "flux_7 did not follow the other radiometers, so it is left out of the flux ratio of level 1."),
    ],
)
def test_a_sensor_that_was_left_out_is_named(run, tmp_path, tag, value, words):
    time, columns = plateaus([COLD[1], COLD[5]], period_s=10)
    columns[tag][60:] = value
    table = write_table(tmp_path / "log.csv", time, columns)
    found = analyze(run, table)
    assert [name for level in found["levels"] for name in level["left_out"]] == [tag]
    assert words in found["notes"]
    assert words in run("analyze", table, "--plant", "hpms2").out
