"""The plan for a test, and what it is made from."""

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from heliowatch.analysis.kpis import KPIS
from heliowatch.analysis.planning import instruments, plan, request
from heliowatch.analysis.planning.advice import advise
from heliowatch.analysis.planning.flux_range import Limit
from heliowatch.analysis.planning.what_if import stated_values
from heliowatch.api.schemas.common import Condition, Quantity, example, expanded
from heliowatch.physics.constants import ZERO_CELSIUS_K
from heliowatch.physics.uncertainty import COVERAGE_FACTOR
from heliowatch.plant.limits import Limits
from heliowatch.plant.schema import Plant


def _celsius(t_k: float) -> float:
    return round(float(t_k) - ZERO_CELSIUS_K, 9)


class PlanRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True) | example(
        t_in=290, t_out=340, t_amb=10, wind=2, levels=6, uncertainty={"absorptance_percent": 1.0}
    )

    t_in: float | None = Field(None, description="degC. By default the lowest allowed.")
    t_out: float | None = Field(None, description="degC. By default the one that leaves the widest range of flux.")
    t_amb: float = Field(request.DEFAULT_AMBIENT_C, description="degC")
    wind: float = Field(request.DEFAULT_WIND_M_S, description="m/s, at the receiver.")
    peak_to_mean: float = Field(1.0, description="Highest local flux over the mean, for the wall and film limits.")
    levels: int | None = Field(
        None, description=f"How many to suggest, up to {request.MOST_LEVELS}. By default {request.DEFAULT_LEVELS}."
    )
    flux: list[float] | None = Field(None, description="Levels of your own instead, as mean incident flux in W/m2.")
    uncertainty: dict[str, float] = Field(
        default_factory=dict, description="A what-if: keys of the plant file's [uncertainty] table, in its units."
    )

    def for_analysis(self, now: float) -> request.Request:
        return request.Request(
            t_in_c=self.t_in,
            t_out_c=self.t_out,
            ambient_c=self.t_amb,
            wind_m_s=self.wind,
            peak_to_mean=self.peak_to_mean,
            levels=self.levels,
            flux_w_m2=None if self.flux is None else tuple(self.flux),
            uncertainty=self.uncertainty,
            time=now,
        )


class StatedValue(BaseModel):
    model_config = example(key="flow_percent", label="Gain", unit="%", value=3.0)

    key: str
    label: str
    unit: str
    value: float | None = Field(description="A standard uncertainty; null where calibration records decide it.")


class Instrument(BaseModel):
    name: str = Field(examples=["flowmeter"])
    label: str = Field(examples=["Flowmeter"])
    uncertainties: list[StatedValue]

    @classmethod
    def all_of(cls, plant: Plant, now: float) -> list["Instrument"]:
        values = stated_values(plant, now)
        found = (
            cls(
                name=instrument.name,
                label=instrument.label,
                uncertainties=[
                    StatedValue(key=entry.key, label=entry.label, unit=entry.unit, value=values[entry.key])
                    for entry in instrument.stated
                    if entry.key in values
                ],
            )
            for instrument in instruments.INSTRUMENTS
        )
        return [instrument for instrument in found if instrument.uncertainties]


class PlanInputs(BaseModel):
    defaults: PlanRequest = Field(description="What an empty request stands for.")
    limits: Limits = Field(description="As the plant file states them, in its units.")
    instruments: list[Instrument] = Field(description="The uncertainties that a what-if can change.")

    @classmethod
    def of(cls, plant: Plant, now: float) -> "PlanInputs":
        held = request.Request(time=now).conditions(plant)
        defaults = PlanRequest(t_in=_celsius(held.t_in_k), t_out=_celsius(held.t_out_k), levels=request.DEFAULT_LEVELS)
        assert plant.limits is not None  # there would be no conditions
        return cls(defaults=defaults, limits=plant.limits, instruments=Instrument.all_of(plant, now))


class RangeEnd(BaseModel):
    model_config = example(value=211e3, unit="W/m2", limit="limits.min_flow_kg_s", label="the minimum flow of 3.2 kg/s")

    value: float
    unit: str
    limit: str = Field(description="The plant file's key that binds here, or `turbulent_flow`.")
    label: str

    @classmethod
    def of(cls, flux_w_m2: float, limit: Limit) -> "RangeEnd":
        return cls(value=flux_w_m2, unit="W/m2", limit=limit.key, label=limit.label)


