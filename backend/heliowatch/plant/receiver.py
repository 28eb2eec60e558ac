"""The receiver's face and coating, and the camera that looks at it."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from heliowatch.arrays import Floats, Real
from heliowatch.physics import convection
from heliowatch.plant.toml_file import Section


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


class Camera(Section):
    shape: tuple[PositiveInt, PositiveInt] | None = None
    region: Region | None = None
    max_age_s: float = Field(default=45.0, ge=1, le=3600)
    range_c: tuple[float, float] = (-40.0, 1000.0)
    min_seen_percent: float = Field(default=80.0, gt=0, le=100)
    min_wall_c: float = 200.0

    @property
    def reduction(self) -> object:
        """The settings that a frame's stored numbers depend on."""
        return self.shape, self.region, self.range_c, self.min_wall_c

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.range_c[0] >= self.range_c[1]:
            raise ValueError(f"expected range_c = [low, high] with low below high, got {list(self.range_c)}")
        if self.shape and self.region and not self.region.fits(*self.shape):
            raise ValueError(f"expected a region within the {self.shape[0]} rows and {self.shape[1]} columns of shape")
        return self


def check_views(camera: Camera | None, receiver: Receiver) -> None:
    """That the cameras' views fit the face."""
