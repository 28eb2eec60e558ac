"""Where alarms are sent. Many webhooks carry their secret in the address, so a plant file only says where that is."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from heliowatch.plant.toml_file import Section

_OWN_HEADERS = ("host", "content-type", "content-length", "transfer-encoding", "idempotency-key")


# These never quote what they refuse, in case the secret itself was typed there.
def _variable(given: Any) -> Any:
    if not (isinstance(given, str) and re.fullmatch(r"[A-Z_][A-Z0-9_]{0,99}", given)):
        raise ValueError("expected the name of an environment variable, in capitals, such as ALARM_WEBHOOK")
    return given


def _absolute(given: Any) -> Any:
    if not (isinstance(given, str | Path) and str(given).isprintable() and Path(given).is_absolute()):
        raise ValueError("expected an absolute path, since the worker that reads it may run without the plant file")
    return given


def _by_header(given: Any) -> Any:
    if not isinstance(given, dict) or not all(re.fullmatch(r"[A-Za-z0-9-]{1,64}", name) for name in given):
        raise ValueError("expected a table whose keys are the names of headers, such as Authorization")
    if own := [name for name in given if name.lower() in _OWN_HEADERS]:
        raise ValueError(f"Heliowatch sets the header {own[0]} itself")
    return given


_Variable = Annotated[str, BeforeValidator(_variable)]
_File = Annotated[Path, BeforeValidator(_absolute)]


class Webhook(Section):
    url_env: _Variable | None = Field(default=None, repr=False)
    url_file: _File | None = Field(default=None, repr=False)
    headers_env: Annotated[dict[str, _Variable], BeforeValidator(_by_header)] = Field(default_factory=dict, repr=False)
    headers_file: Annotated[dict[str, _File], BeforeValidator(_by_header)] = Field(default_factory=dict, repr=False)
    ca_certificate: _File | None = None
    min_priority: Literal["low", "medium", "high"] = "low"
    timeout_s: float = Field(default=10.0, ge=0.1, le=30)
    give_up_after_h: float = Field(default=24.0, ge=0.01, le=720)

    @model_validator(mode="before")
    @classmethod
    def _refuse_secrets(cls, table: Any) -> Any:
        for key in ("url", "headers"):
            if isinstance(table, dict) and key in table:
                raise ValueError(f"{key} may hold a secret, so say where it is with {key}_env or {key}_file")
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.url_env is None) == (self.url_file is None):
            raise ValueError("expected either url_env or url_file")
        names = [name.lower() for name in (*self.headers_env, *self.headers_file)]
        if len(set(names)) < len(names):
            raise ValueError("expected each header once")
        return self
