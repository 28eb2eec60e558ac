"""The Compose file's own commands as separate processes on TimescaleDB, with two of each part.

Processes are slow to start, so one installation goes through all of it, in the order of `test_the_topology`.
"""

import asyncio
import contextlib
import itertools
import re
import secrets
import signal
import time
from datetime import datetime

import asyncpg
import pytest

from heliowatch.clock import to_datetime
from heliowatch.plant.loading import EXAMPLES
from tests.deployment.containers import Project
from tests.support.clocks import wait_for
from tests.support.logs import csv_bytes
from tests.support.metrics import Scrape
from tests.support.recordings import T0, plateaus
from tests.support.references import COLD

PLANT = "/api/v1/plants/hpms2"
_WATCH_THE_WORKERS = """
    CREATE TABLE computed (second timestamptz, worker text, transaction xid8, at timestamptz);
    CREATE FUNCTION note_computed() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        INSERT INTO computed
        VALUES (NEW.time, current_setting('application_name'), pg_current_xact_id(), clock_timestamp());
        RETURN NEW;
    END $$;
    CREATE TRIGGER noting AFTER INSERT ON kpis FOR EACH ROW EXECUTE FUNCTION note_computed()"""
_FLOW = "samples WHERE tag_id = (SELECT id FROM tags WHERE name = 'flow')"


@contextlib.contextmanager
def session(url):
    """Gives a function that runs a statement, on one connection throughout."""
    with asyncio.Runner() as runner:
        connection = runner.run(asyncpg.connect(url))
        yield lambda statement, *values, how="fetch": runner.run(getattr(connection, how)(statement, *values))
        runner.run(connection.close())


@pytest.fixture
def backend():
    return "timescale"


