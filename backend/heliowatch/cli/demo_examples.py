"""The finished tests that the demo comes with."""

from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.cli.demo_stage import Stage
from heliowatch.clock import Clock
from heliowatch.storage import tests
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.tests import Definition
from heliowatch_simulators import scenarios
from heliowatch_simulators.history import History, record
from heliowatch_simulators.simulated import Truth

_DAY_S = 86_400
_TRUTH_PERIOD_S = 10
_AFTER_PAPER = "a temperature case of Fernandez-Torrijos et al. 2022"
# The name, where it comes from, the programme, and how many hours before the demo's start it ran.
_TOWER_TESTS = {
    "hpms2": (
        ("Cold case", f"at {_AFTER_PAPER}", scenarios.COLD, 4.2),
        ("Hot case", f"5 K below {_AFTER_PAPER}", scenarios.HOT, 27.8),
    ),
    "solar_two": (("Full and half field", "after a test day of Pacheco 2002", scenarios.SOLAR_TWO, 3.5),),
}


def finished_tests(started: int, example: str = "hpms2") -> list[Definition]:
    """Two rounds of each programme of `scenarios.demo`, late in the morning."""
    found = []
    for case, origin, programme, hours_ago in _TOWER_TESTS.get(example, ()):
        start = int(started - hours_ago * 3600) // programme.round_s * programme.round_s
        fluxes = programme.fluxes_kw_m2
        notes = (
            f"Simulated, {origin}. Two rounds of {len(fluxes)} flux steps from about {min(fluxes):g} to "
            f"{max(fluxes):g} kW/m², with a thin cloud in each round."
        )
        name = f"{case}, {programme.t_in_c:g} to {programme.t_out_c:g} °C"
        found.append(Definition(name, notes, start, start + 2 * programme.round_s))
    return found


def two_whole_days(midnight: int) -> Definition:
    notes = "Simulated. Each day has a cloud and a defocus in the afternoon, and one ends with broken cloud."
    return Definition("Two-day acceptance test", notes, midnight - 2 * _DAY_S, midnight)


async def name_tests(connection: AsyncConnection, stored: StoredPlant, stage: Stage, past: History) -> None:
    """In the transaction that writes a test's first data, so it is made once, and stays away if it is deleted."""
    trough, now = stored.plant.kind == "trough", Clock().now()
    if stage.weather and not trough:
        return
    taken = {test.definition.name for test in await tests.read(connection, stored.id)}
    for definition in [two_whole_days(stage.trough_midnight)] if trough else finished_tests(stage.started, stored.id):
        span = definition.start or 0, definition.end or 0
        if past.time[0] <= span[0] <= past.time[-1] and definition.name not in taken:
            # Loading these takes seconds, for which the live page's first piece of history should not wait.
            from heliowatch.api import outcomes
            from heliowatch.cli.demo_acceptance import agree_terms

            test = await tests.create(connection, stored.id, definition, now)
            if trough:
                await agree_terms(connection, stored.plant, test.id, span, _truth(stage, stored, past, *span), now)
            else:
                await outcomes.save(connection, stored, test, "Saved when the demo first started.", now)


def _truth(stage: Stage, stored: StoredPlant, past: History, start: int, end: int) -> list[Truth]:
    if past.time[-1] < end:  # an earlier run has written the rest
        return record(stage.simulation(stored.plant, start), end, _TRUTH_PERIOD_S, _DAY_S).truth
    return [truth for truth in past.truth if start < truth.time <= end]
