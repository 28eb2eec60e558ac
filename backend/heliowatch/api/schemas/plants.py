"""Plants and their tags."""

from pydantic import BaseModel, Field

from heliowatch.api.schemas.common import Time

QUALITIES = (
    "good, bad, unknown_address, not_a_number, frozen, link_down, stale, out_of_range, stuck, spike or disagrees."
)


class PlantInfo(BaseModel):
    id: str = Field(examples=["hpms2"])
    name: str = Field(examples=["HPMS-II receiver"])
    kind: str = Field(description="tower or trough.", examples=["tower"])
    simulated: bool
    timezone: str = Field(examples=["Europe/Madrid"])
    revision: int
    width_m: float | None = Field(description="Of a receiver; a cylinder is unrolled.", examples=[0.5888])
    height_m: float | None = Field(description="Both are null for a trough.", examples=[2.2])
    aperture_m2: float = Field(description="Of the receiver, or of the whole field.", examples=[1.295])
    efficiency_basis: str | None = Field(description="ani or dni for a trough; null for a tower.", examples=[None])
    circuits: list[str] = Field(description="The flow paths, subfields or trains that are measured apart.")
    stale_after_s: float = Field(description="The age at which the latest KPIs are withheld.", examples=[15])
    now: Time = Field(description="The server's clock.")
    history_start: Time | None = Field(description="`first_sample`, or earlier if samples have expired.")
    first_sample: Time | None
    last_sample: Time | None
    pending_since: Time | None = Field(description="The earliest time that is waiting to be analysed.")


class TagInfo(BaseModel):
    name: str = Field(examples=["t_out_1"])
    role: str = Field(examples=["t_out"])
    circuit: str | None = Field(description="The flow path, subfield or train that it belongs to.", examples=[None])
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
