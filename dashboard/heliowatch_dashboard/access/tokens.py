"""The admin's page for API tokens."""

from typing import Any
from urllib.parse import quote

from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update, set_props
from dash.development.base_component import Component

from heliowatch_dashboard.access import parts
from heliowatch_dashboard.client import Api, ApiError, Json

_ROLES = {"push": "Push only"} | {role: role.capitalize() for role in parts.ROLES}
# No account can have this name.
_NOBODY = "-"
_LIFETIMES = {"0": "When revoked", "30": "In 30 days", "90": "In 90 days", "365": "In a year"}
_ADVICE = (
    "A gateway needs Push only, and Prometheus a Viewer. A token that acts for an account never does more than the "
    "account may, and ends with it."
)


async def layout(api: Api, query: dict[str, str]) -> Component:
    names = [account["name"] for account in (await api.request("GET", "/accounts", limit=1000))["items"]]
    fields = [
        parts.field("token-name", "Name", autoComplete="off"),
        parts.choice("token-role", "Role", _ROLES, "viewer"),
        parts.choice("token-account", "Acts for", {_NOBODY: "No account"} | {name: name for name in names}, _NOBODY),
        parts.choice("token-days", "Ends", _LIFETIMES, "0"),
        parts.button("Create the token", "create-token"),
    ]
    new = (
        html.Div(fields, className="toolbar"),
        html.P(_ADVICE, className="footnote"),
        html.Div(id="access-token-result"),
    )
    return html.Div(
        [
            parts.card("API tokens", html.Div(await _table(api), id="access-tokens")),
            parts.card("New token", *new),
            dcc.Store(id="access-revoking"),
            dcc.ConfirmDialog(id="access-revocation"),
        ],
        className="access stack",
    )


async def _table(api: Api) -> Component:
    def cells(token: Json) -> list[Any]:
        what = token["name"], _ROLES[token["role"]], token["account"] or "–", token["state"].capitalize()
        times = token["created"], token["revoked"] or token["expires"], token["last_used"]
        return [
            *what,
            *map(parts.when, times),
            "" if token["revoked"] else parts.row_button("Revoke", "revoke", what[0]),
        ]

    tokens = (await api.request("GET", "/tokens", limit=1000))["items"]
    if not tokens:
        return html.P("There are no tokens yet. A program or a gateway needs one; create it below.")
    headings = ["Name", "Role", "Acts for", "State", "Created, UTC", "Ends, UTC", "Last used, UTC", ""]
    return parts.table(headings, ((token["state"] == "active", cells(token)) for token in tokens))


async def _redraw(api: Api) -> None:
    try:
        table = await _table(api)
    except ApiError as error:
        table = parts.problem(error)
    set_props("access-tokens", {"children": table})


def register(app: Dash, api: Api) -> None:
    @app.callback(
        Output("access-token-result", "children"),
        Input("access-create-token", "n_clicks"),
        *(State(f"access-token-{name}", "value") for name in ("name", "role", "account", "days")),
        prevent_initial_call=True,
    )
    async def create(clicks: int, name: str, role: str, account: str, days: str) -> Component:
        body = {"name": name.strip(), "role": role, "days": int(days) or None}
        body["account"] = None if account == _NOBODY else account
        try:
            made = await api.request("POST", "/tokens", body=body, timeout_s=parts.PATIENCE_S)
        except ApiError as error:
            return parts.problem(error)
        set_props("access-token-name", {"value": ""})
        await _redraw(api)
        return html.Div(
            [
                parts.done(f"Created {made['name']}. Copy the token now: it cannot be shown again."),
                html.Code(made["secret"], id="access-secret"),
                html.P("Send it as Authorization: Bearer TOKEN, or set HELIOWATCH_TOKEN to it.", className="footnote"),
            ],
            className="stack",
        )

    @app.callback(
        Output("access-revoking", "data"),
        Input({"type": "access-revoke", "of": ALL}, "n_clicks"),
        prevent_initial_call=True,
    )
    async def ask(clicks: list[int | None]) -> Any:
        if not any(each["value"] for each in ctx.triggered):
            return no_update
        name = ctx.triggered_id["of"]
        set_props(
            "access-revocation", {"displayed": True, "message": f"Revoke {name}? Whatever uses it stops at once."}
        )
        return name

    @app.callback(
        Output("access-token-result", "children", allow_duplicate=True),
        Input("access-revocation", "submit_n_clicks"),
        State("access-revoking", "data"),
        prevent_initial_call=True,
    )
    async def revoke(clicks: int, name: str) -> Component:
        try:
            await api.request("DELETE", f"/tokens/{quote(name, safe='')}", timeout_s=parts.PATIENCE_S)
        except ApiError as error:
            return parts.problem(error)
        await _redraw(api)
        return parts.done(f"Revoked {name}.")
