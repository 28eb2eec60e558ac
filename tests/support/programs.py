"""Heliowatch as its user runs it: a program."""

import contextlib
import signal
import ssl
import subprocess
import sys

import httpx
import psutil

from tests.support.clocks import wait_for

HELIOWATCH = (sys.executable, "-m", "heliowatch")
# Otherwise each request loads every root certificate, although it is plain HTTP.
_NO_AUTHORITIES = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


class Server:
    def __init__(self, process, port):
        self.process = process
        self.url = f"http://127.0.0.1:{port}"

    def get(self, path, **parameters):
        """From the plant hpms2; None while there is no answer."""
        assert self.process.poll() is None, "the server has ended"
        with contextlib.suppress(httpx.TransportError):
            return self.fetch(f"/api/v1/plants/hpms2{path}", **parameters).json()
        return None

    def fetch(self, path, **parameters):
        return httpx.get(self.url + path, params=parameters, trust_env=False, verify=_NO_AUTHORITIES)

    def wait_until_live(self):
        return wait_for(lambda: (latest := self.get("/kpis/latest")) and latest["methods_agree"] is not None and latest)

    def stop(self, how=signal.SIGINT):
        """Returns the exit code, once the program and all that it started have ended."""
        family = psutil.Process(self.process.pid).children(recursive=True)
        self.process.send_signal(how)
        code = self.process.wait(60)
        wait_for(lambda: not any(_alive(process) for process in family), 30)
        return code


def _alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextlib.contextmanager
def started(*arguments, port, program=HELIOWATCH, **options):
    process = subprocess.Popen([*program, *map(str, arguments), "--port", str(port)], text=True, **options)
    server = Server(process, port)
    try:
        yield server
    finally:
        if process.poll() is None:
            process.send_signal(signal.SIGCONT)
            server.stop()
