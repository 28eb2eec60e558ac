"""Sources, the spool, and pushed data."""

from pydantic import BaseModel, Field

from heliowatch.api.schemas.common import Time


class Source(BaseModel):
    name: str = Field(examples=["plc"])
    protocol: str = Field(examples=["opcua"])
    connected: bool
    problem: str | None = Field(description="What is wrong now.", examples=["No connection: no answer in time."])
    last_error: str | None = Field(default=None, description="The latest problem, even if it has passed.")
    last_error_time: Time | None = None


class Spool(BaseModel):
    """What waits on disk for the database, as acquisition last reported it."""

    samples: int = 0
    frames: int = 0
    bytes: int = 0
    limit_bytes: int | None = Field(default=None, description="Null if acquisition has never reported.")
    dropped_samples: int = 0
    dropped_frames: int = 0
    fault: str | None = None
