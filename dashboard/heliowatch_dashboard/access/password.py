"""The page for changing one's own password."""

from dash import Dash, Input, Output, State, html, set_props
from dash.development.base_component import Component

from heliowatch_dashboard.access import parts
from heliowatch_dashboard.client import Api, ApiError

_FIELDS = ("present", "new", "again")


async def layout(api: Api, query: dict[str, str]) -> Component:
    session = await api.request("GET", "/session")
    if session["way"] != "session":
        raise ApiError("You have not signed in with a password, so there is none to change.")
    form = parts.card(
        f"Change the password of {session['name']}",
        parts.password("present", "Present password", new=False),
        parts.password("new", "New password", placeholder=parts.PASSWORD_ADVICE),
        parts.password("again", "New password, again"),
        html.P("Every other screen that is signed in to this account will be signed out.", className="footnote"),
        html.Div(id="access-password-result"),
        parts.button("Change the password", "change-password"),
    )
    return html.Div(form, className="access narrow")


def register(app: Dash, api: Api) -> None:
    @app.callback(
        Output("access-password-result", "children"),
        Input("access-change-password", "n_clicks"),
        *(State(f"access-{name}", "value") for name in _FIELDS),
        prevent_initial_call=True,
    )
    async def change(clicks: int, present: str, new: str, again: str) -> Component:
        if new != again:
            return parts.problem("The two new passwords differ.")
        try:
            body = {"password": present, "new_password": new}
            await api.request("PUT", "/session/password", body=body, timeout_s=parts.PATIENCE_S)
        except ApiError as error:
            return parts.problem(error)
        for name in _FIELDS:
            set_props(f"access-{name}", {"value": ""})
        return parts.done("The password is changed.")
