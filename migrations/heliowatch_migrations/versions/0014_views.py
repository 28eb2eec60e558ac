"""Retention, and the views that Grafana and notebooks may rely on."""

from alembic import op

revision = "0014"
down_revision = "0013"

_TABLES = """
CREATE TABLE retention (
    plant_id text REFERENCES plants,
    kind text,
    keep_days integer CHECK (keep_days > 0),
    last_import integer NOT NULL,
    expired json NOT NULL,
    final_until timestamptz,
    PRIMARY KEY (plant_id, kind));

CREATE TABLE late_spans (
    plant_id text REFERENCES plants,
    import_id integer,
    start_s bigint,
    end_s bigint,
    PRIMARY KEY (plant_id, import_id, start_s, end_s))
"""

_KPIS = {
    "thermal_power": "W",
    "loss_power_on": "W",
    "efficiency_power_on": "1",
    "loss_power_on_corrected": "W",
    "efficiency_power_on_corrected": "1",
    "loss_semi_analytical": "W",
    "efficiency_semi_analytical": "1",
    "loss_radiative": "W",
    "loss_convective": "W",
    "loss_difference": "W",
    "efficiency": "1",
    "incident_power": "W",
    "parasitic_power": "W",
}
_CONDITIONS = {
    "flow": "kg/s",
    "t_in": "degC",
    "t_out": "degC",
    "flux": "W/m2",
    "dni": "W/m2",
    "t_amb": "degC",
    "wind": "m/s",
    "ani": "W/m2",
    "incidence": "deg",
    "aperture": "m2",
}
_MARGINS = {
    "peak_flux": "W/m2",
    "wall_temperature": "degC",
    "film_temperature": "degC",
    "allowable_flux": "1",
    "reynolds": "1",
    "freezing": "degC",
    "thermal_stress": "Pa",
    "pressure_drop": "Pa",
}
_EACH_MARGIN = ", ".join(
    [f"('{n}', '{unit}', h.{n}, h.{n}_u, h.{n}_reason, h.{n}_panel, h.{n}_y_m)" for n, unit in _MARGINS.items()]
    + [f"('{n}', '1', h.{n}, h.{n}_u, h.{n}_reason, NULL, NULL)" for n in ("expected_efficiency", "shortfall")]
)
_EACH_KPI = ", ".join(f"('{name}', '{unit}', k.{name}, k.{name}_u, k.{name}_reason)" for name, unit in _KPIS.items())
_EACH_CONDITION = ", ".join(f"('{name}', '{unit}', k.{name})" for name, unit in _CONDITIONS.items())
_UNITS = ", ".join(f"('{name}', '{unit}')" for name, unit in {**_KPIS, **_CONDITIONS, "steady": "1"}.items())
# PostgreSQL reads no field of a JSON document that holds a NUL anywhere.
_CONFIGURATION = r"CAST(replace(CAST(configuration AS text), '\u0000', '\ufffd') AS json)"
_MEAN = "r.total / nullif(r.weight, 0)"


def _level_mean(name: str) -> str:
    return f"CAST(whole ->> '{name}' AS float8)"


