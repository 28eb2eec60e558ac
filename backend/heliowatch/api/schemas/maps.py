"""Images of the receiver."""

from pydantic import BaseModel, Field

from heliowatch.api.schemas.common import Time, example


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
