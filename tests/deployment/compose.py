"""Reads docker-compose.yml, and runs its services' own commands as processes on this machine.

What a container engine would give each service is stood in for: a folder for each volume, a free port on loopback for
each port, and the test's TimescaleDB for the service `database`.
"""

import os
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from urllib.parse import urlsplit

import yaml

from heliowatch.storage.embedded import free_port
from tests.support.clocks import wait_for
from tests.support.programs import HELIOWATCH

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
WORKDIR = re.findall(r"^WORKDIR (\S+)", DOCKERFILE, re.MULTILINE)[-1]
VARIABLE = re.compile(r"\$\{(\w+):([-?])([^}]*)\}")
_PROGRAMS = {
    "heliowatch": HELIOWATCH,
    "heliowatch-healthcheck": (sys.executable, ROOT / "deploy/heliowatch-healthcheck"),
}


def read_compose(**variables):
    """With `${NAME:-default}` and `${NAME:?error}` filled in as the Compose specification says."""

    def value(match):
        name, operator, rest = match.groups()
        assert variables.get(name) or operator == "-", f"{name} is required"
        return variables.get(name) or rest

    def filled(node):
        if isinstance(node, dict):
            return {key: filled(each) for key, each in node.items()}
        if isinstance(node, list):
            return [filled(each) for each in node]
        return VARIABLE.sub(value, node) if isinstance(node, str) else node

    return filled(yaml.safe_load((ROOT / "docker-compose.yml").read_text()))


class Container:
    def __init__(self, service, folder, volumes, database):
        self._service, self._database = service, urlsplit(database)
        self._folder, self._log = folder, folder / "log"
        self.ports = defaultdict(free_port)
        self.process = None
        (folder / WORKDIR[1:]).mkdir(parents=True)
        for volume in service.get("volumes", ()):
            source, target = volume.split(":")[:2]
            (volumes / source).mkdir(parents=True, exist_ok=True)
            (folder / target[1:]).parent.mkdir(parents=True, exist_ok=True)
            (folder / target[1:]).symlink_to(volumes / source)

    def _here(self, word):
        word = word.replace("0.0.0.0", "127.0.0.1")
        word = re.sub(r"(?:^|(?<==))(?=/(var/lib|etc)/heliowatch)", str(self._folder), word)
        return re.sub(r"(?:^|(?<=port=))\d{4}$", lambda port: str(self.ports[port[0]]), word)

    def _launch(self, command, **options):
        environment = {name: self._here(value) for name, value in self._service.get("environment", {}).items()}
        if address := environment.get("HELIOWATCH_DATABASE"):
            there = f"@{self._database.hostname}:{self._database.port}{self._database.path}"
            environment["HELIOWATCH_DATABASE"] = address.replace("@database:5432/heliowatch", there)
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("HELIOWATCH_", "PG"))}
        arguments = [*_PROGRAMS[command[0]], *map(self._here, command[1:])]
        return subprocess.Popen(
            arguments, cwd=self._folder / WORKDIR[1:], env=inherited | environment, text=True, **options
        )

    def start(self, *more):
        with self._log.open("a") as log:
            self.process = self._launch(["heliowatch", *self._service["command"], *more], stdout=log, stderr=log)
        return self

    def run(self, *arguments, typed=""):
        """As `docker compose run`. Returns the exit code and the output."""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        process = self._launch(["heliowatch", *(arguments or self._service["command"])], **pipes)
        output = process.communicate(typed, 120)[0]
        return process.returncode, output

    @property
    def log(self):
        return self._log.read_text()

    def complaint(self):
        """From the service's own health check; empty if it passes."""
        assert self.process.poll() is None, self.log
        check = self._launch(self._service["healthcheck"]["test"][1:], stderr=subprocess.PIPE)
        words = check.communicate()[1]
        assert bool(words) == bool(check.returncode)
        return words

    def wait_until_healthy(self):
        wait_for(lambda: "(Ctrl-C stops it)" in self.log or self.process.poll() is not None, 180)
        wait_for(lambda: not self.complaint())

    def ended(self):
        """The exit code, within the time that Docker would allow."""
        return self.process.wait(int(self._service["stop_grace_period"].removesuffix("s")))


class Project:
    def __init__(self, folder, database, **variables):
        self.folder, self._database, self._containers = folder, database, []
        self.services = read_compose(HELIOWATCH_DATABASE_PASSWORD=urlsplit(database).password, **variables)["services"]

    def container(self, service, database=None):
        folder = self.folder / f"{service}-{len(self._containers)}"
        volumes = self.folder / "volumes"
        self._containers.append(Container(self.services[service], folder, volumes, database or self._database))
        return self._containers[-1]

    def close(self):
        for container in self._containers:
            if container.process:
                container.process.kill()
                container.process.wait()
                print(container.process.args, container.log, sep="\n")
