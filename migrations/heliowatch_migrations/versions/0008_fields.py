"""The KPIs and conditions of a trough field."""

from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.execute("""
        ALTER TABLE kpis
            ADD efficiency double precision, ADD efficiency_u double precision,
            ADD incident_power double precision, ADD incident_power_u double precision,
            ADD parasitic_power double precision, ADD parasitic_power_u double precision,
            ADD ani double precision, ADD incidence double precision, ADD aperture double precision,
            ADD efficiency_reason integer, ADD incident_power_reason integer, ADD parasitic_power_reason integer""")
