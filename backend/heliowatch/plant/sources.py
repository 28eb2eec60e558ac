"""Where a plant's live data comes from."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from heliowatch.plant.access import FileName, Login, address_of
from heliowatch.plant.receiver import Camera, CameraName
from heliowatch.plant.registers import ByteOrder, Register, Table
from heliowatch.plant.tags import Tag
from heliowatch.plant.toml_file import Section

_NODE = re.compile(r"(nsu=[^;]+;)?(s=.+|i=\d{1,9}|g=[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12})")


def _node(text: str) -> str:
    if text.startswith("ns="):
        raise ValueError(f"a namespace index can shift, so give {text!r} without ns= and name the namespace by its URI")
    if not _NODE.fullmatch(text):
        raise ValueError(f"expected a node such as 's=Loop.Flow', 'i=1001' or 'nsu=URI;s=Flow', got {text!r}")
    return text


def _fingerprint(text: str) -> str:
    digits = re.sub(r"[\s:]", "", text).upper()
    if not re.fullmatch(r"[0-9A-F]{64}", digits):
        raise ValueError("expected the 64 hexadecimal digits of a SHA-256 fingerprint")
    return digits


def _topic(text: str) -> str:
    if not 0 < len(text) <= 1000 or not text.isprintable() or "#" in text or "+" in text:
        raise ValueError("expected one topic such as 'plant/loop/flow', without the wildcards + and #")
    return text


def _topic_table(entry: Any) -> Any:
    return {"topic": entry} if isinstance(entry, str) else entry


class OpcUaSource(Login):
    protocol: Literal["opcua"]
    url: Annotated[str, address_of("opc.tcp")]
    namespace: str
    nodes: dict[str, Annotated[str, AfterValidator(_node)]] = Field(min_length=1)
    period_s: float = Field(default=1.0, ge=0.05)
    timeout_s: PositiveFloat = 4.0
    clock: Literal["source", "receive"] = "source"
    max_skew_s: PositiveFloat = 5.0
    security_policy: Literal["Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"] | None = None
    server_certificate: FileName | None = None
    server_fingerprint: Annotated[str, AfterValidator(_fingerprint)] | None = None

    @property
    def encrypted(self) -> bool:
        return self.security_policy is not None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.encrypted and not self.certificate:
            raise ValueError("expected certificate and private_key; `heliowatch check --make-certificate` makes them")
        if not self.encrypted and (self.certificate or self.server_certificate or self.server_fingerprint):
            raise ValueError('certificates are used only with a security_policy, such as "Basic256Sha256"')
        if self.server_certificate and self.server_fingerprint:
            raise ValueError("expected server_certificate or server_fingerprint, not both")
        return self


class ModbusSource(Section):
    protocol: Literal["modbus"]
    url: Annotated[str, address_of("modbus")]
    registers: dict[str, Register] = Field(min_length=1)
    device_id: int = Field(default=1, ge=0, le=255)
    table: Table = "holding"
    byte_order: ByteOrder = "ABCD"
    period_s: float = Field(default=1.0, ge=0.05)
    timeout_s: PositiveFloat = 4.0
    max_registers: int = Field(default=125, ge=4, le=125)
    max_gap: int = Field(default=0, ge=0, le=123)


class Topic(Section):
    """A field that is not given is that of the source."""

    topic: Annotated[str, AfterValidator(_topic)]
    value_field: str | None = None
    time_field: str | None = None
    quality_field: str | None = None


class MqttSource(Login):
    protocol: Literal["mqtt"]
    url: Annotated[str, address_of("mqtt", "mqtts")]
    topics: dict[str, Annotated[Topic, BeforeValidator(_topic_table)]] = Field(min_length=1)
    value_field: str | None = None
    time_field: str | None = None
    quality_field: str | None = None
    good_quality: tuple[Any, ...] = (True, "good", 192)
    heartbeat_topic: Annotated[str, AfterValidator(_topic)] | None = None
    client_id: str | None = Field(default=None, pattern=r"^[!-~]{1,200}$")
    ca_certificate: FileName | None = None
    timeout_s: float = Field(default=4.0, gt=0, le=3600)
    clock: Literal["source", "receive"] = "source"
    max_skew_s: PositiveFloat = 5.0
    max_queued: int = Field(default=10_000, ge=1, le=1_000_000)

    @property
    def encrypted(self) -> bool:
        return self.url.lower().startswith("mqtts:")

    def fields_of(self, tag: str) -> Topic:
        shared = self.model_dump(include={"value_field", "time_field", "quality_field"})
        return Topic(**shared | self.topics[tag].model_dump(exclude_none=True))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.encrypted and (self.certificate or self.ca_certificate):
            raise ValueError("certificates are used only with an address that starts with mqtts://")
        for tag in self.topics:
            fields = self.fields_of(tag)
            if not fields.value_field and (fields.time_field or fields.quality_field):
                raise ValueError(f"expected a value_field for {tag}, since a plain payload has no time or quality")
        return self


class FolderSource(Section):
    protocol: Literal["frame_folder"]
    path: FileName
    camera: CameraName | None = None
    period_s: float = Field(default=0.5, ge=0.05)
    after_reading: Literal["keep", "delete"] = "keep"
    settle_s: float = Field(default=2.0, ge=0, le=3600)
    frame_scale: PositiveFloat | None = None
    frame_offset: float | None = None
    frame_unit: Literal["degC", "K", "degF"] | None = None


SourceSettings = Annotated[OpcUaSource | ModbusSource | MqttSource | FolderSource, Field(discriminator="protocol")]
# The key under which each protocol lists its tags.
_TAG_KEYS = {"opcua": "nodes", "modbus": "registers", "mqtt": "topics"}


def tags_of(source: SourceSettings) -> list[str]:
    return list(getattr(source, _TAG_KEYS[source.protocol])) if source.protocol in _TAG_KEYS else []


def check_sources(sources: Mapping[str, SourceSettings], tags: Mapping[str, Tag], camera: Camera | None) -> None:
    read_by: dict[str, str] = {}
    for name, source in sources.items():
        if isinstance(source, FolderSource):
            _check_folder(name, source, sources, camera)
        for tag in tags_of(source):
            key = f"sources.{name}.{_TAG_KEYS[source.protocol]}.{tag}"
            if tag not in tags:
                raise ValueError(f"{key}: expected the name of a tag in [tags]")
            if read_by.setdefault(tag, name) != name:
                raise ValueError(f"{key}: sources.{read_by[tag]} already reads this tag")
            if isinstance(source, OpcUaSource | ModbusSource) and source.period_s >= tags[tag].max_age_s:
                raise ValueError(f"sources.{name}.period_s: expected less than tags.{tag}.max_age_s")


def _check_folder(
    name: str, source: FolderSource, sources: Mapping[str, SourceSettings], camera: Camera | None
) -> None:
    if camera is None:
        raise ValueError(f"sources.{name}: frames need a [camera] table")
    if source.camera and not camera.views:
        raise ValueError(f"sources.{name}.camera: expected a table [camera.views.{source.camera}] for this name")
    if camera.views and source.camera not in camera.views:
        raise ValueError(f"sources.{name}.camera: expected the name of a view, out of {', '.join(camera.views)}")
    for other, each in sources.items():
        if isinstance(each, FolderSource) and each.path == source.path and each.camera != source.camera:
            raise ValueError(f"sources.{name}.path: expected a folder for each camera, but sources.{other} has it too")
