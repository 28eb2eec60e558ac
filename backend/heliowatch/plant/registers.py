"""Modbus registers: where a tag is, and how its bytes make a number."""

import struct
from collections.abc import Sequence
from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from heliowatch.plant.toml_file import Section

Table = Literal["holding", "input"]
NumberType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
# The order on the wire, with A the most significant byte.
ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]
BYTE_ORDERS: tuple[ByteOrder, ...] = get_args(ByteOrder)
_FORMATS = dict(zip(get_args(NumberType), (">h", ">H", ">i", ">I", ">q", ">Q", ">f", ">d"), strict=True))


def word_count(number_type: NumberType) -> int:
    return struct.calcsize(_FORMATS[number_type]) // 2


def decode(words: Sequence[int], number_type: NumberType, order: ByteOrder) -> float:
    """CDAB reverses the words, however many there are; BADC swaps the bytes of each; DCBA does both."""
    ordered = words[::-1] if order in ("CDAB", "DCBA") else words
    packed = struct.pack(f"{'<' if order in ('BADC', 'DCBA') else '>'}{len(words)}H", *ordered)
    number: float = struct.unpack(_FORMATS[number_type], packed)[0]
    return number


class Register(Section):
    """`address` counts from 0, as on the wire. Without `table` or `byte_order`, those of the source hold."""

    address: int = Field(ge=0, le=65_535)
    type: NumberType
    table: Table | None = None
    byte_order: ByteOrder | None = None
    scale: float = 1.0
    offset: float = 0.0
    bad_values: tuple[float, ...] = ()

    @property
    def end(self) -> int:
        return self.address + word_count(self.type)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.end > 65_536:
            raise ValueError(f"expected an address that leaves room for a {self.type}")
        if self.scale == 0:
            raise ValueError("expected a scale other than 0")
        return self
