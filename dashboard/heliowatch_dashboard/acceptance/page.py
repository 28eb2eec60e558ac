"""The Acceptance page, which is the list of acceptance tests or one of them."""

import re

from dash import Dash
from dash.development.base_component import Component

from heliowatch_dashboard import shell
from heliowatch_dashboard.acceptance import actions, detail, listing, projection, terms
from heliowatch_dashboard.client import Api
from heliowatch_dashboard.tests.frame import ACCEPTANCE
from heliowatch_dashboard.visit import Visit

TITLE = "Acceptance"
HAS_OWN_REFRESH = False


async def layout(visit: Visit) -> Component:
    path = "/".join(visit.steps)
    if not path:
        content = await listing.layout(visit)
    elif match := re.fullmatch(r"([0-9]{1,9})(?:/saved/([0-9]{1,9}))?", path):
        content = await detail.layout(visit, int(match[1]), int(match[2]) if match[2] else None)
    else:
        return shell.notice("There is no such acceptance test", "Choose one from the list, under Acceptance.")
    return ACCEPTANCE.whole(visit, content)


def register(app: Dash, api: Api) -> None:
    for part in (detail, actions, terms, projection):
        part.register(app, api)
