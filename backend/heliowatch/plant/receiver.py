"""The receiver's face and coating, and the cameras that look at it."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from heliowatch.arrays import Floats, Real
from heliowatch.physics import convection
from heliowatch.plant.toml_file import Section

MOST_CAMERAS = 12
# The name of the camera of a plant that has no views.
SOLE_CAMERA = ""
# It names a folder too, on systems that do not tell capitals apart.
CameraName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_-]*$", max_length=32)]


class _Face(Section):
    height_m: PositiveFloat
    absorptance: float = Field(gt=0, le=1)
    emittance: float = Field(gt=0, le=1)
    convection_multiplier: PositiveFloat = 1.0
    fixed_convection_w_m2k: PositiveFloat | None = None

    def forced_convection_w_m2k(self, wall_k: Real, ambient_k: Real, wind_m_s: Real) -> Floats:
        raise NotImplementedError

    def convection_w_m2k(self, wall_k: Real, ambient_k: Real, wind_m_s: Real) -> Floats:
        if self.fixed_convection_w_m2k is not None:
            return np.full(np.broadcast(wall_k, ambient_k).shape, self.fixed_convection_w_m2k)
        # An anemometer's zero error can read just below nothing.
        forced = self.forced_convection_w_m2k(wall_k, ambient_k, np.maximum(wind_m_s, 0))
        natural = convection.natural_siebers_kraabel(wall_k, ambient_k)
        return self.convection_multiplier * convection.mixed(forced, natural)


class FlatReceiver(_Face):
    shape: Literal["flat"]
    width_m: PositiveFloat

    @property
    def area_m2(self) -> float:
        return self.width_m * self.height_m

    def forced_convection_w_m2k(self, wall_k: Real, ambient_k: Real, wind_m_s: Real) -> Floats:
        return convection.forced_flat_plate(wall_k, ambient_k, wind_m_s, self.width_m)


class CylinderReceiver(_Face):
    shape: Literal["cylinder"]
    diameter_m: PositiveFloat
    tube_diameter_m: PositiveFloat
    # Where the face is cut to unroll it. Seen from outside, bearings fall from left to right.
    left_edge_bearing_deg: float = Field(default=180.0, ge=0, lt=360)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self._roughness > convection.ROUGHNESS_ROWS[-1]:
            largest_m = 2 * convection.ROUGHNESS_ROWS[-1] * self.diameter_m
            raise ValueError(f"expected tube_diameter_m of at most {largest_m:g}, where the wind correlation ends")
        return self

    @property
    def _roughness(self) -> float:
        return self.tube_diameter_m / 2 / self.diameter_m

    @property
    def width_m(self) -> float:
        """Of the unrolled face."""
        return math.pi * self.diameter_m

    @property
    def area_m2(self) -> float:
        return self.width_m * self.height_m

    def forced_convection_w_m2k(self, wall_k: Real, ambient_k: Real, wind_m_s: Real) -> Floats:
        return convection.forced_cylinder(wall_k, ambient_k, wind_m_s, self.diameter_m, self._roughness)


Receiver = Annotated[FlatReceiver | CylinderReceiver, Field(discriminator="shape")]


class Region(Section):
    """A rectangle of pixels, counted from 0 at the frame's top left corner."""

    top: NonNegativeInt
    left: NonNegativeInt
    rows: PositiveInt
    columns: PositiveInt

    def fits(self, rows: int, columns: int) -> bool:
        return self.top + self.rows <= rows and self.left + self.columns <= columns


