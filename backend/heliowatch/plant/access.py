"""How a source is reached: its address, and who signs in. A plant file says where a secret is, and never holds one."""

import os
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from heliowatch.errors import HeliowatchError
from heliowatch.plant.toml_file import Section

USUAL_PORTS = {"opc.tcp": 4840, "modbus": 502, "mqtt": 1883, "mqtts": 8883}
_PROTOCOLS = {"opc.tcp": "opcua", "modbus": "modbus", "mqtt": "mqtt", "mqtts": "mqtt"}


def protocol_of(url: str) -> str:
    if (protocol := _PROTOCOLS.get(url.partition("://")[0].lower())) is None:
        raise HeliowatchError(f"An address starts with one of {', '.join(f'{scheme}://' for scheme in _PROTOCOLS)}.")
    return protocol


def host_and_port(url: str) -> tuple[str, int]:
    parts = urlsplit(url)
    return parts.hostname or "", parts.port or USUAL_PORTS[parts.scheme]


def address_of(*schemes: str) -> AfterValidator:
    """The text is never quoted back: people put passwords in addresses."""

    def check(text: str) -> str:
        if "@" in text:
            raise ValueError("expected an address without a user name or password; use user and password_env")
        try:
            parts = urlsplit(text)
            has_path = parts.path not in ("", "/") and parts.scheme != "opc.tcp"
            valid = parts.scheme in schemes and parts.hostname and parts.port != 0 and not (has_path or parts.query)
            (parts.hostname or "").encode("idna")
        except ValueError:
            valid = False
        if not valid or not text.isprintable():
            examples = " or ".join(f"'{scheme}://host:{USUAL_PORTS[scheme]}'" for scheme in schemes)
            raise ValueError(f"expected an address such as {examples}")
        return text

    return AfterValidator(check)


def _usable(path: Path) -> Path:
    if "\0" in str(path):
        raise ValueError("expected a path without a NUL character")
    return path


FileName = Annotated[Path, AfterValidator(_usable)]


class Login(Section):
    """Where the password is stays out of messages too, in case the password itself was typed there."""

    user: str | None = Field(default=None, min_length=1, repr=False)
    password_env: str | None = Field(default=None, pattern=r"^[A-Za-z_][A-Za-z0-9_]*$", repr=False)
    password_file: FileName | None = Field(default=None, repr=False)
    certificate: FileName | None = None
    private_key: FileName | None = Field(default=None, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_password(cls, table: Any) -> Any:
        if isinstance(table, dict) and "password" in table:
            raise ValueError("a plant file holds no password; say where it is with password_env or password_file")
        return table

    @model_validator(mode="after")
    def _check_login(self) -> Self:
        if self.password_env and self.password_file:
            raise ValueError("expected password_env or password_file, not both")
        if self.has_password and not self.user:
            raise ValueError("expected user beside the password")
        if (self.certificate is None) != (self.private_key is None):
            raise ValueError("expected certificate and private_key together")
        return self

    @property
    def has_password(self) -> bool:
        return bool(self.password_env or self.password_file)

    def read_password(self) -> str | None:
        """Read at each connection, so that a renewed file needs no restart."""
        if self.password_env:
            secret, place = os.environb.get(self.password_env.encode(), b""), "variable that password_env"
        elif self.password_file:
            secret, place = read_file(self.password_file, "password_file").rstrip(b"\r\n"), "file that password_file"
        else:
            return None
        if not secret:
            raise HeliowatchError(f"The {place} names is {'not set' if self.password_env else 'empty'}.")
        try:
            return secret.decode("utf-8-sig")
        except UnicodeDecodeError:
            raise HeliowatchError(f"The {place} names does not hold UTF-8 text.") from None


def read_file(path: Path, key: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise HeliowatchError(f"Cannot read the file that {key} names: {error.strerror}.") from None
