"""Images of the receiver."""

from typing import Annotated

from fastapi import Query
from pydantic import BaseModel, Field

from heliowatch.api.schemas.common import Time, example

CameraOption = Annotated[str | None, Query(max_length=32, description="Its name, if the plant has several cameras.")]


class Spot(BaseModel):
    """Measured from the lower left corner of the aperture."""

    model_config = example(x_m=0.33, y_m=1.2, value=421.5)

    x_m: float
    y_m: float
    value: float


class MapCamera(BaseModel):
    name: str = Field(examples=["north"])
    time: Time | None = Field(description="Of its frame on the map.")
    reason: str | None = Field(description="Why it is not on the map.")


class Map(BaseModel):
    """With no recent data, `values` is null and `reason` says why. With values, a `reason` says what they lack."""

    time: Time | None
    unit: str = Field(examples=["degC"])
    values: list[list[float | None]] | None = Field(description="Top row first.", examples=[[[401.2, 405.0]]])
    reason: str | None = None
    method: str = Field(description="How the map was obtained.")
    U95: float | None = Field(default=None, description="Of each value, where it is known.")
    peak: Spot | None = None
    seen: float | None = Field(default=None, description="The share of a frame that was not hidden or saturated.")
    sensors: list[Spot] = Field(default=[], description="The readings that an interpolated map rests on.")
    cameras: list[MapCamera] = Field(default=[], description="Those that a map is joined from, if there are several.")
    saturated: bool = Field(default=False, description="A camera is saturated, so the true peak is higher.")


class OneCamera(BaseModel):
    name: str | None = Field(description="Null for a plant's only camera.", examples=["north"])
    instrument: str = Field(description="Its name in calibration records.", examples=["camera.north"])
    time: Time | None = Field(description="Of its newest frame.")
    age_s: float | None = Field(examples=[2.4])
    max_age_s: float = Field(examples=[45.0])
    usable: bool
    frozen: bool = Field(description="It keeps sending the very same picture.")
    reason: str | None = Field(description="Why it is not usable.")
    seen: float | None = Field(description="The share of its own part that was not hidden or saturated.")
    share: float = Field(description="Its own part, as a share of the face.", examples=[0.25])
    bearing_deg: float | None = Field(description="Of the middle of a view of a cylinder.", examples=[0.0])
    span_m: tuple[float, float] = Field(
        description="What it shows, from the face's left edge. Across a cylinder's seam, the first is the larger.",
        examples=[[4.9, 11.1]],
    )


class CameraState(BaseModel):
    """Of all cameras together, and of each."""

    configured: bool = Field(description="Whether the plant file has a camera.")
    time: Time | None = Field(description="Of the newest frame.")
    age_s: float | None = Field(examples=[2.4])
    usable: bool = Field(description="Every camera's newest frame is recent, and is believed.")
    reason: str | None = Field(description="Why it is not usable.")
    seen: float | None = Field(description="The share of the aperture that was not hidden or saturated.")
    thermocouples_stand_in: bool = Field(description="The wall temperature comes from wall thermocouples now.")
    cameras: list[OneCamera] = []


class FrameInfo(BaseModel):
    """One camera's region of interest, calibrated. `mean`, `max` and `seen` are of its own part of the face."""

    camera: str | None = Field(default=None, description="Null for a plant's only camera.")
    time: Time
    age_s: float = Field(examples=[2.4])
    stale: bool
    unit: str = Field(examples=["degC"])
    shape: tuple[int, int] = Field(description="Rows and columns.", examples=[[480, 640]])
    mean: float = Field(examples=[381.0])
    max: float = Field(examples=[421.5])
    seen: float = Field(description="The share of pixels that were believed.", examples=[1.0])
    values: list[list[float | None]] = Field(description="Top row first, to 0.05 K; null where not believed.")
