"""Plants, their sources and tags, and images of the receiver."""

from pydantic import BaseModel, Field

from heliowatch.api.schemas.common import Time, example

QUALITIES = (
    "good, bad, unknown_address, not_a_number, frozen, link_down, stale, out_of_range, stuck, spike or disagrees."
)


class Health(BaseModel):
    model_config = example(status="ok", version="0.1.0")

    status: str
    version: str


class PlantInfo(BaseModel):
    id: str = Field(examples=["hpms2"])
    name: str = Field(examples=["HPMS-II receiver"])
    simulated: bool
    timezone: str = Field(examples=["Europe/Madrid"])
    revision: int
    width_m: float = Field(description="Of the aperture; a cylinder is unrolled.", examples=[0.5888])
    height_m: float = Field(examples=[2.2])
    stale_after_s: float = Field(description="The age at which the latest KPIs are withheld.", examples=[15])
    now: Time = Field(description="The server's clock.")
    first_sample: Time | None
    last_sample: Time | None
    pending_since: Time | None = Field(description="The earliest time that is waiting to be analysed.")


class TagInfo(BaseModel):
    name: str = Field(examples=["t_out_1"])
    role: str = Field(examples=["t_out"])
    description: str
    unit: str = Field(description="Of every value that the API gives for this tag.", examples=["degC"])
    source_unit: str = Field(description="As logged and stored.", examples=["degC"])
    time: Time | None = Field(description="Of the newest sample.")
    age_s: float | None = Field(examples=[0.4])
    value: float | None = Field(description="Calibrated. Null unless the quality is good.", examples=[340.1])
    raw_value: float | None = Field(description="As logged, in `source_unit`, believed or not. Null once stale.")
    quality: str = Field(description=QUALITIES, examples=["good"])
    left_out: bool = Field(description="It has failed, and the results carry on with its redundant partners.")
    reason: str | None


class Spot(BaseModel):
    """Measured from the lower left corner of the aperture."""

    model_config = example(x_m=0.33, y_m=1.2, value=421.5)

    x_m: float
    y_m: float
    value: float


class Map(BaseModel):
    """With no recent data, `values` is null and `reason` says why."""

    time: Time | None
    unit: str = Field(examples=["degC"])
    values: list[list[float | None]] | None = Field(description="Top row first.", examples=[[[401.2, 405.0]]])
    reason: str | None = None
    method: str = Field(description="How the map was obtained.")
    U95: float | None = Field(default=None, description="Of each value, where it is known.")
    peak: Spot | None = None
    seen: float | None = Field(default=None, description="The share of a frame that was not hidden or saturated.")
    sensors: list[Spot] = Field(default=[], description="The readings that an interpolated map rests on.")


class CameraState(BaseModel):
    configured: bool = Field(description="Whether the plant file has a camera.")
    time: Time | None = Field(description="Of the newest frame.")
    age_s: float | None = Field(examples=[2.4])
    usable: bool = Field(description="The newest frame is recent, and is believed.")
    reason: str | None = Field(description="Why it is not usable.")
    seen: float | None = Field(description="The share of the aperture that was not hidden or saturated.")
    thermocouples_stand_in: bool = Field(description="The wall temperature comes from wall thermocouples now.")


class FrameInfo(BaseModel):
    """The camera's region of interest, calibrated."""

    time: Time
    age_s: float = Field(examples=[2.4])
    stale: bool
    unit: str = Field(examples=["degC"])
    shape: tuple[int, int] = Field(description="Rows and columns.", examples=[[480, 640]])
    mean: float = Field(examples=[381.0])
    max: float = Field(examples=[421.5])
    seen: float = Field(description="The share of pixels that were believed.", examples=[1.0])
    values: list[list[float | None]] = Field(description="Top row first, to 0.05 K; null where not believed.")
