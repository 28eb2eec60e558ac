"""Rollups, the ranges in which they are out of date, and where raw data has expired."""

from alembic import op

revision = "0004"
down_revision = "0003"

_TABLES = """
CREATE TABLE retention_edges (plant_id text PRIMARY KEY REFERENCES plants, time timestamptz NOT NULL)
"""


def upgrade() -> None:
    for statement in _TABLES.split(";"):
        op.execute(statement)
