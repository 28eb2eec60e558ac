"""Sources, the spool, and pushed data."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, with_config
from typing_extensions import TypedDict

from heliowatch.api.queries import Instant
from heliowatch.api.schemas.common import Time, example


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


# A model for each of a request's thousands of samples would take longer to make than storing them does.
@with_config(ConfigDict(extra="forbid", allow_inf_nan=False))
class PushedSample(TypedDict):
    tag: Annotated[str, Field(min_length=1, examples=["flow"])]
    time: Annotated[
        Instant, Field(description="ISO 8601 with an offset, or epoch seconds.", examples=["2026-06-21T10:15:00Z"])
    ]
    value: Annotated[
        float | None, Field(description="In the plant file's unit for the tag; null if bad.", examples=[5.43])
    ]


class PushedSamples(BaseModel):
    model_config = ConfigDict(extra="forbid")

    samples: list[PushedSample] = Field(min_length=1)

    @classmethod
    def inline_schema(cls) -> dict[str, Any]:
        """The route reads its own body, to bound it, and so has to describe it without references."""
        schema = cls.model_json_schema()
        schema["properties"]["samples"]["items"] = schema.pop("$defs")[PushedSample.__name__]
        return schema


class Accepted(BaseModel):
    """What is now durable, counting any that had been sent before."""

    model_config = example(samples=18, frames=0)

    samples: int
    frames: int
