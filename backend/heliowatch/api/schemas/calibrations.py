"""Calibration records, in-situ checks, and the recomputing that follows a change."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from heliowatch.api.queries import Instant
from heliowatch.api.schemas.common import Quantity, Time
from heliowatch.api.schemas.kpis import Contribution
from heliowatch.plant.calibration import Calibration, Line

Status = Literal["in_force", "superseded", "scheduled", "withdrawn", "unused"]


class CalibrationEntry(Calibration):
    id: int = Field(examples=[7])
    valid_from: Time
    valid_until: Time | None = Field(description="When the instrument's next record takes over.")
    unit: str = Field(description="Of `offset` and `u`.", examples=["degC"])
    status: Status = Field(description="`unused`: the plant file no longer has the instrument.")
    overdue: bool = Field(description="It is in force, and its due date has passed. It is still applied.")
    origin: Literal["plant_file", "entered"]
    entered: Time
    withdrawn: Time | None
    withdrawal_reason: str | None


class Withdrawal(BaseModel):
    model_config = ConfigDict(extra="forbid")

    reason: Line = Field(default="", examples=["The offset had the wrong sign."])


class InSituCheck(BaseModel):
    """A period of isothermal circulation, and what it says of the thermocouples as they were then calibrated."""

    start: Time
    end: Time
    flow_kg_s: float = Field(examples=[9.4])
    fluid_c: float = Field(examples=[290.2])
    difference_k: float = Field(description="Outlet minus inlet, as read.", examples=[0.85])
    loss_w: float = Field(description="The receiver's own heat loss.", examples=[8900])
    expected_drop_k: float = Field(description="The real drop that this loss causes.", examples=[0.63])
    offset: Quantity = Field(description="What the outlet reads too high: the difference plus the expected drop.")
    contributions: list[Contribution] = Field(description="To the offset's uncertainty, largest first.")
    notes: list[str]
    records: list[Calibration] = Field(description="What accepting it would enter, valid from its end.")


class Acceptance(BaseModel):
    model_config = ConfigDict(extra="forbid")

    start: Instant = Field(description="Of the check, as listed.")
    end: Instant
    valid_from: Instant | None = Field(default=None, description="Default: the end of the check.")


class Recomputing(BaseModel):
    """The latest recomputation that a calibration record or a changed plant file has caused."""

    revision: int = Field(description="The plant's present revision.", examples=[3])
    done: bool
    progress: float = Field(description="From 0 to 1.", examples=[0.4])
    cause: str | None = Field(default=None, examples=["A record for t_out_1 was entered."])
    start: Time | None = Field(default=None, description="Of the results that are affected.")
    end: Time | None = None
    frames_left: int = Field(default=0, description="Stored IR frames that wait to be reduced with new settings.")
