"""The simulation of each example plant."""

from heliowatch.plant.schema import Plant
from heliowatch_simulators import scenarios
from heliowatch_simulators.simulated import Simulated
from heliowatch_simulators.simulation import Simulation
from heliowatch_simulators.trough_simulation import TroughSimulation


def simulation_of(
    plant: Plant, started: float, at: float, weather: scenarios.Weather | None, *, seed: int = 0, biased: bool = True
) -> Simulated:
    """Brought to the time `at`. A tower is in full sun at `started`; a trough has the real sun, and no `weather`."""
    if plant.kind == "trough":
        return TroughSimulation(plant, at, seed=seed, biased=biased)
    return Simulation(plant, scenarios.starting(started, weather, plant.id), at, seed=seed, biased=biased)
