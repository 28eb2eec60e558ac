"""A figure beside its baseline and its target, as a line of the run and as a row of the docs' table."""

import platform
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

import psutil


class Verdict(StrEnum):
    MET = "ok"
    MISSED = "FAIL"
    REPORTED = "info"
    NOT_MEASURED = "skip"


_WORDS = dict(zip(Verdict, ("met", "missed", "without a target", "not measured"), strict=True))


@dataclass(frozen=True)
class Row:
    work: str
    figure: str
    baseline: str = ""
    target: str = ""
    verdict: Verdict = Verdict.REPORTED

    def __str__(self) -> str:
        beside = [f"{name}: {text}" for name, text in (("baseline", self.baseline), ("target", self.target)) if text]
        return f"{self.verdict:<4}  {self.work}: {self.figure}" + (f" ({'; '.join(beside)})" if beside else "")


class NotMeasuredError(Exception):
    """A tool is missing, or the work went wrong, so that its time would mean nothing."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise NotMeasuredError(otherwise)


def judged(met: bool) -> Verdict:
    return Verdict.MET if met else Verdict.MISSED


def duration(seconds: float) -> str:
    value, unit = (seconds, "s") if seconds >= 0.9995 else (1e3 * seconds, "ms")
    return f"{value:.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def table(rows: Sequence[Row]) -> str:
    lines = ["| Work | Heliowatch | Baseline | Target |", "|---|---|---|---|"]
    for row in rows:
        outcome = {Verdict.MET: ": met", Verdict.MISSED: ": **missed**"}.get(row.verdict, "")
        lines.append(f"| {row.work} | {row.figure} | {row.baseline} | {row.target}{outcome} |")
    return "\n".join(lines)


def summary(rows: Sequence[Row], taken_s: float) -> str:
    counts = Counter(row.verdict for row in rows)
    return f"bench: {', '.join(f'{counts[verdict]} {word}' for verdict, word in _WORDS.items())}, in {taken_s:.0f} s"


def falls_short(rows: Sequence[Row]) -> bool:
    return any(row.verdict in (Verdict.MISSED, Verdict.NOT_MEASURED) for row in rows)


def hardware() -> str:
    model = re.search(r"^model name\s*: (.+)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    cores, memory_gb = len(psutil.Process().cpu_affinity()), psutil.virtual_memory().total / 1e9
    return (
        f"{cores} cores of {model[1] if model else platform.machine()}, {memory_gb:.0f} GB, {platform.system()}, "
        f"Python {platform.python_version()}, load {psutil.getloadavg()[0]:.1f} at the start"
    )
