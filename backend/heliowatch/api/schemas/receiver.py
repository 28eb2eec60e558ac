"""The receiver's geometry and health."""

from typing import Literal

from pydantic import BaseModel, Field

from heliowatch.analysis.health.results import MARGINS, Standing, Worst, standing
from heliowatch.api.schemas.common import NextPage, Quantity, Time, TimeText, example
from heliowatch.api.schemas.maps import Map

FluxSource = Literal["ir", "radiometers"]


class PanelPass(BaseModel):
    panel: int = Field(description="From 1, from the left as seen from outside.")
    upward: bool


class FlowPath(BaseModel):
    name: str = Field(examples=["east_west"])
    passes: list[PanelPass] = Field(description="From inlet to outlet.")


class Limit(BaseModel):
    model_config = example(label="Film temperature", unit="degC", upper=True, limit=620)

    label: str
    unit: str
    upper: bool = Field(description="Whether the value must stay below the limit, rather than above it.")
    limit: float | None = Field(description="Null if the plant file sets none.")


class Geometry(BaseModel):
    """Places are measured from the lower left corner of the face; a cylinder is unrolled."""

    shape: Literal["flat", "cylinder"]
    width_m: float
    height_m: float
    left_edge_bearing_deg: float | None = Field(description="Of a cylinder. Bearings fall from left to right.")
    panels: int | None
    paths: list[FlowPath]
    limits: dict[str, Limit]
    fluid_range_c: tuple[float, float] = Field(description="Of normal operation.")
    reason: str | None = Field(description="Why there is no tube model, if there is none.")


class Margin(Limit):
    """A quantity where it is nearest to its limit."""

    model_config = example(
        label="Film temperature",
        unit="degC",
        upper=True,
        limit=620,
        value=611.2,
        u=6.1,
        U95=12.2,
        reason=None,
        margin=8.8,
        standing="near",
        panel=7,
        y_m=1.24,
        caveats=[],
    )

    value: float | None
    u: float | None
    U95: float | None
    reason: str | None
    margin: float | None = Field(description="What is left to the limit; negative beyond it.")
    standing: Standing | None = Field(description="`near` and `passed` have the limit within U95 of the value.")
    panel: int | None
    y_m: float | None
    caveats: list[str] = Field(description="Why the truth may be worse than the value and its U95.")

    @classmethod
    def of(cls, name: str, worst: Worst, limit: float | None) -> "Margin":
        kind, reading = MARGINS[name], worst.reading
        left = None if limit is None or reading.value is None else (limit - reading.value) * (1 if kind.upper else -1)
        return cls(
            **dict(Quantity.in_unit(kind.unit, reading)),
            label=kind.label,
            upper=kind.upper,
            limit=limit,
            margin=left,
            standing=None if limit is None else standing(name, reading, limit),
            panel=worst.panel,
            y_m=worst.y_m,
            caveats=list(worst.caveats),
        )


class Centroid(BaseModel):
    x_m: float | None = Field(description="Null for a cylinder that is lit evenly all round.")
    y_m: float


class FluxMap(Map):
    """Incident flux. `U95` is that of the peak."""

    source: FluxSource | None = None
    U95_values: list[list[float | None]] | None = Field(default=None, description="Of each value.")
    mean: Quantity | None = None
    centroid: Centroid | None = None
    concentration_ratio: float | None = Field(default=None, description="Mean flux over DNI. Null without a DNI.")
    peak_concentration_ratio: float | None = None


class Profile(BaseModel):
    """Along one flow path, with the worst value across each panel."""

    path: str
    flow_kg_s: float
    distance_m: list[float]
    panel: list[int]
    values: dict[str, list[float | None]] = Field(description="Named as the margins are, and in their units.")


class ReceiverHealth(BaseModel):
    """Means over the few seconds up to `time`."""

    time: Time | None
    stale: bool = Field(description="There is no data for the moment asked for, so every value is null.")
    steady: bool
    steady_reason: str | None
    idle: bool = Field(description="The instruments work, and show neither flow nor sun.")
    source: FluxSource | None = Field(description="Of the flux map that the temperatures rest on.")
    margins: dict[str, Margin]
    powers: dict[str, Quantity] = Field(description="incident = reflected + radiated + convected + delivered.")
    expected_efficiency: Quantity
    shortfall: Quantity = Field(description="Expected minus measured efficiency.")
    camera_offset: Quantity = Field(description="How much hotter the IR frames read than the energy balance allows.")
    flux: dict[FluxSource, FluxMap] = Field(description="Their values are given only if `maps` asks for them.")
    maps: dict[str, Map] = Field(description="The others that `maps` asks for.")
    profiles: list[Profile]


class Trend(BaseModel):
    unit: str
    value: list[float | None]
    U95: list[float | None]
    reason: list[str | None]


class HealthTrends(BaseModel):
    """Each margin at its worst in each bucket, and the largest shortfall."""

    time: list[TimeText] = Field(description="The start of each bucket.")
    step_s: int
    trends: dict[str, Trend]
    next: NextPage
