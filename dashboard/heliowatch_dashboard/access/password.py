"""The page for changing one's own password."""

from dash import Dash, Input, Output, State, html, set_props
from dash.development.base_component import Component

from heliowatch_dashboard import widgets
from heliowatch_dashboard.access import fields
from heliowatch_dashboard.client import Api, ApiError

_FIELDS = ("present", "new", "again")


async def layout(api: Api, query: dict[str, str]) -> Component:
    session = await api.request("GET", "/session")
    if session["way"] != "session":
        raise ApiError("You have not signed in with a password, so there is none to change.")
    form = widgets.card(
        f"Change the password of {session['name']}",
        fields.password("present", "Present password", new=False),
        fields.password("new", "New password", placeholder=fields.PASSWORD_ADVICE),
        fields.password("again", "New password, again"),
        widgets.footnote("Every other screen that is signed in to this account will be signed out."),
        html.Div(id="access-password-result"),
        widgets.button("Change the password", "access-change-password", "primary"),
    )
    return html.Div(form, className="access narrow form")


def register(app: Dash, api: Api) -> None:
    @app.callback(
        Output("access-password-result", "children"),
        Input("access-change-password", "n_clicks"),
        *(State(f"access-{name}", "value") for name in _FIELDS),
        running=widgets.disabling("access-change-password"),
        prevent_initial_call=True,
    )
    async def change(clicks: int, present: str, new: str, again: str) -> Component:
        if new != again:
            return widgets.problem("The two new passwords differ.")
        try:
            body = {"password": present, "new_password": new}
            await api.request("PUT", "/session/password", body=body, timeout_s=fields.PATIENCE_S)
        except ApiError as error:
            return widgets.problem(error)
        for name in _FIELDS:
            set_props(f"access-{name}", {"value": ""})
        return fields.done("The password is changed.")