class View(Section):
    """One of several cameras, and the part of the face that its region shows, from the bottom to the top.

    Those of the last four keys that it leaves out are as in [camera].
    """

    bearing_deg: float | None = Field(default=None, ge=0, lt=360)
    span_deg: float | None = Field(default=None, ge=1, le=360)
    span_m: tuple[NonNegativeFloat, PositiveFloat] | None = None
    projection: Literal["unrolled", "picture"] = "unrolled"
    max_angle_deg: float | None = Field(default=None, ge=10, le=90)
    shape: tuple[PositiveInt, PositiveInt] | None = None
    region: Region | None = None
    max_age_s: float | None = Field(default=None, ge=1, le=3600)
    range_c: tuple[float, float] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.projection == "picture" and (self.span_deg or 0) > 180:
            raise ValueError("expected span_deg of at most 180, since a picture shows half of a cylinder at most")
        if self.projection != "picture" and self.max_angle_deg is not None:
            raise ValueError('expected max_angle_deg only with projection = "picture"')
        return self


class Camera(Section):
    """Without `views`, one camera that sees the whole face."""

    shape: tuple[PositiveInt, PositiveInt] | None = None
    region: Region | None = None
    max_age_s: float = Field(default=45.0, ge=1, le=3600)
    range_c: tuple[float, float] = (-40.0, 1000.0)
    min_seen_percent: float = Field(default=80.0, gt=0, le=100)
    min_wall_c: float = 200.0
    check_frozen: bool = True
    views: dict[CameraName, View] = Field(default_factory=dict, max_length=MOST_CAMERAS)

    @property
    def reduction(self) -> object:
        """The settings that a frame's stored numbers depend on."""
        return self.shape, self.region, self.range_c, self.min_wall_c

    @property
    def names(self) -> list[str]:
        """What frames are stored under."""
        return list(self.views) or [SOLE_CAMERA]

    @property
    def longest_age_s(self) -> float:
        return max(self.settings_of(name).max_age_s for name in self.names)

    def settings_of(self, name: str) -> "Camera":
        if name == SOLE_CAMERA:
            return self
        own = {key: getattr(self.views[name], key) for key in ("shape", "region", "max_age_s", "range_c")}
        return self.model_copy(update={key: value for key, value in own.items() if value is not None} | {"views": {}})

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in (SOLE_CAMERA, *self.views):
            own, key = self.settings_of(name), f"views.{name}: " if name else ""
            if own.range_c[0] >= own.range_c[1]:
                raise ValueError(f"{key}expected range_c = [low, high] with low below high, got {list(own.range_c)}")
            if own.shape and own.region and not own.region.fits(*own.shape):
                rows, columns = own.shape
                raise ValueError(f"{key}expected a region within the {rows} rows and {columns} columns of shape")
        return self


def check_views(camera: Camera | None, receiver: Receiver | None) -> None:
    """That the cameras' views fit the face."""
    middles: dict[float, str] = {}
    for name, view in camera.views.items() if camera and receiver else ():
        key = f"camera.views.{name}"
        if isinstance(receiver, FlatReceiver):
            middle = _middle_on_flat(key, view, receiver.width_m)
        else:
            middle = _middle_on_cylinder(key, view)
        if (other := middles.setdefault(round(middle, 3), name)) != name:
            raise ValueError(
                f"{key}: expected another part of the face than that of {other}, which has the same middle"
            )


def _middle_on_flat(key: str, view: View, width_m: float) -> float:
    if view.span_m is None or view.bearing_deg is not None or view.span_deg or view.projection == "picture":
        raise ValueError(f"{key}: expected span_m = [left, right] on a flat receiver, and no angles or projection")
    left_m, right_m = view.span_m
    if not left_m + width_m / 360 <= right_m <= width_m:
        raise ValueError(f"{key}.span_m: expected [left, right] from 0 to {width_m:g}, with left well below right")
    return (left_m + right_m) / 2 / width_m


def _middle_on_cylinder(key: str, view: View) -> float:
    if view.bearing_deg is None or view.span_m:
        raise ValueError(f"{key}: expected bearing_deg on a cylinder, and no span_m")
    if view.span_deg is None and view.projection == "unrolled":
        raise ValueError(f'{key}: expected span_deg for an unrolled frame, or projection = "picture"')
    return view.bearing_deg
