"""Imports, and which samples and frames came from each."""

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for table in ("samples", "frames"):
        op.execute(f"ALTER TABLE {table} ADD COLUMN hold_s smallint, ADD COLUMN import_id integer")
