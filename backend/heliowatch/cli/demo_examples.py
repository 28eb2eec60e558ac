"""The finished tests that the demo comes with."""

from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.api import outcomes
from heliowatch.clock import Clock
from heliowatch.storage import tests
from heliowatch.storage.plants import StoredPlant
from heliowatch.storage.tests import Definition
from heliowatch_simulators import scenarios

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


async def name_tests(connection: AsyncConnection, stored: StoredPlant, started: int, start: int, end: int) -> None:
    """In the transaction that writes a test's first data, so it is made once, and stays away if it is deleted."""
    taken = {test.definition.name for test in await tests.read(connection, stored.id)}
    for definition in finished_tests(started, stored.id):
        if start < (definition.start or 0) <= end and definition.name not in taken:
            test = await tests.create(connection, stored.id, definition, Clock().now())
            await outcomes.save(connection, stored, test, "Saved when the demo first started.", Clock().now())
