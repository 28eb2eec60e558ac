"""Runs the commands of docker-compose.yml's services as processes on this machine.

What a container engine would give each service is stood in for: a folder for each volume, a free port on loopback for
each port, and the test's TimescaleDB for the service `database`.
"""

import os
import re
import subprocess
import sys
from collections import defaultdict
from urllib.parse import urlsplit

import httpx

from heliowatch.storage.embedded import free_port
from tests.deployment.compose import ROOT, WORKDIR, read_compose
from tests.deployment.forking import forked
from tests.support.clocks import wait_for


class Container:
    def __init__(self, service, folder, volumes, database, client):
        self._service, self._database, self._client = service, urlsplit(database), client
        self._folder, self._log, self.name = folder, folder / "log", folder.name
        self.ports = defaultdict(free_port)
        self.process = None
        (folder / WORKDIR[1:]).mkdir(parents=True)
        self._log.touch()
        for volume in service.get("volumes", ()):
            source, target = volume.split(":")[:2]
            (volumes / source).mkdir(parents=True, exist_ok=True)
            (folder / target[1:]).parent.mkdir(parents=True, exist_ok=True)
            (folder / target[1:]).symlink_to(volumes / source)

    def _here(self, word):
        word = word.replace("0.0.0.0", "127.0.0.1")
        word = re.sub(r"(?:^|(?<==))(?=/(var/lib|etc)/heliowatch)", str(self._folder), word)
        return re.sub(r"(?:^|(?<=port=))\d{4}$", lambda port: str(self.ports[port[0]]), word)

    def _environment(self):
        environment = {name: self._here(value) for name, value in self._service.get("environment", {}).items()}
        if address := environment.get("HELIOWATCH_DATABASE"):
            there = f"@{self._database.hostname}:{self._database.port}{self._database.path}"
            environment["HELIOWATCH_DATABASE"] = address.replace("@database:5432/heliowatch", there)
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("HELIOWATCH_", "PG"))}
        return inherited | environment

    def start(self, *more, command=None, typed=""):
        arguments = [self._here(word) for word in (*(command or self._service["command"]), *more)]
        self.process = forked(arguments, self._folder / WORKDIR[1:], self._environment(), self._log, typed)
        return self

    def run(self, *command, typed=""):
        """As `docker compose run`. Returns the exit code and the output."""
        self.start(command=command, typed=typed).process.join(120)
        return self.process.exitcode, self.log

    def signal(self, number):
        os.kill(self.process.pid, number)

    @property
    def log(self):
        return self._log.read_text()

    def readiness(self):
        """What its health check would hear, far more cheaply."""
        assert self.process.is_alive(), self.log
        port = self._here(self._service["healthcheck"]["test"][-1])
        return self._client.get(f"http://127.0.0.1:{port}/api/v1/health/ready")

    def complaint(self):
        """From the service's own health check; empty if it passes."""
        assert self.process.is_alive(), self.log
        _, program, *arguments = self._service["healthcheck"]["test"]
        command = [sys.executable, "-S", ROOT / "deploy" / program, *map(self._here, arguments)]
        check = subprocess.run(command, capture_output=True, text=True)
        assert bool(check.stderr) == bool(check.returncode)
        return check.stderr

    def wait_until_healthy(self):
        wait_for(lambda: "(Ctrl-C stops it)" in self.log or not self.process.is_alive(), 180)
        wait_for(lambda: not self.complaint())

    def ended(self):
        """The exit code, within the time that Docker would allow."""
        self.process.join(int(self._service["stop_grace_period"].removesuffix("s")))
        return self.process.exitcode


class Project:
    def __init__(self, folder, database, **variables):
        self.folder, self._database, self._containers = folder, database, []
        self.client = httpx.Client(trust_env=False, timeout=120)
        self.services = read_compose(HELIOWATCH_DATABASE_PASSWORD=urlsplit(database).password, **variables)["services"]

    def container(self, service):
        folder = self.folder / f"{service}-{len(self._containers)}"
        volumes = self.folder / "volumes"
        self._containers.append(Container(self.services[service], folder, volumes, self._database, self.client))
        return self._containers[-1]

    def close(self):
        self.client.close()
        for container in self._containers:
            if container.process:
                container.process.kill()
                container.process.join()
                print(container.name, container.log, sep="\n")
