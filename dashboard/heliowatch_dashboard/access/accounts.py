"""The admin's page for accounts."""

from typing import Any
from urllib.parse import quote

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, ctx, dcc, html, no_update, set_props
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.access import fields
from heliowatch_dashboard.client import Api, ApiError, Json

_ROLES = {role: role.capitalize() for role in fields.ROLES}
_NONE_YET = (
    "There are no accounts, so everyone on this machine may do everything, and no other machine is let in. "
    "Create an admin here. From then on everyone signs in, you too."
)


async def layout(api: Api, query: dict[str, str]) -> Component:
    accounts = await _read(api)
    form = [
        fields.text("name", "Name", autoComplete="off"),
        fields.choice("role", "Role", _ROLES, "viewer" if accounts else "admin"),
        fields.password("password", "Password", placeholder=fields.PASSWORD_ADVICE),
        fields.password("password-again", "Password, again"),
        widgets.button("Create the account", "access-create-account", "primary"),
    ]
    roles = [part for role, may in fields.ROLES.items() for part in (html.Dt(_ROLES[role]), html.Dd(may))]
    return html.Div(
        [
            widgets.card("Accounts", html.Div(_table(accounts), id="access-accounts")),
            widgets.card("New account", html.Div(form, className="form toolbar"), html.Div(id="access-account-result")),
            widgets.card("Roles", html.Dl(roles, className="roles")),
            _dialog(),
            dcc.Store(id="access-editing"),
            dcc.Store(id="access-edited"),
        ],
        className="access stack",
    )


def _dialog() -> Component:
    sure = "Remove this account, with its tokens? Its entries in the journal stay."
    remove = dcc.ConfirmDialogProvider(widgets.button("Remove", "access-remove"), "access-removal", message=sure)
    content = [
        fields.choice("edit-role", "Role", _ROLES, "viewer"),
        fields.password("edit-password", "New password", placeholder="Leave empty to keep the present one"),
        dmc.Checkbox(id="access-edit-disabled", label="Disabled: neither it nor its tokens are let in"),
        widgets.footnote("A new password or disabling signs the account out everywhere, at once."),
    ]
    return widgets.dialog("access-edit", "Edit", content, "Apply", remove, size="md")


async def _read(api: Api) -> list[Json]:
    accounts: list[Json] = (await api.request("GET", "/accounts", limit=1000))["items"]
    return accounts


def _table(accounts: list[Json]) -> Component:
    def cells(account: Json) -> list[Any]:
        state = "Disabled" if account["disabled"] else "Active"
        times = fields.when(account["created"]), fields.when(account["last_sign_in"])
        return [
            account["name"],
            _ROLES[account["role"]],
            state,
            *times,
            widgets.row_button("Edit", account["name"], "access-editing", name=account["name"]),
        ]

    headings = ["Name", "Role", "State", "Created, UTC", "Last sign-in, UTC", ">"]
    disabled = [account["disabled"] for account in accounts]
    return widgets.table(headings, map(cells, accounts), out=disabled) if accounts else html.P(_NONE_YET)


async def _redraw(api: Api) -> None:
    """The change may have been to the admin's own rights."""
    try:
        table = _table(await _read(api))
    except ApiError as error:
        table = html.P(["That is done. ", html.A("Sign in", href="/sign-in?next=/admin/accounts"), " to go on."])
        table = table if error.status == 401 else widgets.problem(error)
    set_props("access-accounts", {"children": table})


def register(app: Dash, api: Api) -> None:
    @app.callback(
        Output("access-account-result", "children"),
        Input("access-create-account", "n_clicks"),
        *(State(f"access-{name}", "value") for name in ("name", "role", "password", "password-again")),
        running=widgets.disabling("access-create-account"),
        prevent_initial_call=True,
    )
    async def create(clicks: int, name: str, role: str, password: str, again: str) -> Component:
        if password != again:
            return widgets.problem("The two passwords differ.")
        try:
            body = {"name": name.strip(), "role": role, "password": password}
            made = await api.request("POST", "/accounts", body=body, timeout_s=fields.PATIENCE_S)
        except ApiError as error:
            return widgets.problem(error)
        for field in ("name", "password", "password-again"):
            set_props(f"access-{field}", {"value": ""})
        await _redraw(api)
        return fields.done(f"Created {made['name']}.")

    @app.callback(
        Output("access-edited", "data"),
        Input("access-editing", "data"),
        prevent_initial_call=True,
    )
    async def open_dialog(pressed: Json | None) -> Any:
        if not pressed:
            return no_update
        try:
            account = next((a for a in await _read(api) if a["name"] == pressed["name"]), None)
        except ApiError:
            account = None
        if account is None:
            await _redraw(api)
            return no_update
        set_props("access-edit-dialog", {"opened": True, "title": f"Edit {account['name']}"})
        set_props("access-edit-role", {"value": account["role"]})
        set_props("access-edit-password", {"value": ""})
        set_props("access-edit-disabled", {"checked": account["disabled"]})
        set_props("access-edit-problem", {"children": None})
        return account

    @app.callback(
        Output("access-edit-problem", "children"),
        Input("access-edit-now", "n_clicks"),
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
                await api.request("DELETE", path, timeout_s=fields.PATIENCE_S)
            elif changed:
                await api.request("PATCH", path, body=changed, timeout_s=fields.PATIENCE_S)
        except ApiError as error:
            return str(error)
        set_props("access-edit-dialog", {"opened": False})
        set_props("access-edit-password", {"value": ""})
        await _redraw(api)
        return None
