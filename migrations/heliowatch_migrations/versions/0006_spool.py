"""The spool's state, and each source's last error."""

from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.execute("ALTER TABLE sources ADD COLUMN last_error text, ADD COLUMN last_error_time timestamptz")
    op.execute("""
        CREATE TABLE spools (
            plant_id text PRIMARY KEY REFERENCES plants,
            samples bigint NOT NULL,
            frames bigint NOT NULL,
            bytes bigint NOT NULL,
            limit_bytes bigint NOT NULL,
            dropped_samples bigint NOT NULL,
            dropped_frames bigint NOT NULL,
            fault text,
            reported timestamptz NOT NULL)""")