class Installation:
    def __init__(self, project, sql, server_sql):
        self.project, self.sql, self.server_sql = project, sql, server_sql
        self.headers = {}

    def value(self, statement, *values):
        return self.sql(statement, *values, how="fetchval")

    def call(self, method, path, status=200, web=None, **more):
        """Unless told which, it asks each web process in turn, as a load balancer would."""
        address = f"http://127.0.0.1:{(web or next(self._turns)).ports['8050']}{path}"
        response = self.project.client.request(method, address, headers=self.headers, **more)
        assert status in (None, response.status_code), response.text
        return response

    def get(self, path, **parameters):
        return self.call("GET", PLANT + path, params=parameters).json()

    def wait_until_live(self):
        """Until there is a power for a second that is still to come."""
        since = time.time()

        def live():
            latest = self.get("/kpis/latest")
            return (
                latest["kpis"]["thermal_power"]["value"] and datetime.fromisoformat(latest["time"]).timestamp() > since
            )

        wait_for(live, 180)

    def roles(self):
        """The acquisition that has the lease, and the other."""
        pid = self.value("SELECT CAST(report ->> 'pid' AS integer) FROM leases JOIN heartbeats USING (process)")
        return sorted(self.acquisitions, key=lambda each: each.process.pid != pid)

    def let_the_lease_run_out(self):
        """Only the takeover from a hang waits for the whole term."""
        self.sql("UPDATE leases SET expires = now()")

    def two_migrations_at_once_make_one_schema(self):
        def arrived():
            assert [each.process.is_alive() for each in both] == [True, True]
            asking = "pg_stat_activity WHERE application_name = 'heliowatch' AND datname = current_database()"
            return self.value(f"SELECT count(*) FROM {asking}") == 2

        # Both are held at the door until both have arrived, however slowly they start.
        self.sql("SELECT pg_advisory_lock(x'48454C49'::integer)")
        both = [self.project.container("migrate").start() for _ in "12"]
        wait_for(arrived)
        self.sql("SELECT pg_advisory_unlock_all()")
        assert [each.ended() for each in both] == [0, 0]
        assert sorted(each.log.split()[2] for each in both) == ["already", "was"]
        assert self.value("SELECT count(*) FROM timescaledb_information.hypertables") >= 3

    def the_web_service_waits_for_a_first_account(self):
        code, said = self.project.container("web").run()
        assert (code, said.count("\n"), "heliowatch user add" in said) == (1, 1, True), said
        first, second = (self.project.container("migrate") for _ in "12")
        assert first.run("user", "add", "ada", "--role", "admin", typed=secrets.token_hex(12))[0] == 0
        token = second.run("token", "add", "test", "--role", "engineer")[1]
        self.headers = {"Authorization": f"Bearer {next(line for line in token.splitlines() if ' ' not in line)}"}

    def every_service_starts_and_passes_its_health_check(self):
        project = self.project
        self.sql(_WATCH_THE_WORKERS, how="execute")
        self.simulator = project.container("simulator")
        self.acquisitions = [project.container(name) for name in ("acquisition", "standby")]
        self.workers, self.webs = ([project.container(name) for _ in "12"] for name in ("worker", "web"))
        self._turns = itertools.cycle(self.webs)
        port, volumes = self.simulator.ports["4840"], project.folder / "volumes"
        example = (EXAMPLES / "hpms2.toml").read_text().replace("window_s = 60", "window_s = 5")
        example = example.replace(":4840", f":{port}").replace('path = "frames"', f'path = "{volumes}/frames"')
        (volumes / "plant/plant.toml").write_text(example)
        self.simulator.start("--port=4840")
        self.parts = [each.start() for each in (*self.acquisitions, *self.workers, *self.webs)]
        for each in (self.simulator, *self.parts):
            each.wait_until_healthy()
        self.wait_until_live()
        wait_for(lambda: self.call("GET", "/api/v1/health/status", None).is_success)
        for web in self.webs:
            scrape = Scrape(self.call("GET", "/metrics", web=web))
            assert (scrape.all("processes"), sorted(scrape.all("acquisition_active"))) == ([2, 2, 2], [0, 1])
            assert scrape.one("ingest_samples_per_second") > 0
        address = f"http://127.0.0.1:{self.webs[0].ports['8050']}"
        stranger = [project.client.get(address + path).status_code for path in ("/metrics", "/api/v1/health/ready")]
        assert stranger == [401, 200]

    def the_web_processes_take_turns_at_one_import_and_both_take_pushes(self):
        seconds, columns = plateaus(COLD[:1], seconds=300)
        self.past = seconds + (time.time() - T0 - 3 * 86_400) // 60 * 60
        upload = self.call("POST", f"{PLANT}/uploads", 201).json()["id"]
        for name, part in {"a.csv": slice(150), "b.csv": slice(150, None)}.items():
            log = csv_bytes(self.past[part], {tag: values[part] for tag, values in columns.items()})
            self.call("PUT", f"{PLANT}/uploads/{upload}/files", params={"name": name}, content=log)
        assert self.call("POST", f"{PLANT}/uploads/{upload}/preview").json()["ready"]
        address = f"/imports/{self.call('POST', f'{PLANT}/imports', 202, json={'upload': upload}).json()['id']}"
        record = wait_for(
            lambda: (found := self.get(address))["state"] != "running" and not found["analysing"] and found
        )
        assert record["outcome"]["samples"]["new"] == 300 * len(columns)
        for web in self.webs:
            self.call("GET", f"{PLANT}/uploads/{upload}", 404, web)
        wait_for(lambda: not list(self.project.folder.glob("volumes/uploads/heliowatch-upload-*")))

        for value, web in enumerate(self.webs):
            sample = {"tag": "dni", "time": self.past[0] - 86_400 + value, "value": value}
            self.call("POST", f"{PLANT}/samples", web=web, json={"samples": [sample]})
        before = to_datetime(self.past[0])
        assert self.value("SELECT array_agg(value ORDER BY time) FROM samples WHERE time < $1", before) == [0, 1]

    def the_workers_share_the_work_and_do_none_twice(self):
        wait_for(lambda: self.value("SELECT count(DISTINCT worker) FROM computed") == 2)
        imported = [to_datetime(self.past[end]) for end in (0, -1)]
        counts = self.sql("SELECT count(*) FROM computed WHERE second BETWEEN $1 AND $2 GROUP BY second", *imported)
        assert [count for (count,) in counts] == [1] * 300
        spans = self.sql("SELECT min(at), max(at) FROM computed GROUP BY transaction ORDER BY 1")
        assert all(earlier["max"] < later["min"] for earlier, later in itertools.pairwise(spans))

    def the_standby_takes_over_from_one_that_hangs(self):
        active, standby = self.roles()
        active.signal(signal.SIGSTOP)
        wait_for(lambda: self.roles()[0] is standby)
        took_over, lines = to_datetime(time.time()), active.log.count("stands by")
        self.wait_until_live()
        active.signal(signal.SIGCONT)
        wait_for(lambda: active.log.count("stands by") > lines)
        active.wait_until_healthy()
        if "is down" not in standby.log.rpartition("takes over")[2]:  # on a starved machine, its own link may fail
            assert self.value("SELECT count(*) FROM samples WHERE time > $1 AND quality = 14", took_over) == 0
        steps = f"SELECT time - lag(time) OVER (ORDER BY time) AS step FROM {_FLOW} AND time > now() - interval '1 h'"
        print("The longest gap in the flow:", self.value(f"SELECT max(step) FROM ({steps}) AS steps"))

    def without_the_database_the_active_one_spools(self):
        (active, standby), name = self.roles(), self.value("SELECT current_database()")
        self.server_sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        others = "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
        self.sql(f"SELECT pg_terminate_backend(pid) FROM {others}")
        lost = time.time()
        for each in (standby, *self.workers, *self.webs):
            wait_for(lambda each=each: each.readiness().is_error)
            assert "The database does not answer" in each.complaint()
        self.call("GET", "/api/v1/health/live")

        def spooled():
            found = re.search(r"(\d+) samples and", active.readiness().text)
            return found and int(found[1]) >= 18 * 6

        wait_for(spooled)
        assert "wait in the spool" in active.complaint()
        self.let_the_lease_run_out()
        outage = to_datetime(lost), to_datetime(time.time())
        self.server_sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
        self.wait_until_live()
        wait_for(lambda: self.value(f"SELECT count(*) FROM {_FLOW} AND time BETWEEN $1 AND $2", *outage) >= 4)
        assert self.roles()[0] is active

    def the_standby_takes_over_from_one_that_dies(self):
        active, standby = self.roles()
        active.process.kill()
        self.parts.remove(active)
        wait_for(lambda: self.let_the_lease_run_out() or self.roles()[0] is standby)
        self.wait_until_live()
        wait_for(lambda: [source["connected"] for source in self.get("/sources")["items"]] == [True, True])

    def each_part_stops_cleanly_on_sigterm(self):
        for each in self.parts:
            each.signal(signal.SIGTERM)
        assert [each.ended() for each in self.parts] == [0] * len(self.parts)
        self.simulator.signal(signal.SIGTERM)
        assert self.simulator.ended() == 0
        left = self.value("SELECT array_agg(CAST(report ->> 'pid' AS integer)) FROM heartbeats") or ()
        assert set(left) & {each.process.pid for each in self.parts} == set()
        assert self.value("SELECT count(*) FROM leases") == 0
        assert [each.log for each in self.parts if "Traceback" in each.log] == []

    def a_newer_database_is_refused(self):
        self.sql("UPDATE alembic_version SET version_num = '9999'")
        for each in [self.project.container(name).start() for name in ("migrate", "acquisition")]:
            assert (each.ended(), each.log.count("\n")) == (1, 1)
            assert "schema 9999, newer than this Heliowatch knows" in each.log


def test_the_topology(tmp_path, database_url, timescale_server):
    project = Project(tmp_path, database_url, HELIOWATCH_PLANT="/etc/heliowatch/plant.toml")
    with session(database_url) as sql, session(timescale_server) as server_sql, contextlib.closing(project):
        installation = Installation(project, sql, server_sql)
        installation.two_migrations_at_once_make_one_schema()
        installation.the_web_service_waits_for_a_first_account()
        installation.every_service_starts_and_passes_its_health_check()
        installation.the_web_processes_take_turns_at_one_import_and_both_take_pushes()
        installation.the_workers_share_the_work_and_do_none_twice()
        installation.the_standby_takes_over_from_one_that_hangs()
        installation.without_the_database_the_active_one_spools()
        installation.the_standby_takes_over_from_one_that_dies()
        installation.each_part_stops_cleanly_on_sigterm()
        installation.a_newer_database_is_refused()
