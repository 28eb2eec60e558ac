"""Reads docker-compose.yml and the Dockerfile."""

import re
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
WORKDIR = re.findall(r"^WORKDIR (\S+)", DOCKERFILE, re.MULTILINE)[-1]
VARIABLE = re.compile(r"\$\{(\w+):([-?])([^}]*)\}")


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
