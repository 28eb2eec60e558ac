"""The admin's page for accounts."""

from typing import Any
from urllib.parse import quote

import dash_mantine_components as dmc
from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update, set_props
from dash.development.base_component import Component

from heliowatch_dashboard.access import parts
from heliowatch_dashboard.client import Api, ApiError, Json

_ROLES = {role: role.capitalize() for role in parts.ROLES}
_NONE_YET = (
    "There are no accounts, so everyone on this machine may do everything, and no other machine is let in. "
    "Create an admin here. From then on everyone signs in, you too."
)


async def layout(api: Api, query: dict[str, str]) -> Component:
    accounts = await _read(api)
    fields = [
        parts.field("name", "Name", autoComplete="off"),
        parts.choice("role", "Role", _ROLES, "viewer" if accounts else "admin"),
        parts.password("password", "Password", placeholder=parts.PASSWORD_ADVICE),
        parts.password("password-again", "Password, again"),
        parts.button("Create the account", "create-account"),
    ]
    roles = [part for role, may in parts.ROLES.items() for part in (html.Dt(_ROLES[role]), html.Dd(may))]
    return html.Div(
        [
            parts.card("Accounts", html.Div(_table(accounts), id="access-accounts")),
            parts.card("New account", html.Div(fields, className="toolbar"), html.Div(id="access-account-result")),
            parts.card("Roles", html.Dl(roles, className="roles")),
            _dialog(),
        ],
        className="access stack",
    )


def _dialog() -> Component:
    sure = "Remove this account, with its tokens? Its entries in the journal stay."
    remove = dcc.ConfirmDialogProvider(parts.button("Remove", "remove", primary=False), "access-removal", message=sure)
    content = [
        dcc.Store(id="access-edited"),
        parts.choice("edit-role", "Role", _ROLES, "viewer"),
        parts.password("edit-password", "New password", placeholder="Leave empty to keep the present one"),
        dmc.Checkbox(id="access-edit-disabled", label="Disabled: neither it nor its tokens are let in"),
        html.P("A new password or disabling signs the account out everywhere, at once.", className="footnote"),
        html.Div(id="access-edit-result"),
        html.Div([parts.button("Apply", "apply"), remove], className="toolbar apart"),
    ]
    dialog: Component = dmc.Modal(html.Div(content, className="access stack"), id="access-dialog", keepMounted=True)
    return dialog


async def _read(api: Api) -> list[Json]:
    accounts: list[Json] = (await api.request("GET", "/accounts", limit=1000))["items"]
    return accounts


def _table(accounts: list[Json]) -> Component:
    def cells(account: Json) -> list[Any]:
        state = "Disabled" if account["disabled"] else "Active"
        times = parts.when(account["created"]), parts.when(account["last_sign_in"])
        return [
            account["name"],
            _ROLES[account["role"]],
            state,
            *times,
            parts.row_button("Edit", "edit", account["name"]),
        ]

    headings = ["Name", "Role", "State", "Created, UTC", "Last sign-in, UTC", ""]
    return parts.table(headings, ((not a["disabled"], cells(a)) for a in accounts)) if accounts else html.P(_NONE_YET)


async def _redraw(api: Api) -> None:
    """The change may have been to the admin's own rights."""
    try:
        table = _table(await _read(api))
    except ApiError as error:
        table = html.P(["That is done. ", html.A("Sign in", href="/sign-in?next=/admin/accounts"), " to go on."])
        table = table if error.status == 401 else parts.problem(error)
    set_props("access-accounts", {"children": table})


def register(app: Dash, api: Api) -> None:
    @app.callback(
        Output("access-account-result", "children"),
        Input("access-create-account", "n_clicks"),
        *(State(f"access-{name}", "value") for name in ("name", "role", "password", "password-again")),
        prevent_initial_call=True,
    )
    async def create(clicks: int, name: str, role: str, password: str, again: str) -> Component:
        if password != again:
            return parts.problem("The two passwords differ.")
        try:
            body = {"name": name.strip(), "role": role, "password": password}
            made = await api.request("POST", "/accounts", body=body, timeout_s=parts.PATIENCE_S)
        except ApiError as error:
            return parts.problem(error)
        for field in ("name", "password", "password-again"):
            set_props(f"access-{field}", {"value": ""})
        await _redraw(api)
        return parts.done(f"Created {made['name']}.")

    @app.callback(
        Output("access-edited", "data"),
        Input({"type": "access-edit", "of": ALL}, "n_clicks"),
        prevent_initial_call=True,
    )
    async def open_dialog(clicks: list[int | None]) -> Any:
        if not any(each["value"] for each in ctx.triggered):
            return no_update
        try:
            account = next((a for a in await _read(api) if a["name"] == ctx.triggered_id["of"]), None)
        except ApiError:
            account = None
        if account is None:
            await _redraw(api)
            return no_update
        set_props("access-dialog", {"opened": True, "title": f"Edit {account['name']}"})
        set_props("access-edit-role", {"value": account["role"]})
        set_props("access-edit-password", {"value": ""})
        set_props("access-edit-disabled", {"checked": account["disabled"]})
        set_props("access-edit-result", {"children": None})
        return account

    @app.callback(
        Output("access-edit-result", "children"),
        Input("access-apply", "n_clicks"),
        Input("access-removal", "submit_n_clicks"),
        State("access-edited", "data"),
        State("access-edit-role", "value"),
        State("access-edit-password", "value"),
        State("access-edit-disabled", "checked"),
        prevent_initial_call=True,
    )
    async def apply(applied: int, removed: int, account: Json, role: str, password: str, disabled: bool) -> Any:
        path = f"/accounts/{quote(account['name'], safe='')}"
        changed = {key: value for key, value in (("role", role), ("disabled", disabled)) if value != account[key]}
        changed |= {"password": password} if password else {}
        try:
            if ctx.triggered_id == "access-removal":
                await api.request("DELETE", path, timeout_s=parts.PATIENCE_S)
            elif changed:
                await api.request("PATCH", path, body=changed, timeout_s=parts.PATIENCE_S)
        except ApiError as error:
            return parts.problem(error)
        set_props("access-dialog", {"opened": False})
        set_props("access-edit-password", {"value": ""})
        await _redraw(api)
        return None
