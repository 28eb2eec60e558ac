"""The Tests page, which is the list, the form for a new test, one test, or an overlay of several."""

import re

from dash import Dash
from dash.development.base_component import Component

from heliowatch_dashboard import shell
from heliowatch_dashboard.client import Api
from heliowatch_dashboard.tests import actions, detail, forms, listing, overlay
from heliowatch_dashboard.tests.frame import TEST
from heliowatch_dashboard.visit import Visit

TITLE = "Tests"
HAS_OWN_REFRESH = False


async def layout(visit: Visit) -> Component:
    path = "/".join(visit.steps)
    if not path:
        content = listing.layout(visit)
    elif path == "new" or (path == "new/table" and visit.plant["kind"] == "tower"):
        content = forms.layout(visit, from_table=path == "new/table")
    elif path == "overlay":
        content = await overlay.layout(visit)
    elif match := re.fullmatch(r"([0-9]{1,9})(?:/saved/([0-9]{1,9}))?", path):
        content = await detail.layout(visit, int(match[1]), int(match[2]) if match[2] else None)
    else:
        return shell.notice("There is no such test", "Choose one from the list, under Tests.")
    return TEST.whole(visit, content)


def register(app: Dash, api: Api) -> None:
    for part in (listing, forms, overlay, detail, actions):
        part.register(app, api)
