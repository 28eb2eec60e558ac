"""The admin's page for API tokens."""

from typing import Any
from urllib.parse import quote

from dash import Dash, Input, Output, State, dcc, html, set_props
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.access import fields
from heliowatch_dashboard.client import Api, ApiError, Json

_ROLES = {"push": "Push only"} | {role: role.capitalize() for role in fields.ROLES}
# No account can have this name.
_NOBODY = "-"
_LIFETIMES = {"0": "When revoked", "30": "In 30 days", "90": "In 90 days", "365": "In a year"}
_ADVICE = (
    "A gateway needs Push only, and Prometheus a Viewer. A token that acts for an account never does more than the "
    "account may, and ends with it."
)


async def layout(api: Api, query: dict[str, str]) -> Component:
    names = [account["name"] for account in (await api.request("GET", "/accounts", limit=1000))["items"]]
    form = [
        fields.text("token-name", "Name", autoComplete="off"),
        fields.choice("token-role", "Role", _ROLES, "viewer"),
        fields.choice("token-account", "Acts for", {_NOBODY: "No account"} | {name: name for name in names}, _NOBODY),
        fields.choice("token-days", "Ends", _LIFETIMES, "0"),
        widgets.button("Create the token", "access-create-token", "primary"),
    ]
    new = (
        html.Div(form, className="form toolbar"),
        widgets.footnote(_ADVICE),
        html.Div(id="access-token-result"),
        html.Div(id="access-token-made", className="stack"),
    )
    return html.Div(
        [
            widgets.card("API tokens", html.Div(await _table(api), id="access-tokens")),
            widgets.card("New token", *new),
            dcc.Store(id="access-revoking"),
        ],
        className="access stack",
    )


async def _table(api: Api) -> Component:
    def cells(token: Json) -> list[Any]:
        name, times = token["name"], (token["created"], token["revoked"] or token["expires"], token["last_used"])
        question = f"Revoke {name}? Whatever uses it stops at once."
        revoke = widgets.row_button("Revoke", name, "access-revoking", name=name, question=question)
        about = name, _ROLES[token["role"]], token["account"] or "–", token["state"].capitalize()
        return [*about, *map(fields.when, times), "" if token["revoked"] else revoke]

    tokens = (await api.request("GET", "/tokens", limit=1000))["items"]
    if not tokens:
        return html.P("There are no tokens yet. A program or a gateway needs one; create it below.")
    headings = ["Name", "Role", "Acts for", "State", "Created, UTC", "Ends, UTC", "Last used, UTC", ">"]
    return widgets.table(headings, map(cells, tokens), out=[token["state"] != "active" for token in tokens])


async def _redraw(api: Api) -> None:
    try:
        table = await _table(api)
    except ApiError as error:
        table = widgets.problem(error)
    set_props("access-tokens", {"children": table})


def register(app: Dash, api: Api) -> None:
    @app.callback(
        Output("access-token-result", "children"),
        Input("access-create-token", "n_clicks"),
        *(State(f"access-token-{name}", "value") for name in ("name", "role", "account", "days")),
        running=widgets.disabling("access-create-token"),
        prevent_initial_call=True,
    )
    async def create(clicks: int, name: str, role: str, account: str, days: str) -> Component | None:
        body = {"name": name.strip(), "role": role, "days": int(days) or None}
        body["account"] = None if account == _NOBODY else account
        try:
            made = await api.request("POST", "/tokens", body=body, timeout_s=fields.PATIENCE_S)
        except ApiError as error:
            return widgets.problem(error)
        set_props("access-token-name", {"value": ""})
        await _redraw(api)
        # Apart from the result, so that the refusal of a second press does not take the secret away.
        shown = [
            fields.done(f"Created {made['name']}. Copy the token now: it cannot be shown again."),
            html.Code(made["secret"], id="access-secret"),
            widgets.footnote("Send it as Authorization: Bearer TOKEN, or set HELIOWATCH_TOKEN to it."),
        ]
        set_props("access-token-made", {"children": shown})
        return None

    @app.callback(
        Output("access-token-result", "children", allow_duplicate=True),
        Input("access-revoking", "data"),
        prevent_initial_call=True,
    )
    async def revoke(pressed: Json | None) -> Component | None:
        if not pressed:
            return None
        name = pressed["name"]
        try:
            await api.request("DELETE", f"/tokens/{quote(name, safe='')}", timeout_s=fields.PATIENCE_S)
        except ApiError as error:
            return widgets.problem(error)
        await _redraw(api)
        set_props("access-token-made", {"children": None})
        return fields.done(f"Revoked {name}.")
