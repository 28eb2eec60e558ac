"""Prints each reference beside our value, measures the bands' coverage, and exits non-zero if a check falls short."""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor

from benchmarks.validation import coverage
from benchmarks.validation.campaigns import CASES, NO_FLAW, Outcome
from benchmarks.validation.checks import Check, Verdict, summary
from benchmarks.validation.comparisons import COMPARISONS
from benchmarks.validation.flaws import FLAWS
from benchmarks.validation.replay import MEASURED_DAYS, replay_measured

_QUICK_CAMPAIGNS, _MOST_CAMPAIGNS = 20, 100_000
# One campaign in this many is run again with each flaw.
_FLAWED_ONE_IN = 10


def _sections(pool: Executor, campaigns: int, quick: bool) -> Iterator[tuple[str, Iterable[Check]]]:
    # The longest jobs go first, so that the short ones fill the cores up to the end.
    replays = {day: pool.submit(replay_measured, day) for day in MEASURED_DAYS if not quick}
    flawed = max(campaigns // _FLAWED_ONE_IN, 1)
    jobs = {case: [pool.submit(coverage.run_numbered, case, n, n < flawed) for n in range(campaigns)] for case in CASES}
    for comparison in COMPARISONS:
        yield str(comparison.__doc__), comparison()
    for day in MEASURED_DAYS:
        yield day.title, replays[day].result() if replays else [Check(Verdict.SKIPPED, day.file, "", "--quick")]
    for case, running in jobs.items():
        outcomes = [job.result() for job in running]
        sound = Outcome.stack([each[0] for each in outcomes])
        yield f"Coverage at {case}, {campaigns} campaigns", coverage.coverage_checks(sound)
        by_flaw = zip((NO_FLAW, *FLAWS), zip(*outcomes[:flawed], strict=True), strict=True)
        yield (
            f"When assumptions fail at {case}, {flawed} campaigns each: {coverage.FLAW_COLUMNS}",
            [coverage.flaw_check(flaw.name, Outcome.stack(each)) for flaw, each in by_flaw],
        )


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.validation", description=__doc__)
    parser.add_argument("--quick", action="store_true", help=f"no replays, and {_QUICK_CAMPAIGNS} campaigns")
    parser.add_argument("--campaigns", type=int, help=f"for each case; a verdict takes {coverage.LEAST_CAMPAIGNS}")
    options = parser.parse_args()
    usual = _QUICK_CAMPAIGNS if options.quick else coverage.LEAST_CAMPAIGNS
    campaigns = usual if options.campaigns is None else options.campaigns
    if not 1 <= campaigns <= _MOST_CAMPAIGNS:
        parser.error(f"--campaigns is from 1 to {_MOST_CAMPAIGNS}")

    checks: list[Check] = []
    pool = ProcessPoolExecutor(len(os.sched_getaffinity(0)))
    try:
        for heading, section in _sections(pool, campaigns, options.quick):
            print(heading)
            for check in section:
                checks.append(check)
                print(check)
            print(flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    print(summary(checks))
    return int(any(check.verdict is Verdict.FAILED for check in checks))


if __name__ == "__main__":
    sys.exit(main())
