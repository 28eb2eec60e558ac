"""The tables as queries see them. The migrations create them, and a test holds the two together."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
)

from heliowatch.analysis.kpis import CONDITIONS, KPIS

metadata = MetaData()
TIME = DateTime(timezone=True)

plants = Table(
    "plants",
    metadata,
    Column("id", Text, primary_key=True),
    Column("revision", Integer, nullable=False),
    Column("computed_until", TIME),
)

plant_revisions = Table(
    "plant_revisions",
    metadata,
    Column("plant_id", Text, ForeignKey("plants.id"), primary_key=True),
    Column("revision", Integer, primary_key=True),
    Column("created", TIME, nullable=False),
    Column("configuration", JSON, nullable=False),
)

tags = Table(
    "tags",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("plant_id", Text, ForeignKey("plants.id"), nullable=False),
    Column("name", Text, nullable=False),
    UniqueConstraint("plant_id", "name"),
)

samples = Table(
    "samples",
    metadata,
    Column("tag_id", Integer, primary_key=True),
    Column("time", TIME, primary_key=True),
    Column("value", Double),
    Column("quality", SmallInteger, nullable=False),
    Column("hold_s", SmallInteger),
    Column("import_id", Integer),
)

frames = Table(
    "frames",
    metadata,
    Column("plant_id", Text, primary_key=True),
    Column("time", TIME, primary_key=True),
    *(Column(name, Double, nullable=False) for name in ("mean_t", "mean_t2", "mean_t3", "mean_t4", "seen", "max_k")),
    Column("image", LargeBinary, nullable=False),
    Column("hold_s", SmallInteger),
    Column("import_id", Integer),
    Column("camera", Text, primary_key=True, server_default=""),
    Column("digest", BigInteger),
    Index("frames_camera", "plant_id", "camera", "time"),
)

changes = Table(
    "changes",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("plant_id", Text, nullable=False),
    Column("first", TIME, nullable=False),
    Column("last", TIME, nullable=False),
    Index("changes_plant", "plant_id"),
)

reasons = Table(
    "reasons",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("text", Text, nullable=False, unique=True),
)

kpis = Table(
    "kpis",
    metadata,
    Column("plant_id", Text, primary_key=True),
    Column("time", TIME, primary_key=True),
    Column("revision", Integer, nullable=False),
    Column("steady", Boolean, nullable=False),
    Column("steady_reason", Integer),
    *(Column(name + suffix, Double) for name in KPIS for suffix in ("", "_u")),
    *(Column(name, Double) for name in CONDITIONS),
    *(Column(f"{name}_reason", Integer) for name in KPIS),
)

levels = Table(
    "levels",
    metadata,
    Column("plant_id", Text, ForeignKey("plants.id"), primary_key=True),
    Column("found", TIME, primary_key=True),
    Column("final", TIME, nullable=False),
    Column("start_time", TIME, nullable=False),
    Column("end_time", TIME, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("opening", JSON, nullable=False),
    Column("whole", JSON, nullable=False),
    Column("no_wall", Text),
)
