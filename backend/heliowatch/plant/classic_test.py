"""The file that describes a classic power-on test."""

import datetime
from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from heliowatch.plant.loading import EXAMPLES, locate
from heliowatch.plant.loop import Loop
from heliowatch.plant.methods import REQUIRED_OF_TOWERS, StatedUncertainty
from heliowatch.plant.toml_file import Section, read_toml


class Day(Section):
    date: datetime.date
    flow_kg_s: tuple[PositiveFloat, PositiveFloat, PositiveFloat, PositiveFloat]
    t_in_c: float
    t_out_c: float


class ClassicTest(Section):
    format: Literal[1]
    name: str
    credit: str = ""
    loop: Loop
    absorptance: float = Field(gt=0, le=1)
    flow_resolution_kg_s: NonNegativeFloat = 0.0
    uncertainty: StatedUncertainty
    days: tuple[Day, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.uncertainty.require(REQUIRED_OF_TOWERS, "is a tower")
        if self.uncertainty.flux_ratio_percent is None:
            raise ValueError("uncertainty.flux_ratio_percent: required, for how exactly the field was halved")
        low_c, high_c = self.loop.properties.range_c
        for number, day in enumerate(self.days, 1):
            if not low_c <= day.t_in_c < day.t_out_c <= high_c:
                raise ValueError(f"days[{number}]: expected t_in_c below t_out_c, both within {low_c:g} to {high_c:g}")
            if min(day.flow_kg_s[0::2]) <= max(day.flow_kg_s[1::2]):
                raise ValueError(f"days[{number}].flow_kg_s: expected the order A, B, C, D, with A and C at full field")
        return self


def load_classic_test(file_or_example: str) -> ClassicTest:
    return read_toml(locate(file_or_example, EXAMPLES / "classic"), ClassicTest)