# The schema is not called heliowatch: one that is named after the user would hide the tables from that user.
_VIEWS = f"""
CREATE SCHEMA reporting;

CREATE VIEW reporting.plants AS
SELECT id AS plant, c ->> 'name' AS name,
    CASE WHEN c ->> 'field' IS NULL THEN 'tower' ELSE 'trough' END AS kind, c -> 'site' ->> 'timezone' AS timezone,
    CAST(c ->> 'simulated' AS boolean) AS simulated, p.revision
FROM plants p JOIN plant_revisions r ON (r.plant_id, r.revision) = (p.id, p.revision), {_CONFIGURATION} AS c;

CREATE VIEW reporting.tags AS
WITH described AS MATERIALIZED (
    SELECT DISTINCT ON (plant_id, key) plant_id, key, revision,
        value ->> 'unit' AS unit, value ->> 'role' AS role, value ->> 'description' AS description
    FROM plant_revisions, json_each({_CONFIGURATION} -> 'tags') ORDER BY plant_id, key, revision DESC)
SELECT t.plant_id AS plant, t.name AS tag, d.unit, d.role, d.description, d.revision = p.revision AS in_use, t.id
FROM tags t JOIN plants p ON p.id = t.plant_id JOIN described d ON (d.plant_id, d.key) = (t.plant_id, t.name);

CREATE VIEW reporting.raw_samples AS
SELECT t.plant, t.tag, s.time, s.value, t.unit,
    CASE s.quality WHEN 0 THEN 'good' WHEN 11 THEN 'unknown_address' WHEN 12 THEN 'not_a_number'
        WHEN 13 THEN 'frozen' WHEN 14 THEN 'link_down' ELSE 'bad' END AS quality,
    s.import_id
FROM samples s JOIN reporting.tags t ON t.id = s.tag_id;

CREATE VIEW reporting.raw_frames AS
SELECT f.plant_id AS plant, f.camera, f.time,
    CASE WHEN usable THEN f.mean_t - 273.15 END AS mean_c, CASE WHEN usable THEN f.max_k - 273.15 END AS max_c,
    CASE WHEN usable THEN f.seen END AS seen_share, f.import_id
FROM frames f LEFT JOIN recomputations r USING (plant_id),
    LATERAL (SELECT f.seen > 0 AND (f.time <= r.frames_until) IS NOT TRUE AS usable) AS judged;

CREATE VIEW reporting.kpis AS
SELECT k.plant_id AS plant, each.kpi, k.time, each.value, each.unit, each.u, 2 * each.u AS u95,
    why.text AS reason, k.steady, k.revision
FROM kpis k CROSS JOIN LATERAL (VALUES {_EACH_KPI}) AS each (kpi, unit, value, u, reason)
LEFT JOIN reasons why ON why.id = each.reason WHERE each.value IS NOT NULL OR each.reason IS NOT NULL;

CREATE VIEW reporting.conditions AS
SELECT k.plant_id AS plant, each.name, k.time, each.value, each.unit, k.steady, k.revision
FROM kpis k CROSS JOIN LATERAL (VALUES {_EACH_CONDITION}) AS each (name, unit, value);

CREATE VIEW reporting.tag_rollups AS
SELECT r.plant_id AS plant, r.name AS tag, r.width_s, r.time, {_MEAN} AS value, t.unit,
    r.low AS min, r.high AS max, r.seconds AS covered_s
FROM rollups r JOIN reporting.tags t ON (t.plant, t.tag) = (r.plant_id, r.name) WHERE r.subject = 'tags';

CREATE VIEW reporting.kpi_rollups AS
SELECT r.plant_id AS plant, r.name AS kpi, r.width_s, r.time, {_MEAN} AS value, units.unit, u, 2 * u AS u95,
    CASE WHEN r.weight = 0 THEN why.text END AS reason, r.low AS min, r.high AS max, r.seconds AS covered_s, r.weight
FROM rollups r JOIN (VALUES {_UNITS}) AS units (name, unit) USING (name) LEFT JOIN reasons why ON why.id = r.reason,
    LATERAL (SELECT CASE WHEN r.low IS NOT NULL THEN r.total_u / nullif(r.weight, 0) END AS u) AS uncertainty
WHERE r.subject = 'kpis';

CREATE VIEW reporting.levels AS
SELECT plant_id AS plant, start_time, end_time, {_level_mean("flow_kg_s")} AS flow_kg_s,
    {_level_mean("t_in_k")} - 273.15 AS t_in_c, {_level_mean("t_out_k")} - 273.15 AS t_out_c,
    {_level_mean("flux_w_m2")} AS flux_w_m2, {_level_mean("dni_w_m2")} AS dni_w_m2,
    {_level_mean("ambient_k")} - 273.15 AS t_amb_c, {_level_mean("wind_m_s")} AS wind_m_s, revision
FROM levels;

CREATE VIEW reporting.margins AS
SELECT h.plant_id AS plant, each.margin, h.time, CAST(each.value AS float8) AS value, each.unit,
    CAST(each.u AS float8) AS u, 2 * CAST(each.u AS float8) AS u95, why.text AS reason, each.panel,
    CAST(each.y_m AS float8) AS y_m, h.idle, h.revision
FROM health h CROSS JOIN LATERAL (VALUES {_EACH_MARGIN}) AS each (margin, unit, value, u, reason, panel, y_m)
LEFT JOIN reasons why ON why.id = each.reason;

CREATE VIEW reporting.alarm_journal AS
SELECT plant_id AS plant, id, time, alarm, title, event, priority, state, active, message, actor, note, shelved_until
FROM alarm_events;

CREATE VIEW reporting.tests AS
SELECT plant_id AS plant, id, name, notes, start_time, end_time, created,
    (SELECT count(*) FROM test_results WHERE test_id = tests.id) AS saved_results
FROM tests
"""


def upgrade() -> None:
    for statement in (*_TABLES.split(";"), *_VIEWS.split(";")):
        op.execute(statement)
