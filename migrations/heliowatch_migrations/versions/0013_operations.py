"""What several processes need to share a database: heartbeats, acquisition leases and uploads."""

from alembic import op

revision = "0013"
down_revision = "0012"

_TABLES = """
CREATE TABLE heartbeats (process text PRIMARY KEY, seen timestamptz NOT NULL, report json NOT NULL);

CREATE TABLE leases (
    plant_id text PRIMARY KEY REFERENCES plants,
    spool text NOT NULL,
    process text NOT NULL,
    expires timestamptz NOT NULL);

CREATE TABLE uploads (
    id text PRIMARY KEY,
    plant_id text NOT NULL REFERENCES plants,
    used timestamptz NOT NULL,
    reading float8,
    reading_noted timestamptz,
    import_id integer REFERENCES imports ON DELETE SET NULL);

CREATE TABLE upload_files (
    upload_id text REFERENCES uploads ON DELETE CASCADE,
    name_digest text,
    name text NOT NULL,
    stored_as text NOT NULL,
    bytes bigint NOT NULL,
    kind text,
    PRIMARY KEY (upload_id, name_digest))
"""


def upgrade() -> None:
    for statement in _TABLES.split(";"):
        op.execute(statement)
