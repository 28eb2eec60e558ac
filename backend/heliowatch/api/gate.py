"""The one place where a request is let in or refused, before any of its body is read."""

from collections.abc import Sequence
from typing import Any
from urllib.parse import quote

from fastapi import FastAPI, Request, Response
from fastapi.responses import RedirectResponse
from fastapi.routing import RouteContext, iter_route_contexts
from starlette.routing import Match
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from heliowatch.api.body_limit import BodyLimit
from heliowatch.api.callers import credentials, identities, shortfall
from heliowatch.api.journalling import Journalling
from heliowatch.api.refusals import database_away, problem
from heliowatch.api.rules import READ, Rule, rule_of
from heliowatch.auth.identity import Stranger
from heliowatch.storage.database import DATABASE_ERRORS


class Gate:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._routes: Sequence[RouteContext] = ()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await (WebSocketClose() if scope["type"] == "websocket" else self._app)(scope, receive, send)
            return
        route, parameters = self._find(scope)
        # Only a viewer is told that a route does not exist.
        rule = rule_of(scope["method"], route) if route else READ
        app = self._app
        if route and rule.journalled:
            app = Journalling(app, route.name or "", parameters.get("plant"))
        if rule.most_bytes is not None:
            app = BodyLimit(app, rule.most_bytes)
        await (await _refusal(Request(scope), rule) or app)(scope, receive, send)

    def _find(self, scope: Scope) -> tuple[RouteContext | None, dict[str, Any]]:
        self._routes = self._routes or list(iter_route_contexts(scope["app"].routes))
        for route in self._routes:
            match, found = route.matches(scope)
            if match is Match.FULL:
                return route, found.get("path_params", {})
        return None, {}


async def _refusal(request: Request, rule: Rule) -> Response | None:
    if rule.role is None:
        return None
    known, given = identities(request), credentials(request)
    try:
        caller = await (known.identify_or_recall(given) if rule.in_outage else known.identify(given))
    except DATABASE_ERRORS as error:
        return await database_away(request, error)
    if isinstance(caller, Stranger):
        if request.method == "GET" and given.token is None and "text/html" in request.headers.get("accept", ""):
            # A person has followed a link to a report, or to /docs.
            wanted = quote(request.scope["path"]).encode() + b"?" + request.scope["query_string"]
            return RedirectResponse(f"/sign-in?next={quote(wanted.rstrip(b'?'), safe='')}", 303)
        return problem(401, caller.reason, {"WWW-Authenticate": "Bearer"})
    if reason := shortfall(caller, rule.role, pushing=rule.pushing):
        return problem(403, reason)
    request.state.caller = caller
    return None


def describe_access(app: FastAPI, schema: dict[str, Any]) -> None:
    """Adds to an OpenAPI schema how to give a token, and the role that each route needs."""
    scheme = {"type": "http", "scheme": "bearer", "description": "An API token. None is needed without accounts."}
    schema["components"]["securitySchemes"] = {"token": scheme}
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for route in iter_route_contexts(app.routes):
        for method in route.methods or ():
            operation = schema["paths"].get(route.path_format, {}).get(method.lower())
            if operation and (role := rule_of(method, route).role):
                operation["x-role"] = role.value
                operation["security"] = [{"token": []}, {}]
                for status, cause in (("401", "Not signed in"), ("403", f"The caller is not {role.with_article}")):
                    operation["responses"].setdefault(status, {"description": cause, "content": content})
