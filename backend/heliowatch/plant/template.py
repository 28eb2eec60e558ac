"""The commented plant file that a new plant starts from."""

import json
import re
from pathlib import Path

import jinja2

from heliowatch.plant.loading import load_example
from heliowatch.plant.tags import Role

_MARK = "TO BE STATED"
_TEMPLATES = Path(__file__).parent / "templates"
SIMULATOR_URLS = {
    "opcua": "opc.tcp://127.0.0.1:4840",
    "modbus": "modbus://127.0.0.1:5020",
    "mqtt": "mqtt://127.0.0.1:1883",
}


def new_plant_file(plant_id: str, protocol: str, url: str, *, camera: bool, trough: bool = False) -> str:
    loader = jinja2.FileSystemLoader(_TEMPLATES)
    environment = jinja2.Environment(loader=loader, trim_blocks=True, undefined=jinja2.StrictUndefined)
    quoted = {"id": json.dumps(plant_id, ensure_ascii=False), "url": json.dumps(url, ensure_ascii=False)}
    tags = {name: tag for name, tag in load_example("hpms2").tags.items() if not (trough and tag.role is Role.FLUX)}
    choices = {"protocol": protocol, "camera": camera, "trough": trough}
    return (
        environment.get_template("plant.toml.jinja").render(**quoted, **choices, mark=_MARK, tags=tags).rstrip() + "\n"
    )


def unstated_keys(text: str) -> list[str]:
    """The keys whose line still has the template's mark."""
    return re.findall(rf"^\s*(\w+)\s*=.*{_MARK}", text, re.MULTILINE)