class PlannedLevel(BaseModel):
    number: int = Field(description="From 1, in rising order of flux.")
    paired_with: list[int] = Field(description="The numbers of the levels that this one forms a pair with.")
    expected: dict[str, Condition] = Field(
        description="By the tube model: `flux` (mean incident), `flow`, `max_wall`, `max_film`, `loss`, `efficiency`."
    )
    kpis: dict[str, Quantity] = Field(description="What the analysis would give, were the tube model the truth.")
    U95_independent: dict[str, float | None] = Field(description="Each U95 if no error were shared between levels.")

    @classmethod
    def of(cls, made: plan.Plan, index: int) -> "PlannedLevel":
        levels, budgets = made.levels, made.budgets[index]
        expected = {
            "flux": (levels.flux_w_m2[index], "W/m2"),
            "flow": (levels.flow_kg_s[index], "kg/s"),
            "max_wall": (_celsius(levels.max_wall_k[index]), "degC"),
            "max_film": (_celsius(levels.max_film_k[index]), "degC"),
            "loss": (levels.loss_w[index], "W"),
            "efficiency": (levels.efficiency[index], "1"),
        }
        return cls(
            number=index + 1,
            paired_with=(np.flatnonzero(made.pairs[index] | made.pairs[:, index]) + 1).tolist(),
            expected={name: Condition(value=value, unit=unit) for name, (value, unit) in expected.items()},
            kpis={name: Quantity.of(name, budget.reading) for name, budget in budgets.items()},
            U95_independent={name: expanded(budget.u_independent) for name, budget in budgets.items()},
        )


class Placement(BaseModel):
    """What the instruments give the U95 of the power-on loss, without its model term. Null where there is no pair."""

    model_config = example(pairs=9, unit="W", U95=5867.0, U95_evenly_spaced=6932.0)

    pairs: int
    unit: str
    U95: float | None
    U95_evenly_spaced: float | None = Field(description="For as many levels, spread evenly over the allowed range.")


class Gain(BaseModel):
    model_config = example(
        name="reflectometer", label="Reflectometer", is_instrument=True, share=0.8, U95_halved=0.026, U95_perfect=0.018
    )

    name: str
    label: str
    is_instrument: bool = Field(description="False for a property or a model.")
    share: float = Field(description="Of the result's variance.")
    U95_halved: float | None = Field(description="With its uncertainties halved; null for the power-on model term.")
    U95_perfect: float = Field(description="With none of them.")


class Improvements(BaseModel):
    """Every figure is a mean over the levels, in `unit`. With no result they are null, and `advice` says why."""

    unit: str
    U95: float | None
    U95_as_stated: float | None = Field(description="On the same levels, without the what-if.")
    best_instrument: str | None = Field(examples=["reflectometer"])
    advice: str = Field(examples=["Reflectometer: halving the uncertainty takes U95 from 4.08 to 2.61 points."])
    ranking: list[Gain] = Field(description="Largest gain first.")

    @classmethod
    def of(cls, made: plan.Plan, name: str) -> "Improvements":
        ranking, as_stated = made.rankings[name], made.as_stated[name]
        best = ranking.best_instrument if ranking else None
        return cls(
            unit=KPIS[name].unit,
            U95=expanded(ranking.u if ranking else None),
            U95_as_stated=expanded(as_stated.u if as_stated else None),
            best_instrument=best.instrument.name if best else None,
            advice=advise(name, ranking) if ranking else str(made.budgets[-1][name].reading.reason),
            ranking=[
                Gain(
                    name=gain.instrument.name,
                    label=gain.instrument.label,
                    is_instrument=gain.instrument.is_instrument,
                    share=gain.share,
                    U95_halved=None if gain.instrument is instruments.MODEL_TERM else expanded(gain.u_halved),
                    U95_perfect=COVERAGE_FACTOR * gain.u_perfect,
                )
                for gain in (ranking.gains if ranking else [])
            ],
        )


class Plan(BaseModel):
    conditions: dict[str, Condition] = Field(description="`t_in`, `t_out`, `t_amb`, `wind` and `peak_to_mean`.")
    lowest_flux: RangeEnd
    highest_flux: RangeEnd
    levels: list[PlannedLevel]
    placement: Placement
    improvements: dict[str, Improvements] = Field(description=f"For {', '.join(plan.RANKED)}.")
    uncertainty: dict[str, float | None] = Field(
        description="Those used, by the plant file's keys; null where calibration records decide one."
    )
    cautions: list[str]
    assumptions: list[str]

    @classmethod
    def of(cls, made: plan.Plan) -> "Plan":
        held, within = made.conditions, made.within
        conditions = {
            "t_in": (_celsius(held.t_in_k), "degC"),
            "t_out": (_celsius(held.t_out_k), "degC"),
            "t_amb": (_celsius(held.ambient_k), "degC"),
            "wind": (held.wind_m_s, "m/s"),
            "peak_to_mean": (held.peak_to_mean, "1"),
        }
        return cls(
            conditions={name: Condition(value=value, unit=unit) for name, (value, unit) in conditions.items()},
            lowest_flux=RangeEnd.of(within.lowest_w_m2, within.below),
            highest_flux=RangeEnd.of(within.highest_w_m2, within.above),
            levels=[PlannedLevel.of(made, index) for index in range(len(made.budgets))],
            placement=Placement(
                pairs=int(made.pairs.sum()),
                unit="W",
                U95=expanded(made.placed_u_w),
                U95_evenly_spaced=expanded(made.even_u_w),
            ),
            improvements={name: Improvements.of(made, name) for name in plan.RANKED},
            uncertainty=stated_values(made.plant, held.time),
            cautions=made.cautions,
            assumptions=made.assumptions,
        )
