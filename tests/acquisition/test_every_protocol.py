"""The faults that every protocol has, each against a real server on loopback."""

import time

import pytest

from heliowatch.analysis.recording import Quality
from heliowatch_simulators.faults import Fault
from heliowatch_simulators.opcua_server import DECOY
from tests.support.clocks import eventually
from tests.support.sources import listening, publishing, serving

with_timestamps = pytest.mark.parametrize("server", ["opcua", "mqtt"], indirect=True)


@pytest.fixture(params=["opcua", "modbus", "mqtt"])
async def server(request):
    async with serving(request.param) as server, publishing(server):
        yield server


async def test_a_server_that_is_down_at_the_start_then_restarts_then_stalls(plant, server):
    await server.inject(Fault.DOWN)
    async with listening(plant, server.source(), timeout_s=1) as monitor:
        await monitor.fails()
        assert monitor.taken == []
        await server.clear(Fault.DOWN)
        await monitor.sees("flow", 5)
        for flow, fault in enumerate((Fault.DOWN, Fault.STALL), 6):
            async with server.suffering(fault):
                await monitor.fails()
                taken = len(monitor.taken)
                server.values["flow"] = flow
                await monitor.fails()
                assert len(monitor.taken) == taken
            await monitor.sees("flow", flow)


async def test_a_tag_that_is_missing_or_garbled_spoils_no_other(plant, server):
    server.victim = "t_amb"
    async with listening(plant, server.source()) as monitor:
        await monitor.sees("t_amb", 21.5)
        async with server.suffering(Fault.MISSING_TAG):
            await monitor.sees("t_amb", Quality.UNKNOWN_ADDRESS)
            await monitor.reports("t_amb")
            await monitor.sees("dni", 900)
        await monitor.sees("t_amb", 21.5)
        async with server.suffering(Fault.GARBAGE):
            await monitor.reports("set aside")
            good = len(monitor.values("t_amb"))
            for _ in range(3):
                await monitor.sees("dni", 900)
            assert "t_amb" in monitor.problem
            assert len(monitor.values("t_amb")) == good
        await monitor.sees("t_amb", 21.5)
    assert {sample.quality for sample in monitor.of("flow") + monitor.of("dni")} == {Quality.GOOD}
    assert monitor.errors == []


async def test_a_constant_stays_good_unless_it_should_move(plant, server):
    async with (
        listening(plant, server.source()) as patient,
        listening(plant, server.source(), {"max_unchanged_s": 0.5}) as strict,
    ):
        await patient.sees("dni", 900)
        await strict.sees("dni", 900)
        await server.inject(Fault.CONSTANT)
        frozen = await strict.sees("dni", Quality.FROZEN)
        await eventually(lambda: patient.of("dni")[-1].time > frozen.time)
    assert {sample.value for sample in patient.of("dni")} == {900}


@with_timestamps
async def test_timestamps_that_are_hours_off_or_empty(plant, server):
    began = time.time()
    async with listening(plant, server.source()) as monitor:
        faults = {Fault.CLOCK_AHEAD: "2.0 h ahead", Fault.CLOCK_BEHIND: "2.0 h behind", Fault.NO_TIMESTAMPS: ""}
        for flow, (fault, words) in enumerate(faults.items(), 6):
            await monitor.sees("dni", 900)
            async with server.suffering(fault):
                server.values["flow"] = flow
                await monitor.sees("flow", flow)
                await monitor.reports(words)
            await eventually(lambda: not monitor.problem)
    assert all(began - 60 < sample.time < time.time() + 1 for sample in monitor.taken)


@pytest.mark.parametrize("server", ["opcua"], indirect=True)
async def test_a_namespace_that_shifts_there_and_back(plant, server):
    async with listening(plant, server.source()) as monitor:
        await monitor.sees("flow", 5)
        for flow, switch in enumerate((server.inject, server.clear), 6):
            await switch(Fault.NAMESPACE_SHIFT)
            server.values["flow"] = flow
            await monitor.sees("flow", flow)
    assert DECOY not in monitor.values("flow")
