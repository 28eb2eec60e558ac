"""For tests of alarms: a plant that is fed as if live, and a webhook's receiver on loopback."""

import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

from heliowatch.worker.alarming import evaluate_once
from tests.support.history import fetch, with_pump
from tests.support.recordings import changed, store

PUMP_HIGH = {"tag": "pump", "above": 10, "deadband": 1, "on_delay_s": 10, "off_delay_s": 10, "title": "Pump pressure"}


def with_pump_alarm(plant, **settings):
    return changed(with_pump(plant), alarms={"added": {"pump_high": PUMP_HIGH}, **settings})


async def pump(engine, stored, clock, *values):
    """One sample every 5 s, each evaluated as it comes. None sends nothing."""
    for value in values:
        clock.time += 5
        if value is not None:
            await store(engine, stored, np.array([clock.time]), {"pump": np.array([float(value)])})
        await evaluate_once(engine, clock)


async def alarms_of(api):
    return {alarm["name"]: alarm for alarm in (await fetch(api, "/alarms"))["items"]}


async def happenings(api, **search):
    """Oldest first."""
    return [(each["alarm"], each["event"]) for each in (await fetch(api, "/alarms/journal", **search))["items"]][::-1]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.received.append((self.path, self.headers, body))
        self.server.may_answer.wait(60)
        with contextlib.suppress(ConnectionError):
            self.send_response(self.server.statuses.pop(0) if self.server.statuses else 204)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    def log_message(self, *arguments):
        pass


@contextlib.contextmanager
def receiver(tls=None):
    """It answers with each of `statuses` and then with 204, while `may_answer` is set."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.received, server.statuses, server.may_answer = [], [], threading.Event()
        server.url = f"http{'s' if tls else ''}://127.0.0.1:{server.server_port}"
        server.may_answer.set()
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.may_answer.set()
            server.shutdown()
