"""What `heliowatch check` finds out about a plant, as text."""

import asyncio
import re
import textwrap
from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path

from heliowatch.acquisition.frame_folder import LONE_FRAME_PATIENCE
from heliowatch.acquisition.problems import listed
from heliowatch.acquisition.survey import Findings, survey
from heliowatch.analysis.reasons import duration
from heliowatch.analysis.recording import Quality
from heliowatch.analysis.rehearsal import rehearse
from heliowatch.cli.check_verdicts import TagState, frame_fault, tag_states
from heliowatch.cli.escaping import printable
from heliowatch.cli.terminal import print_table
from heliowatch.clock import Clock
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.receiver import SOLE_CAMERA
from heliowatch.plant.schema import Plant
from heliowatch.plant.sights import sights_of
from heliowatch.plant.sources import FolderSource, MqttSource, OpcUaSource, tags_of
from heliowatch.plant.template import unstated_keys
from heliowatch.plant.toml_file import read_text

_MARGIN_S = 5


def report(plant: Plant, path: Path, *, offline: bool, pushed: bool, wait_s: float | None) -> str | None:
    """Returns the names of whatever is at fault."""
    clock = Clock()
    print(f"{path.name} is valid: {printable(plant.name)}, with {len(plant.tags)} tags.\n", flush=True)
    _print_views(plant)
    read = {tag for source in plant.sources.values() for tag in tags_of(source)}
    unfed = [name for name in plant.tags if name not in read]
    watched = {each.camera or SOLE_CAMERA for each in plant.sources.values() if isinstance(each, FolderSource)}
    unwatched = [name for name in sights_of(plant) if name not in watched]
    unfed += [f"the camera {name}".strip() for name in unwatched]
    faults = [] if pushed else list(unfed)
    failed = {name: Quality.STALE for name in faults if name in plant.tags}
    blind = set() if pushed else set(unwatched)
    if not offline and plant.sources:
        found = asyncio.run(survey(plant, clock, wait_s or _patience_s(plant)))
        now = clock.now()
        troubled = _print_sources(plant, found, now)
        states = tag_states(plant, found, now)
        _print_tags(plant, states)
        failed |= {name: state.quality for name, state in states.items() if state.source and state.quality}
        blind |= watched - {each.frames[0].camera for each in found.values() if not frame_fault(plant, each, now)}
        answered = [name for each in found.values() if not each.outage for name in each.tags]
        faults = [*troubled, *(name for name in answered if name in failed), *faults]
    if unfed and not pushed:
        _say(f"No source reads {listed(unfed)}. Add one, or give --pushed if the data comes by HTTP push.")
        print()
    _print_kpis(plant, clock.now(), failed, blind)
    _print_cautions(plant, path)
    if not faults:
        print("The file is in order." if offline or not plant.sources else "Every source and tag is in order.")
    return listed(faults) or None


def _patience_s(plant: Plant) -> float:
    waits_s = [tag.max_age_s for tag in plant.tags.values()]
    for source in plant.sources.values():
        if isinstance(source, FolderSource):
            waits_s.append(LONE_FRAME_PATIENCE * source.settle_s)
        else:
            waits_s.append(2 * source.timeout_s)
    return min(max(waits_s), 60) + _MARGIN_S


def _say(text: str, indent: str = "") -> None:
    lines = textwrap.wrap(printable(text), 116, break_long_words=False, break_on_hyphens=False)
    print(textwrap.indent("\n".join(lines), indent))


def _print_views(plant: Plant) -> None:
    sights = [sight for sight in sights_of(plant).values() if sight.name]
    if sights:
        shares = ", ".join(f"{sight.name} {100 * sight.covers:.0f} %" for sight in sights)
        unseen = sum(sum(sight.fills) for sight in sights)
        rest = f"No camera sees the other {100 * unseen:.2g} %, which is filled in." if unseen > 1e-6 else ""
        _say(f"The cameras' shares of the face, with overlaps counted once: {shares}. {rest}")
        print()


def _print_sources(plant: Plant, found: Mapping[str, Findings], now: float) -> list[str]:
    troubled = []
    for name, findings in found.items():
        source = plant.sources[name]
        problems = [findings.outage or findings.problem]
        if isinstance(source, FolderSource) and not findings.outage:
            problems.append(frame_fault(plant, findings, now))
        place = source.path if isinstance(source, FolderSource) else source.url
        _say(f"Source {name}, {place}: {'down' if findings.outage else 'has a problem' if any(problems) else 'good'}")
        if frame := findings.newest_frame:
            (rows, columns), age = frame.pixels_c.shape, duration(max(0, round(now - frame.time)))
            _say(
                f"The newest frame is {age} old: {rows} rows of {columns} pixels, "
                f"{100 * frame.seen:.0f} % seen, mean {frame.moments[0] - ZERO_CELSIUS_K:.0f} °C, "
                f"maximum {frame.max_k - ZERO_CELSIUS_K:.0f} °C.",
                "  ",
            )
        for problem in filter(None, problems):
            _say(problem, "  ")
        if any(problems):
            troubled.append(f"the source {name}")
    print()
    return troubled


def _print_tags(plant: Plant, states: Mapping[str, TagState]) -> None:
    rows = [
        [
            name,
            "–" if state.value is None else f"{state.value:.6g}",
            printable(plant.tags[name].unit),
            state.label,
            state.source or "–",
        ]
        for name, state in states.items()
    ]
    print_table(["Tag", "Value", "Unit", "Quality", "Source"], rows, left=("Unit", "Quality", "Source"))
    alike: dict[str, list[str]] = defaultdict(list)
    for name, state in states.items():
        if state.advice:
            alike[re.sub(rf"\b{re.escape(name)}\b", "", state.advice)].append(name)
    for first, *others in alike.values():
        _say(f"{states[first].advice}{f' The same goes for {listed(others)}.' if others else ''}")
    if alike:
        print()


def _print_kpis(plant: Plant, now: float, failed: Mapping[str, Quality], blind: Collection[str]) -> None:
    at_best = rehearse(plant, now)
    at_present = rehearse(plant, now, failed, blind=blind) if failed or blind else at_best
    groups: dict[tuple[int, str], list[str]] = defaultdict(list)
    for name, reason in at_best.items():
        groups[(2, reason) if reason else (1, why) if (why := at_present[name]) else (0, "")].append(name)
    headings = ("KPIs that the tags support", "KPIs that would be withheld now", "KPIs that the tags cannot support")
    for (rank, reason), names in sorted(groups.items()):
        print(f"{headings[rank]}:")
        _say(", ".join(names), "  ")
        if reason:
            _say(reason, "  ")
        print()


def _print_cautions(plant: Plant, path: Path) -> None:
    cautions = []
    if unstated := unstated_keys(read_text(path)):
        cautions.append(
            f"These are still placeholders, and no result can be defended with them: {', '.join(unstated)}."
        )
    for name, source in plant.sources.items():
        if isinstance(source, OpcUaSource | MqttSource) and source.has_password and not source.encrypted:
            cautions.append(f"The link to {name} is not encrypted, so its password may be read on the network.")
    for caution in cautions:
        _say(f"Caution: {caution}")
        print()
