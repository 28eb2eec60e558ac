"""The files for Docker and systemd, as far as they can be checked without running either."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from importlib.resources import files

import jsonschema
import pytest
import typer

from heliowatch.cli.main import app
from heliowatch.cli.signals import GRACE_S
from tests.deployment.compose import DOCKERFILE, ROOT, VARIABLE, read_compose

COMPOSE = read_compose(HELIOWATCH_DATABASE_PASSWORD="given", HELIOWATCH_PLANT="hpms2")
SERVICES = COMPOSE["services"]
OURS = {name: service for name, service in SERVICES.items() if "build" in service}


def parsed(command):
    return typer.main.get_command(app).commands[command[0]].make_context(command[0], command[1:]).params


def test_it_meets_the_schema_of_the_compose_specification():
    schema = json.loads((files("check_jsonschema") / "builtin_schemas/vendor/compose-spec.json").read_text())
    jsonschema.validate(COMPOSE, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"services": {"web": SERVICES["web"] | {"health_check": {}}}}, schema)


def test_there_is_no_default_password_and_each_variable_is_explained():
    example = dict(re.findall(r"^#?(\w+)=(.*)", (ROOT / "deploy/env.example").read_text(), re.MULTILINE))
    used = VARIABLE.findall((ROOT / "docker-compose.yml").read_text())
    assert {name for name, *_ in used} == set(example)
    assert {(operator, example[name]) for name, operator, _ in used if "PASSWORD" in name} == {("?", "")}
    for service in SERVICES.values():
        assert {value for name, value in service.get("environment", {}).items() if "PASSWORD" in name} <= {"given"}


def test_the_services_fit_together():
    assert re.fullmatch(r"timescale/timescaledb:\d+\.\d+\.\d+-pg\d+", SERVICES["database"]["image"])
    assert {name for name, service in SERVICES.items() if "healthcheck" not in service} == {"migrate"}
    assert {name: each["ports"] for name, each in SERVICES.items() if "ports" in each} == {
        "web": ["127.0.0.1:8050:8050"]
    }
    made = SERVICES["database"]["environment"]
    assert OURS["migrate"]["environment"]["HELIOWATCH_DATABASE"] == (
        f"postgresql://{made['POSTGRES_USER']}@database:5432/{made['POSTGRES_DB']}"
    )
    assert OURS["migrate"]["depends_on"] == {"database": {"condition": "service_healthy"}}
    for service in OURS.values():
        options = parsed(service["command"])
        if service["command"][0] == "serve":
            assert service["depends_on"] == {"migrate": {"condition": "service_completed_successfully"}}
            assert service["healthcheck"]["test"][-1] == str(options["health_port"] or options["port"])
            assert int(service["stop_grace_period"].removesuffix("s")) > 2 * GRACE_S
    mounts = [volume.split(":") for service in SERVICES.values() for volume in service.get("volumes", ())]
    assert {source for source, *_ in mounts if not source.startswith(".")} == set(COMPOSE["volumes"])
    assert len({source for source, target, *_ in mounts if target.endswith("/spool")}) == 2


def test_the_image_has_all_of_the_package_and_a_user_who_owns_its_volumes():
    copied = {name for line in re.findall(r"^COPY (?!--)(.+)", DOCKERFILE, re.MULTILINE) for name in line.split()[:-1]}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert {package.partition("/")[0] for package in packages} | {project["project"]["readme"]} <= copied
    assert copied == set(re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    assert all((ROOT / name).exists() for name in copied)
    (user,) = re.findall(r"^USER (\d+)", DOCKERFILE, re.MULTILINE)
    owned = re.search(rf"install --directory --owner {user} .*\\\n(.*)", DOCKERFILE)[1].split()
    written = {volume.split(":")[1] for each in OURS.values() for volume in each.get("volumes", ()) if volume[0] != "."}
    assert (int(user) > 0, written - set(owned), [each for each in OURS.values() if "user" in each]) == (
        True,
        set(),
        [],
    )


def test_the_systemd_unit(tmp_path):
    unit = (ROOT / "deploy/heliowatch.service").read_text()
    program, *command = shlex.split(re.search(r"^ExecStart=(.+)", unit, re.MULTILINE)[1])
    assert parsed(command)["plant"]
    if not shutil.which("systemd-analyze"):
        pytest.skip("needs systemd-analyze")
    (tmp_path / "heliowatch.service").write_text(unit.replace(program, sys.executable))
    command = ["systemd-analyze", "verify", "--man=no", tmp_path / "heliowatch.service"]
    checked = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"TMPDIR": str(tmp_path)})
    assert (checked.returncode, "heliowatch" in checked.stderr) == (0, False), checked.stderr
