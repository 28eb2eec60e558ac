"""`init`, `check`, `probe` and `simulate`, as docs/connecting.md uses them."""

import asyncio
import re
import subprocess
import time

import numpy as np
import pytest

from heliowatch.acquisition import survey
from heliowatch.acquisition.certificates import make_certificate
from heliowatch.analysis.kpis import TOWER_KPIS
from heliowatch.plant.loading import load_plant
from heliowatch.storage.embedded import free_port
from heliowatch_simulators.faults import Fault
from heliowatch_simulators.live import export_frame
from heliowatch_simulators.plant_server import Guard
from tests.support.address_space import share_address_space
from tests.support.programs import started
from tests.support.sources import publishing, serving

READINGS = (
    {"flow": 5.0}
    | {f"t_{end}_{n}": value for end, value in (("in", 290.0), ("out", 340.0)) for n in (1, 2, 3)}
    | {f"flux_{n}": 400.0 for n in range(1, 9)}
    | {"dni": 900.0, "t_amb": 21.5, "wind": 2.0}
)


@pytest.fixture(autouse=True)
def _quickly_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(survey, "_LEAST_S", 0.2)
    share_address_space(monkeypatch)


@pytest.fixture
def arun(run):
    return lambda *arguments: asyncio.to_thread(run, *arguments)


def edit(path, pattern, new):
    text, count = re.subn(pattern, new, path.read_text(), flags=re.MULTILINE)
    assert count
    path.write_text(text)


def kpis_under(heading, out):
    blocks = [block for block in out.split("\n\n") if block.startswith(heading)]
    return {word for block in blocks for word in re.findall(r"\w+", block) if word in TOWER_KPIS}


def row(out, first):
    return next(re.split(r"\s{2,}", line.strip()) for line in out.splitlines() if line.strip().startswith(f"{first}  "))


def test_init_writes_a_valid_file_once_and_marks_every_uncertainty(run, tmp_path):
    assert run("init", "My tower.toml", "--url", "modbus://127.0.0.1").code == 0
    plant = load_plant("My tower.toml")
    assert (plant.id, plant.sources["plc"].protocol) == ("My-tower", "modbus")
    caution = run("check", "My tower.toml", "--offline").out.partition("Caution")[2]
    assert set(re.findall(r"\w+", caution)) >= plant.uncertainty.model_dump(exclude_none=True).keys()
    (tmp_path / "My tower.toml").write_text("mine")
    assert "exists already" in run("init", "My tower.toml").err
    assert (tmp_path / "My tower.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["init", "--url", "http://127.0.0.1"], "An address starts with"),
        (["init", "--url", "mqtt://me:31415@127.0.0.1"], "without a user name"),
        (["init", "--url", "mqtt://127.0.0.1", "--protocol", "modbus"], "modbus://host:502"),
        (["init", "--id", 'a"b'], "id: expected"),
        (["init", "absent/plant.toml"], "Cannot write"),
        (["check"], "Give one plant file"),
        (["check", "hpms2", "--register", "1"], "no source with the protocol modbus"),
        (["check", "hpms2", "--browse", "--source", "x"], "Give --source plc"),
        (["check", "hpms2", "--make-certificate"], "Name the two files"),
        (["probe", "modbus://127.0.0.1"], "--register"),
        (["probe", "modbus://127.0.0.1", "--user", "me"], "--user does not apply"),
        (["probe", "opc.tcp://me:31415@127.0.0.1"], "without a user name"),
        (["simulate", "--fault", "fire"], "The names are down, stall"),
    ],
)
def test_a_mistake_is_explained_and_writes_nothing(run, tmp_path, arguments, words):
    result = run(*arguments)
    assert (result.code, list(tmp_path.iterdir())) == (1, [])
    assert words in result.err
    assert "31415" not in result.err


def test_the_kpis_follow_from_the_instruments(run, tmp_path):
    def supported():
        result = run("check", "plant.toml", "--offline", "--pushed")
        assert result.code == 0, result.err
        return kpis_under("KPIs that the tags support", result.out), result.out

    run("init", "--no-camera")
    names, out = supported()
    assert names == {"thermal_power", "loss_power_on", "efficiency_power_on"}
    assert "[camera]" in out
    assert "load_slopes" in out
    edit(tmp_path / "plant.toml", r"^flux_.*\n", "")
    names, out = supported()
    assert (names, 'role = "flux"' in out) == ({"thermal_power"}, True)
    edit(tmp_path / "plant.toml", r"^# (t_wall_1|wall_temperature_k)", r"\1")
    assert supported()[0] == {
        "thermal_power",
        "loss_semi_analytical",
        "efficiency_semi_analytical",
        "loss_radiative",
        "loss_convective",
    }
    assert "No source reads t_wall_1" in run("check", "plant.toml", "--offline").out
    assert kpis_under("KPIs that the tags support", run("check", "hpms2", "--offline").out) == TOWER_KPIS.keys()


