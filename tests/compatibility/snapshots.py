"""The routes and commands as they were promised. `python -m tests.compatibility.snapshots` renews them."""

import json
import typing
from enum import Enum
from pathlib import Path

import typer

from heliowatch.api.app import create_api
from heliowatch.cli.main import app
from heliowatch.clock import Clock
from tests.compatibility import breaking

_TYPES = {int: "integer", float: "number", bool: "boolean"}


def routes():
    return create_api(None, Clock()).openapi()


def commands(command=None, name="heliowatch"):
    command = command or typer.main.get_command(app)
    inputs, positions = {}, iter(range(1, 100))
    for parameter in (each for each in command.params if not each.hidden):
        names = [*parameter.opts, *parameter.secondary_opts]
        if parameter.param_type_name == "argument":
            names = [f"argument {next(positions)}"]
        inputs |= {key: {"required": parameter.required, "schema": _schema(command, parameter)} for key in names}
        if parameter.envvar:
            inputs[f"${parameter.envvar}"] = {}
    found = {name: inputs}
    for word, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{name} {word}")
    return found


def _schema(command, parameter):
    limits = {"minimum": getattr(parameter, "min", None), "maximum": getattr(parameter, "max", None)}
    limits = {key: limit for key, limit in limits.items() if limit is not None}
    variants = _variants(typing.get_type_hints(command.callback)[parameter.name])
    default = parameter.default.value if isinstance(parameter.default, Enum) else parameter.default
    plain = default if isinstance(default, int | float) else str(default) if isinstance(default, str | Path) else None
    return {"anyOf": [variant | limits for variant in variants], "default": plain}


def _variants(hint):
    """A flag that may be repeated takes one value or an array."""
    origin, inner = typing.get_origin(hint), typing.get_args(hint)
    if origin is typing.Literal:
        return [{"type": "string", "enum": list(map(str, inner))}]
    if origin:
        variants = [variant for each in inner if each is not type(None) for variant in _variants(each)]
        return [*variants, {"type": "array"}] if origin is list else variants
    if issubclass(hint, Enum):
        return [{"type": "string", "enum": [member.value for member in hint]}]
    return [{"type": _TYPES.get(hint, "string")}]


SNAPSHOTS = {"openapi.json": (routes, breaking.in_routes), "commands.json": (commands, breaking.in_commands)}


def breaks(name):
    present, compare = SNAPSHOTS[name]
    return compare(json.loads(Path(__file__).with_name(name).read_text()), present())


def main():
    for name, (present, _) in SNAPSHOTS.items():
        path = Path(__file__).with_name(name)
        for problem in breaks(name) if path.exists() else ():
            print(f"Breaks a promise: {problem}")
        path.write_text(json.dumps(present(), indent=1, sort_keys=True) + "\n")
        print(f"Wrote {path.name}")


if __name__ == "__main__":
    main()
