"""Frames of several cameras, and a digest by which a frozen one is found."""

from alembic import op

revision = "0007"
down_revision = "0006"

_CHANGES = """
ALTER TABLE frames ADD COLUMN camera text NOT NULL DEFAULT '', ADD COLUMN digest bigint;
ALTER TABLE frames DROP CONSTRAINT frames_pkey;
ALTER TABLE frames ADD PRIMARY KEY (plant_id, time, camera);
CREATE INDEX frames_camera ON frames (plant_id, camera, time);

ALTER TABLE covered_frames ADD COLUMN camera text NOT NULL DEFAULT '';
ALTER TABLE covered_frames DROP CONSTRAINT covered_frames_pkey;
ALTER TABLE covered_frames ADD PRIMARY KEY (import_id, time, camera)
"""


def upgrade() -> None:
    for statement in _CHANGES.split(";"):
        op.execute(statement)
