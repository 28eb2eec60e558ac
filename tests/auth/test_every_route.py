"""No route of the API or of the dashboard is open by accident.

The routes are taken from the running applications, and what is expected of them is written down here, apart from the
code that decides it. A new route that is not simply a viewer's to read or an engineer's to write has to be added.
"""

import re

from fastapi.routing import iter_route_contexts
from starlette.routing import Mount, WebSocketRoute

from heliowatch.api.rules import EXCEPTIONS
from heliowatch.auth.exposure import Exposure
from heliowatch.cli.web import create_site
from heliowatch_dashboard import app as dashboard
from tests.support.accounts import add_accounts, add_token, client_of, sign_in

ROLES = ["viewer", "operator", "engineer", "admin"]
# The first that fits decides.
EXPECTED = [
    (r"GET /api/v1/health(/\w+)?|(POST|DELETE) /api/v1/session", "anyone"),
    (r"GET /(sign-in|_alive|assets/x)", "anyone"),
    (r"\w+ /api/v1/(accounts|tokens|journal).*", "admin"),
    (r"(POST|PATCH) /api/v1/plants/x/retention(/preview)?", "admin"),
    (r"PUT /api/v1/session(/password)?", "viewer"),
    (r"POST /api/v1/plants/x/(plan|levels/analysis|levels/table)", "viewer"),
    (r"POST /api/v1/plants/x/(samples|frames)", "push"),
    (r"(POST|DELETE) /api/v1/plants/x/alarms/x/(acknowledgement|shelving)", "operator"),
    (r"POST /_dash-update-component", "viewer"),
    (r"(GET|HEAD) .*", "viewer"),
    (r".*", "engineer"),
]


def admitted(request):
    least = next(role for pattern, role in EXPECTED if re.fullmatch(pattern, request))
    if least == "anyone":
        return {"stranger", "push", *ROLES}
    return {"push", "engineer", "admin"} if least == "push" else set(ROLES[ROLES.index(least) :])


def requests_of(app):
    for route in iter_route_contexts(app.routes):
        if isinstance(route.original_route, Mount):
            yield f"GET {route.path}/x"
        elif not isinstance(route.original_route, WebSocketRoute):
            yield from (f"{method} {re.sub(r'{.*?}', 'x', route.path)}" for method in sorted(route.methods))


async def test_each_route_admits_exactly_whom_it_should(engine, clock, monkeypatch):
    servers, make = [], dashboard.FastAPI
    monkeypatch.setattr(dashboard, "FastAPI", lambda **options: servers.append(make(**options)) or servers[-1])
    site = create_site(engine, clock, {}, Exposure())
    requests = [*requests_of(site.api), *requests_of(servers[0])]
    assert {"GET /openapi.json", "GET /docs/assets/x", "POST /_dash-update-component", "GET /"} < set(requests)
    assert {f"{method} {re.sub(r'{.*?}', 'x', path)}" for method, path in EXCEPTIONS} <= set(requests)
    requests += ["GET /plants/x/live", "GET /admin/accounts", "GET /password", "GET /unknown", "GET /api/v1/unknown"]

    await add_accounts(engine, viewer="viewer", engineer="engineer")
    async with client_of(site) as client:
        callers = {"stranger": {}, "push": await add_token(engine, "push")}
        callers |= {role: await add_token(engine, role) for role in ("operator", "admin")}
        callers |= {role: await sign_in(client, role) for role in ("viewer", "engineer")}
        wrong = {}
        for request in sorted(requests, key=lambda request: request == "DELETE /api/v1/session"):
            statuses = {}
            for name, headers in callers.items():
                statuses[name] = (await client.request(*request.split(), headers=headers)).status_code
                client.cookies.clear()
            allowed = admitted(request)
            unknown = 403 if request == "POST /_dash-update-component" else 401
            refusals = {name: unknown if name == "stranger" else 403 for name in callers if name not in allowed}
            if {name: status for name, status in statuses.items() if status in (401, 403, 500)} != refusals:
                wrong[request] = statuses
        assert wrong == {}

    for path in ("/api/v1/health", *(r.path for r in servers[0].routes if isinstance(r, WebSocketRoute))):
        sent = []

        async def send(message, sent=sent):
            sent.append(message["type"])

        await site({"type": "websocket", "path": path, "headers": []}, None, send)
        assert sent == ["websocket.close"]
