"""Joins a plant's flow paths, subfields or trains into one stream that carries the sum of their powers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliowatch.analysis import reasons
from heliowatch.analysis.present import mean_of_present
from heliowatch.analysis.redundancy import Bank
from heliowatch.arrays import Floats, Texts, floats
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.plant.schema import Plant


@dataclass(frozen=True)
class Mixed:
    """The whole flow with its mixed-cup temperatures. The tables have a column for each of `Plant.circuits`."""

    flow_kg_s: Floats
    t_in_k: Floats
    t_out_k: Floats
    why_not: Texts
    flows_kg_s: Floats
    inlets_k: Floats
    outlets_k: Floats


def mix(plant: Plant, meters: Sequence[Bank], inlets: Sequence[Bank], outlets: Sequence[Bank]) -> Mixed:
    """A circuit that is measured as shut needs no temperatures. Any other that is not known withholds the power."""
    least, fluid = plant.averaging.min_flow_kg_s, plant.loop.properties
    names = plant.circuits or (None,)
    columns, unmetered, unknown = [], [], []
    for circuit in names:
        meter, inlet, outlet = (_of(plant, banks, circuit) for banks in (meters, inlets, outlets))
        flow, why = _measured(plant, meter, inlet, outlet, least / len(names))
        backwards = reasons.when(flow <= -least, f"{meter.names[0]} shows the fluid flowing backwards.")
        shut = (np.abs(flow) < least / len(names)) & (circuit is not None)
        unmetered.append(meter.why_not)
        unknown.append(reasons.only(~shut, reasons.first(backwards, why)))
        columns.append((flow, inlet.mean, outlet.mean, np.where(reasons.given(why), 0, np.maximum(flow, 0))))
    flows, inlets_k, outlets_k, counted = (np.column_stack(each) for each in zip(*columns, strict=True))
    why_unknown = reasons.first(*unknown)
    total = np.where(reasons.given(why_unknown) | (not plant.circuits), flows.sum(axis=1), counted.sum(axis=1))
    through = "field" if plant.field else "receiver"
    no_flow = reasons.when(total < least, f"No flow: at least {least:g} kg/s must pass through the {through}.")
    why_not = reasons.first(*unmetered, no_flow, why_unknown)
    if not plant.circuits:
        return Mixed(total, inlets_k[:, 0], outlets_k[:, 0], why_not, flows[:, :0], flows[:, :0], flows[:, :0])

    def mixed_k(each_k: Floats) -> Floats:
        """Without a stream to mix there is only the plain mean to show."""
        carried_w = np.where(counted > 0, counted * fluid.enthalpy_j_kg(each_k), 0).sum(axis=1)
        cup_k = fluid.temperature_k(carried_w / np.where(reasons.given(why_not), np.nan, total))
        return np.where(reasons.given(why_not), mean_of_present(each_k), cup_k)

    flows = np.where(reasons.given(why_unknown)[:, None], flows, counted)
    return Mixed(total, mixed_k(inlets_k), mixed_k(outlets_k), why_not, flows, inlets_k, outlets_k)


def _of(plant: Plant, banks: Sequence[Bank], circuit: str | None) -> Bank:
    return next(bank for bank in banks if not bank.names or plant.tags[bank.names[0]].circuit in (circuit, None))


def _measured(plant: Plant, meter: Bank, inlet: Bank, outlet: Bank, shut_kg_s: float) -> tuple[Floats, Texts]:
    """One circuit's mass flow, and why its temperatures give no power."""
    fluid, flow, tag = plant.loop.properties, meter.mean, plant.tags[meter.names[0]]
    where = f" of {tag.circuit}" if tag.circuit else ""
    outside = reasons.when(
        ~(fluid.covers(inlet.mean) & fluid.covers(outlet.mean)),
        f"Inlet or outlet{where} is outside {fluid.range_c[0]:g} to {fluid.range_c[1]:g} °C, "
        f"the range of the {fluid.name} properties.",
    )
    why = reasons.first(inlet.why_not, outlet.why_not, outside)
    if not tag.volumetric:
        return flow, why
    meter_k, (low_c, high_c) = (inlet if plant.loop.flowmeter_at == "inlet" else outlet).mean, fluid.density_range_c
    known = fluid.covers_density(meter_k)
    no_density = f"The fluid at {meter.names[0]} is outside {low_c:g} to {high_c:g} °C, the range of its density."
    # That nothing flows can be told without the density.
    still = np.abs(flow) * fluid.density_kg_m3(low_c + ZERO_CELSIUS_K) < shut_kg_s
    flow = np.where(known, flow * fluid.density_kg_m3(meter_k), np.where(still, 0.0, np.nan))
    return floats(flow), reasons.first(why, reasons.when(~known, no_density))
