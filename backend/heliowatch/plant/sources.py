"""Where a plant's live data comes from."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, PositiveFloat

from heliowatch.plant.tags import Tag
from heliowatch.plant.toml_file import Section

_NODE = re.compile(r"(nsu=[^;]+;)?(s=.+|i=\d{1,9}|g=[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12})")


def _node(text: str) -> str:
    if text.startswith("ns="):
        raise ValueError(f"a namespace index can shift, so give {text!r} without ns= and name the namespace by its URI")
    if not _NODE.fullmatch(text):
        raise ValueError(f"expected a node such as 's=Loop.Flow', 'i=1001' or 'nsu=URI;s=Flow', got {text!r}")
    return text


def _endpoint(text: str) -> str:
    try:
        parts = urlsplit(text)
        if parts.username:
            raise ValueError("expected an address without a user name or password")
        valid = parts.scheme == "opc.tcp" and parts.hostname and parts.port
    except ValueError as error:
        raise ValueError(f"not a usable address ({error})") from error
    if not valid:
        raise ValueError(f"expected an address such as 'opc.tcp://plc:4840', got {text!r}")
    return text


class OpcUaSource(Section):
    protocol: Literal["opcua"]
    url: Annotated[str, AfterValidator(_endpoint)]
    namespace: str
    nodes: dict[str, Annotated[str, AfterValidator(_node)]] = Field(min_length=1)
    period_s: float = Field(default=1.0, ge=0.05)
    timeout_s: PositiveFloat = 4.0
    clock: Literal["source", "receive"] = "source"
    max_skew_s: PositiveFloat = 5.0


class FolderSource(Section):
    protocol: Literal["frame_folder"]
    path: Path
    period_s: float = Field(default=0.5, ge=0.05)
    after_reading: Literal["keep", "delete"] = "keep"


SourceSettings = Annotated[OpcUaSource | FolderSource, Field(discriminator="protocol")]


def check_sources(sources: Mapping[str, SourceSettings], tags: Mapping[str, Tag], *, has_camera: bool) -> None:
    read_by: dict[str, str] = {}
    for name, source in sources.items():
        if isinstance(source, FolderSource) and not has_camera:
            raise ValueError(f"sources.{name}: frames need a [camera] table")
        for tag in source.nodes if isinstance(source, OpcUaSource) else ():
            if tag not in tags:
                raise ValueError(f"sources.{name}.nodes.{tag}: expected the name of a tag in [tags]")
            if read_by.setdefault(tag, name) != name:
                raise ValueError(f"sources.{name}.nodes.{tag}: sources.{read_by[tag]} already reads this tag")
            if source.period_s >= tags[tag].max_age_s:
                raise ValueError(f"sources.{name}.period_s: expected less than tags.{tag}.max_age_s")
