"""No request gives a 5xx: neither those that Schemathesis draws from the schema, nor those with one awkward value.

All are answered inside this process. HELIOWATCH_FUZZ=50 draws that many for each route and mode instead of two.
"""

import copy
import json
import os
from urllib.parse import quote, urlencode

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode

from heliowatch.api.app import create_api
from heliowatch.auth.identity import Caller
from heliowatch.auth.roles import Role
from heliowatch.clock import to_datetime
from tests.support.acceptance import field_log, guideline_field, projection_csv
from tests.support.accounts import PASSWORD, add_accounts, client_of
from tests.support.history import register
from tests.support.recordings import T0, catch_up, plateaus, store, uniform_frames
from tests.support.references import COLD

EXAMPLES = int(os.environ.get("HELIOWATCH_FUZZ", "2"))
_AT = to_datetime(T0).isoformat()
_LEVEL = {"flow": 5.431, "t_in": 290, "t_out": 340, "flux": 350_000, "t_amb": 10, "wind": 2, "t_wall": 380}
# For the routes whose schema has no whole example.
_BODIES = {
    "analyse_table_of_levels": {"levels": [_LEVEL], "min_ratio": 2},
    "enter_calibration": {"instrument": "flow", "valid_from": _AT, "gain": 1.01, "offset": 0.1, "certificate": "K-17"},
    "accept_in_situ_check": {"start": _AT, "end": to_datetime(T0 + 600).isoformat(), "valid_from": _AT},
    "push_samples": {"samples": [{"tag": "flow", "time": _AT, "value": 5.4}]},
    "sign_in": {"name": "wall", "password": PASSWORD},
    "create_account": {"name": "ada", "role": "viewer", "password": PASSWORD},
}
_TIMES = ["0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-12:00"]
_AWKWARD = {
    "string": ["a\0\r\n", "\ud800"],
    "date-time": _TIMES,
    "date": [time[:10] for time in _TIMES],
    "integer": [2**63, -1],
    "number": [float("nan"), 1e308, -1e308],
}


@pytest.fixture
async def fuzzed(engine, stored, clock, cheap_hashes):
    """An admin's client, the schema, and values for paths that lead to something at a tower and at a trough."""
    time, columns = plateaus([COLD[0], COLD[5]], period_s=5)
    await store(engine, stored, time, columns, uniform_frames(time[::6]))
    await store(engine, await register(engine, guideline_field()), *field_log(T0, time[-1], period_s=30))
    clock.time = time[-1]
    await catch_up(engine)
    await add_accounts(engine, wall="viewer")
    app = create_api(engine, clock, own_tokens={"hw_fuzzing": Caller("fuzzing", Role.ADMIN, "token")})
    async with client_of(app, raising=False) as api:
        api.headers["Authorization"] = "Bearer hw_fuzzing"
        whole = {"name": "All", "start": to_datetime(T0).isoformat(), "end": to_datetime(time[-1]).isoformat()}
        known = []
        for plant in ("hpms2", "field"):
            base = f"/api/v1/plants/{plant}"
            test = (await api.post(f"{base}/tests", json=whole)).json()["id"]
            upload = (await api.post(f"{base}/uploads")).json()["id"]
            await api.post(f"{base}/tests/{test}/saved")
            known.append({"plant": plant, "test": test, "upload": upload, "tag": "flow", "account": "wall"})
        acceptance, projection = f"{base}/tests/{test}/acceptance", projection_csv(T0, T0 + 3600, 309)
        assert (await api.put(f"{acceptance}/projection?stamps=start", content=projection)).is_success
        await api.post(f"{acceptance}/saved")
        yield api, app.openapi(), *known


class Draws:
    """Drawing takes longer than answering, so routes that take the same parameters and body share their cases."""

    def __init__(self, schema, known_names):
        self._schema, self._known_names, self._cases = schema, known_names, {}

    def requests(self, path, method, known):
        definition = self._schema["paths"][path][method]
        parameters = definition.get("parameters", [])
        inputs = {"parameters": [p for p in parameters if p["in"] != "path" or p["name"] not in self._known_names]}
        inputs |= {key: definition[key] for key in definition.keys() & {"requestBody"}}
        if (key := json.dumps(inputs)) not in self._cases:
            self._cases[key] = self._draw(inputs) if any(inputs.values()) else []
        for case in self._cases[key]:
            parts = case.as_transport_kwargs(base_url="http://localhost")
            url = "http://localhost" + path.format(**known | dict(case.path_parameters or {}))
            request = requests.Request(method, url, **{key: parts.get(key) for key in ("params", "json", "data")})
            yield request.prepare(), parts["headers"].get("Content-Type", "")

    def _draw(self, inputs):
        path = "/route" + "".join(f"/{{{each['name']}}}" for each in inputs["parameters"] if each["in"] == "path")
        alone = self._schema | {"paths": {path: {"post": inputs | {"responses": {}}}}}
        operation = schemathesis.openapi.from_dict(alone)[path]["post"]
        # Any text is right in a path, and the search for some that is wrong takes long.
        modes = GenerationMode if operation.query or operation.body else [GenerationMode.POSITIVE]
        return [case for mode in modes for case in drawn(operation, mode)]


