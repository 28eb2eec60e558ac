"""Measures speed and memory, prints a line for each check and then the docs' table, and exits non-zero on a miss."""

import argparse
import asyncio
import contextlib
import sys
import time
from collections.abc import AsyncIterator, Callable, Mapping
from dataclasses import replace
from functools import partial

import httpx
from playwright.async_api import Error as BrowserError

from benchmarks.speed import computing, importing, plotting, pushing, report, scaling, soak, storing, watching
from benchmarks.speed.report import NotMeasuredError, Row, Verdict
from benchmarks.speed.rig import Rig

Measurements = Mapping[str, Callable[[Rig], AsyncIterator[Row]]]
_USUAL: Measurements = {
    "storing": storing.measure,
    "push": pushing.measure,
    "import": importing.measure,
    "plots": plotting.measure,
    "kpis": computing.measure_kpis,
    "frame": computing.measure_frame,
    "delay": watching.measure_delay,
    "steady": watching.measure_steady,
}
_SCALING: Measurements = {
    "tags": scaling.measure_tags,
    "history": scaling.measure_history,
    "file": scaling.measure_file,
}
_MOST_MINUTES = 7 * 24 * 60


async def _run(rig: Rig, chosen: Measurements, *, judging: bool) -> list[Row]:
    rows = []

    def note(row: Row) -> None:
        rows.append(row)
        print(row, flush=True)

    for name, measure in chosen.items():
        try:
            async for row in measure(rig):
                note(row if judging else replace(row, verdict=Verdict.REPORTED))
        except (NotMeasuredError, httpx.HTTPError, BrowserError) as error:
            cause = str(error).partition("\n")[0] or type(error).__name__
            note(Row(name, f"not measured. {cause}", verdict=Verdict.NOT_MEASURED))
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--only", action="append", choices=[*_USUAL, *_SCALING], help="may be repeated")
    which.add_argument("--scaling", action="store_true", help="ten times the tags, the history and the file")
    which.add_argument("--soak", action="store_true", help="whether the server's or the browser's memory climbs")
    parser.add_argument("--minutes", type=float, default=30, help="the length of the soak (default: 30)")
    parser.add_argument("--quick", action="store_true", help="small sizes, to try it out; judges nothing")
    parser.add_argument("--by-cpu", action="store_true", help="CPU time, for a busy machine; judges nothing")
    options = parser.parse_args()
    if not 0 < options.minutes <= _MOST_MINUTES:
        parser.error(f"--minutes is above 0 and at most {_MOST_MINUTES}")
    chosen = _SCALING if options.scaling else _USUAL
    if options.only:
        chosen = {name: {**_USUAL, **_SCALING}[name] for name in options.only}
    if options.soak:
        chosen = {"soak": partial(soak.measure, minutes=options.minutes)}

    began, hardware = time.monotonic(), report.hardware()
    with contextlib.ExitStack() as stack:
        rig = Rig(stack, quick=options.quick, by_cpu=options.by_cpu)
        rows = asyncio.run(_run(rig, chosen, judging=not (options.quick or options.by_cpu)))
    command = f'make bench ARGS="{" ".join(sys.argv[1:])}"' if sys.argv[1:] else "make bench"
    print(f"\n`{command}` on {', '.join([hardware, *rig.versions.values()])}:\n\n{report.table(rows)}\n")
    print(report.summary(rows, time.monotonic() - began))
    return int(report.falls_short(rows))


if __name__ == "__main__":
    sys.exit(main())