@pytest.mark.parametrize("protocol", ["opcua", "modbus", "mqtt"])
async def test_a_new_file_checks_clean_and_the_server_can_be_explored(arun, tmp_path, protocol):
    async with serving(protocol, READINGS) as server, publishing(server):
        url = server.source()["url"]
        await arun("init", "--url", url)
        edit(tmp_path / "plant.toml", r'^path = "frames"', 'path = "."\nafter_reading = "delete"')
        frame = export_frame(tmp_path, time.time(), np.array([[400.0, 410], [380, 390]]))
        result = await arun("check", "plant.toml")
        assert (result.code, frame.exists()) == (0, True), result.out
        assert row(result.out, "t_amb") == ["t_amb", "21.5", "degC", "good", "plc"]
        assert "2 rows of 2 pixels, 100 % seen, mean 395 °C" in result.out

        if protocol == "modbus":
            await server.inject(Fault.BYTE_ORDER)
            shown = [
                await arun("check", "plant.toml", "--register", "wind"),
                await arun("probe", url, "--register", 34),
            ]
            assert [row(each.out, "float32")[2] for each in shown] == ["2", "2"]
            assert "no register for holding 36" in (await arun("probe", url, "--register", 36)).err
        else:
            for command in (["check", "plant.toml", "--browse"], ["probe", url]):
                out = (await arun(*command, "--match", "AMB", "--wait", 1)).out
                assert (
                    "21.5"
                    in row(out, '"s=t_amb"' if protocol == "opcua" else '"heliowatch/t_amb"')[1:3][protocol == "mqtt"]
                )
                assert "flow" not in out


async def test_sign_and_encrypt_is_set_up_as_the_file_and_the_checks_say(arun, tmp_path):
    path, own, theirs = (
        tmp_path / "plant.toml",
        tmp_path / "pki/heliowatch.der",
        [tmp_path / "a.pem", tmp_path / "a.key"],
    )
    await arun("init", "--no-camera", "--url", "opc.tcp://127.0.0.1:1")
    edit(path, r"^# (security_policy|certificate|private_key) =", r"\1 =")
    assert f"Made {own}" in (await arun("check", path, "--make-certificate")).out
    make_certificate(*theirs, "localhost")
    async with serving("opcua", READINGS, Guard(None, None, *theirs, trusted=own)) as server:
        edit(path, r'(?<=^url = ").*', f'{server.source()["url"]}"\ntimeout_s = 30')
        untrusting = await arun("check", path)
        assert untrusting.code == 1
        advice = re.search(r'server_fingerprint\s=\s"\w+"', untrusting.out)[0]
        edit(path, r"^(?=security_policy)", f"{' '.join(advice.split())}\n")
        assert (await arun("check", path)).code == 0


async def test_check_names_each_fault_and_what_it_costs(arun, tmp_path):
    async with serving("modbus", READINGS | {"t_amb": 294.65, "t_in_3": 563.15, "t_out_2": 380.0}) as server:
        await server.inject(Fault.MISSING_TAG)
        await arun("init", "--url", server.source()["url"])
        (tmp_path / "frames").mkdir()
        export_frame(tmp_path / "frames", time.time() - 3600, np.full((2, 2), 400.0))
        result = await arun("check", "plant.toml", "--wait", 4)
    assert result.code == 1
    assert "the source plc, the source camera, t_in_3, t_out_2, t_amb and 1 more" in result.err
    assert [row(result.out, tag)[3] for tag in ("t_out_2", "t_amb", "wind")] == [
        "disagrees",
        "out of range",
        "unknown address",
    ]
    assert re.search(r"t_in_3 makes no sense in degC, but would in K.*The same goes for\st_amb", result.out)
    assert re.search(r"newest frame is 6\d(\.\d)? min old", result.out)
    assert kpis_under("KPIs that the tags support", result.out) == {"thermal_power"}
    assert "efficiency_semi_analytical" in kpis_under("KPIs that would be withheld now", result.out)

    result = await arun("check", "plant.toml", "--wait", 1)
    assert (result.code, row(result.out, "flow")[3]) == (1, "link down")


def test_the_simulator_serves_a_protocol_with_a_fault_from_its_flags(run):
    port = free_port()
    flags = ("--protocol", "modbus", "--fault", "garbage", "--fault-tag", "dni", "--fault", "stall:0:1")
    with started("simulate", *flags, port=port, stdout=subprocess.PIPE) as simulator:
        assert "The fault stall ends.\n" in simulator.process.stdout
        run("init", "--url", f"modbus://127.0.0.1:{port}")
        result = run("check", "plant.toml")
    assert [row(result.out, tag)[3] for tag in ("flow", "dni")] == ["good", "not a number"]
    assert result.err.endswith("the source plc, dni.\n")