def drawn(operation, mode):
    cases = []

    @seed(2026)
    @settings(
        max_examples=EXAMPLES,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(operation.as_strategy(mode))
    def collect(case):
        cases.append(case)

    try:
        collect()
    except Unsatisfiable:
        assert mode is GenerationMode.NEGATIVE, "every route has a right request"
    return cases


def kinds(schema):
    """The types and formats that a parameter's schema allows."""
    inner = [*schema.get("anyOf", []), *([schema["items"]] if "items" in schema else [])]
    own = schema.get("format") if schema.get("format") in _AWKWARD else schema.get("type")
    return {own, *(kind for each in inner for kind in kinds(each))} & set(_AWKWARD)


def spoilt(value):
    """Copies of a JSON value, each with one leaf made awkward."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value[:1])):
            for inner in spoilt(value[key]):
                whole = copy.copy(value)
                whole[key] = inner
                yield whole
    elif isinstance(value, str):
        yield from _AWKWARD["date-time" if value.startswith("20") else "string"]
    elif isinstance(value, int | float):
        yield from [2**63, *_AWKWARD["number"]]


def awkward(schema, path, definition, known, elsewhere):
    """Addresses and bodies that are right but for one value."""
    parameters = definition.get("parameters", [])
    in_path = {each["name"]: known.get(each["name"], 1) for each in parameters if each["in"] == "path"}
    content = definition.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema", {})
    content = content.get("anyOf", [content])[0]
    model = schema["components"]["schemas"].get(content.get("$ref", "").rpartition("/")[2], content)
    by_field = {
        name: field["examples"][0] for name, field in model.get("properties", {}).items() if "examples" in field
    }
    body = _BODIES.get(definition["operationId"]) or (model.get("examples", [by_field])[0] if model else None)

    def address(path_values, query=()):
        quoted = {name: quote(str(value), safe="", errors="surrogatepass") for name, value in path_values.items()}
        return f"{path.format(**quoted)}?{urlencode(query, errors='surrogatepass')}"

    yield address(in_path), body
    for each in parameters:
        for value in (value for kind in sorted(kinds(each["schema"])) for value in _AWKWARD[kind]):
            changed = {each["name"]: value}
            yield address(in_path | changed) if each["in"] == "path" else address(in_path, changed), body
    yield from ((address(in_path), changed) for changed in spoilt(body))
    yield address(in_path | elsewhere), body


def is_a_finding(response):
    """No worker runs here, and /health/status is meant to say so with a 503."""
    if (response.status_code, response.url.path) != (503, "/api/v1/health/status"):
        return False
    checks = {check["name"]: check["ok"] for check in response.json()["checks"]}
    return checks["database"] and not checks["worker"]


@pytest.mark.parametrize("backend", ["embedded"])
async def test_no_request_gives_a_server_error(fuzzed):
    api, schema, tower, trough = fuzzed
    operations = [(path, method) for path, methods in schema["paths"].items() for method in methods]
    draws, failures, succeeded, read = Draws(schema, tower.keys()), {}, set(), set()

    async def send(label, method, url, **more):
        if method == "get":  # the simplest drawn case is the plain request again, and some take a second
            if (address := url.removeprefix("http://localhost").rstrip("?")) in read:
                return
            read.add(address)
        response = await api.request(method, url, **more)
        if response.is_server_error and not is_a_finding(response):
            failures.setdefault(label, f"{response.status_code} {response.text[:200]} for {url} {more}"[:1000])
        elif response.is_success:
            succeeded.add(label)

    # What deletes comes last, so that the other routes have something to work on.
    for path, method in sorted(operations, key=lambda each: (each[1] == "delete", -len(each[0]))):
        label = f"{method} {path}"
        known, other = (trough, tower) if "/runs" in path or "/acceptance" in path else (tower, trough)
        for url, body in awkward(schema, path, schema["paths"][path][method], known, other):
            await send(label, method, url, content=json.dumps(body), headers={"Content-Type": "application/json"})
        for request, media_type in draws.requests(path, method, known):
            await send(label, method, request.url, content=request.body, headers={"Content-Type": media_type})

    assert failures == {}
    assert len(succeeded) > len(operations) / 2, "most requests never got past the checks of their parameters"
