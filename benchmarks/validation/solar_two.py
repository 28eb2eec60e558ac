"""Solar Two: its measured tests, and our tube model beside two others."""

from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.validation import references
from benchmarks.validation.checks import Check, differs, near
from heliowatch.analysis.classic import analyse_classic
from heliowatch.analysis.health.design import Running, run_at
from heliowatch.analysis.health.layout import Layout
from heliowatch.arrays import Floats, Real, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.power_on import STEEPEST_KNOWN_SLOPE
from heliowatch.physics.tube_bank import wall_around_k
from heliowatch.plant.classic_test import load_classic_test
from heliowatch.plant.loading import load_example
from heliowatch.plant.schema import Plant

INLET_K, OUTLET_K, AIR_K = 563.15, 838.15, 293.15


def running(plant: Plant, incident_mw: float | Sequence[float], shape: Real = 1.0, wind_m_s: float = 1.0) -> Running:
    flux_w_m2 = 1e6 * floats(incident_mw).reshape(-1, 1, 1) / plant.receiver.area_m2 * shape
    return run_at(plant, flux_w_m2, INLET_K, OUTLET_K, AIR_K, wind_m_s)


def walls_k(run: Running) -> Floats:
    state = run.state
    return wall_around_k(run.bank, state.flux_w_m2, state.mean_fluid_k, state.coupling_w_m2k, state.surroundings)


def north_heavy(plant: Plant) -> Floats:
    """Three times as much at the north as at the south, and a Gaussian over the height."""
    layout = Layout.of(plant)
    x, y = layout.places
    shape = ((1 - 0.5 * np.cos(2 * np.pi * x)) * np.exp(-(((y - 0.5) / 0.35) ** 2) / 2)).reshape(layout.order.shape)
    return floats(shape / shape.mean())


def as_in_sam(plant: Plant) -> Plant:
    settings = {"emittance": references.SAM_EMITTANCE, "convection_multiplier": references.SAM_CONVECTION_MULTIPLIER}
    return plant.model_copy(update={"receiver": plant.receiver.model_copy(update=settings)})


def measured_tests() -> Iterator[Check]:
    """Solar Two, measured (Pacheco 2002; Rodriguez-Sanchez 2015, Table 4.2)"""
    test = load_classic_test("solar_two")
    daily_w = analyse_classic(test, 1).days["loss_full"].value
    for day, ours_w, expected_mw in zip(test.days, daily_w, references.SOLAR_TWO_DAILY_LOSSES_MW, strict=True):
        yield near(f"y = 1, loss on {day.date}, MW", ours_w / 1e6, expected_mw, 3)
    for case in references.SOLAR_TWO_MEANS:
        mean = analyse_classic(test, case.y).mean
        yield near(f"y = {case.y}, mean loss, MW", mean["loss_full"].value / 1e6, case.loss_mw, 2)
        for load, expected, published in zip(("full", "half"), case.efficiencies, case.published, strict=True):
            name, ours = f"y = {case.y}, mean efficiency at {load} load", mean[f"efficiency_{load}"].value
            yield near(name, ours, expected, 3)
            yield differs(f"{name}, as published", ours, published, 2, "the table rounds its flows to 1 kg/s")
    yield near("Steepest known slope of loss with load", STEEPEST_KNOWN_SLOPE, references.THESIS_LOAD_SLOPE, 3)


def against_sam() -> Iterator[Check]:
    """Solar Two, our tube model beside NREL's SAM"""
    plant, why = as_in_sam(load_example("solar_two")), "SAM has no hot crown"
    for case in references.SAM:
        run = running(plant, case.incident_mw, wind_m_s=case.wind_m_s)
        name, flow_kg_s = f"{case.incident_mw} MW, wind {case.wind_m_s} m/s", float(run.flow_kg_s.sum())
        radiated_mw, convected_mw = (run.total_w(w) / 1e6 for w in (run.state.radiated_w_m2, run.state.convected_w_m2))
        delivered_mw = flow_kg_s * references.SALT_RISE_J_KG / 1e6
        yield differs(f"{name}, radiative loss, MW", radiated_mw, case.radiative_mw, 3, why)
        yield differs(f"{name}, convective loss, MW", convected_mw, case.convective_mw, 3, why)
        yield differs(f"{name}, flow, kg/s", flow_kg_s, case.flow_kg_s, 2, "the losses, and SAM's heat capacity")
        yield differs(f"{name}, efficiency", delivered_mw / case.incident_mw, case.efficiency, 3, "the losses")
        sams_mw = case.flow_kg_s * references.SALT_RISE_J_KG * references.SAM_HEAT_CAPACITY / 1e6
        absorbed_mw, expected_mw = delivered_mw + radiated_mw + convected_mw, case.radiative_mw + case.convective_mw
        yield near(f"{name}, delivered and lost, MW", absorbed_mw, sams_mw + expected_mw, 2, sams_mw / 1e3)


def against_the_thesis() -> Iterator[Check]:
    """Solar Two, our tube model beside that of Rodriguez-Sanchez 2015"""
    plant = load_example("solar_two")
    run = running(plant, [40, 20], north_heavy(plant))
    hottest_c = walls_k(run).max(axis=(1, 2, 3)) - ZERO_CELSIUS_K
    for load, ours, expected in zip(("full", "half"), hottest_c, references.THESIS_WALLS_C, strict=True):
        yield differs(f"Hottest wall at {load} load, °C", ours, expected, 0, "her flux maps are not published")
    ratio = run.loss_w[1] / run.loss_w[0]
    yield differs("Loss at half over that at full load", ratio, references.THESIS_LOSS_RATIO, 3, "see docs/receiver.md")
