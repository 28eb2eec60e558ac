"""The commented plant file that a new plant starts from."""

import json
import re
from pathlib import Path

import jinja2

from heliowatch.plant.loading import load_example

_MARK = "TO BE STATED"
_TEMPLATE = Path(__file__).parent / "templates" / "plant.toml.jinja"
SIMULATOR_URLS = {
    "opcua": "opc.tcp://127.0.0.1:4840",
    "modbus": "modbus://127.0.0.1:5020",
    "mqtt": "mqtt://127.0.0.1:1883",
}


def new_plant_file(plant_id: str, protocol: str, url: str, *, camera: bool) -> str:
    template = jinja2.Template(_TEMPLATE.read_text("utf-8"), trim_blocks=True, undefined=jinja2.StrictUndefined)
    quoted = {"id": json.dumps(plant_id, ensure_ascii=False), "url": json.dumps(url, ensure_ascii=False)}
    text: str = template.render(**quoted, protocol=protocol, camera=camera, mark=_MARK, tags=load_example("hpms2").tags)
    return f"{text}\n"


def unstated_keys(text: str) -> list[str]:
    """The keys whose line still has the template's mark."""
    return re.findall(rf"^\s*(\w+)\s*=.*{_MARK}", text, re.MULTILINE)
