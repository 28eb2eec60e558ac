"""Runs the campaign, prints a line for each check, and exits non-zero if one falls short."""

import argparse
import asyncio
import logging
import math
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.faults import audit
from benchmarks.faults.monitor import Monitor, monitoring
from benchmarks.faults.plant import FaultyPlant
from benchmarks.faults.trials import Outcome, Trials, wait_until
from heliowatch.storage import plants
from heliowatch.storage.database import open_database
from heliowatch_simulators.faults import Fault

RECOVERY_TARGET_S = 15
_QUICK_FAULTS = (Fault.DOWN, Fault.STALL)


class Campaign:
    def __init__(self, plant: FaultyPlant, monitor: Monitor, quick: bool) -> None:
        self._plant = plant
        self._monitor = monitor
        self._quick = quick
        self._trials = Trials(plant, monitor)
        self.verdicts: list[bool] = []

    def _check(self, passed: bool, text: str) -> None:
        self.verdicts.append(passed)
        print(f"{'ok  ' if passed else 'FAIL'}  {text}", flush=True)

    def _note(self, outcome: Outcome) -> None:
        shown = "shown rightly" if outcome.shown else "NOT shown rightly"
        # The quick run is for CI, whose machine's speed proves nothing.
        limit_s, target = (
            (math.inf, "it recovers") if self._quick else (RECOVERY_TARGET_S, f"under {RECOVERY_TARGET_S}")
        )
        recovery = f"recovered in {outcome.recovery_s:4.1f} s (target: {target})"
        self._check(outcome.shown and outcome.recovery_s < limit_s, f"{outcome.name:<44} {shown}, {recovery}")

    async def run(self) -> None:
        plant, monitor, trials = self._plant, self._monitor, self._trials

        async def answers() -> bool:
            return await monitor.get("") is not None

        async def settled() -> bool:
            info = await monitor.get("")
            spool = (await monitor.webs["acquisition"].get("/spool")).json()
            return bool(info) and info["pending_since"] is None and not spool["bytes"]

        async with asyncio.TaskGroup() as group:
            pushing = [group.create_task(plant.push(web)) for web in monitor.webs.values()]
            publishing = group.create_task(plant.publish())
            if await wait_until(answers, 120) < math.inf:
                await plant.push_the_past(monitor.webs["api"])
                await wait_until(lambda: trials.flowing_since(time.time() - 3, list(plant.servers)), 120)
                start = time.time()
                await self._break_things()
                await asyncio.sleep(3)
                end = time.time() - 1.5
            else:
                sys.exit("\n".join(["Heliowatch did not start.", *monitor.ended_by_themselves()]))
            publishing.cancel()
            await asyncio.wait_for(plant.all_pushed(), 60)
            for task in pushing:
                task.cancel()
        # With the servers gone the data ends, and the worker can finish.
        await asyncio.gather(*(server.inject(Fault.DOWN) for server in plant.servers.values()))
        await asyncio.sleep(5)
        await wait_until(settled)
        ended = monitor.ended_by_themselves()
        self._check(not ended, " ".join([f"{len(ended)} processes ended by themselves (target: 0)", *ended]))
        await self._audit(start, end)

    async def _break_things(self) -> None:
        trials = self._trials

        async def at_source(protocol: str) -> None:
            for fault in _QUICK_FAULTS if self._quick else Fault:
                # A flood would hold up this process's own publishing; the driver's tests cover it.
                if fault in self._plant.servers[protocol].possible_faults - {Fault.FLOOD}:
                    self._note(await trials.at_source(protocol, fault))
                    await asyncio.sleep(2)

        await asyncio.gather(*map(at_source, self._plant.servers))
        self._note(await trials.silent_tag())
        if not self._quick:
            self._note(await trials.database_away(killed=False))
            self._note(await trials.database_away(killed=True))
            self._note(await trials.kill("acquisition"))
        self._note(await trials.kill_while_spooling())
        for part in ("worker", "api"):
            self._note(await trials.kill(part))

    async def _audit(self, start: float, end: float) -> None:
        async with open_database(self._monitor.database) as engine, engine.connect() as connection:
            stored = await plants.find(connection, "hpms2")
            assert stored is not None
            for account in await audit.accounts(connection, stored, self._plant, self._trials, start, end):
                self._check(
                    account.passed,
                    f"{account.name:<7} acknowledged {account.acknowledged:4}, stored {account.stored:4}, "
                    f"lost {account.lost}, duplicated {account.duplicated}, wrong {account.wrong} (target: 0 of each)",
                )
            compared, differing = await audit.kpis_against_an_undisturbed_run(connection, stored)
        self._check(
            compared > 0 and differing == 0,
            f"{differing} of {compared} KPI values differ from an undisturbed run (target: 0)",
        )


async def main(quick: bool) -> int:
    with tempfile.TemporaryDirectory(prefix="heliowatch-faults-") as folder:
        plant = FaultyPlant(Path(folder))
        async with plant.serving(), monitoring(Path(folder), plant.file) as monitor:
            campaign = Campaign(plant, monitor, quick)
            await campaign.run()
    passed = sum(campaign.verdicts)
    print(f"faults: {passed} passed, {len(campaign.verdicts) - passed} failed")
    return int(passed < len(campaign.verdicts))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only outages and kills, with no target for the time")
    logging.disable(logging.CRITICAL)  # the servers complain about the faults that they are made to suffer
    sys.exit(asyncio.run(main(parser.parse_args().quick)))
