"""The state of Heliowatch itself."""

from pydantic import BaseModel

from heliowatch.api.schemas.common import example


class Health(BaseModel):
    model_config = example(status="ok", version="0.1.0")

    status: str
    version: str
