"""Host names, other sites, sizes and headers. Every request here stays inside the test's own process."""

import asyncio

import pytest
from sqlalchemy import text

from heliowatch.api.app import create_api
from heliowatch.auth.exposure import Exposure, require_accounts
from heliowatch.cli.web import create_site
from heliowatch.errors import HeliowatchError
from tests.support.accounts import add_accounts, client_of, sign_in

PUBLIC = ("https://helio.plant.example",)
PRIVATE, PROXIED, NETWORK, NAMED = Exposure(), Exposure(True, PUBLIC), Exposure(False), Exposure(False, PUBLIC)
CALLBACK = "/_dash-update-component"


@pytest.mark.parametrize(
    ("host", "answering"),
    [
        ("localhost:8050", (PRIVATE, PROXIED, NETWORK, NAMED)),
        ("127.0.0.1:8050", (PRIVATE, PROXIED, NETWORK, NAMED)),
        ("[::1]:8050", (PRIVATE, PROXIED, NETWORK, NAMED)),
        ("Helio.Plant.Example", (PROXIED, NETWORK, NAMED)),
        ("192.0.2.7:8050", (NETWORK, NAMED)),
        ("web:8050", (NETWORK, NAMED)),
        ("localhost.other.example", (NETWORK,)),
        ("other.example@localhost", ()),
        ("localhost/x", ()),
        ("[::1", ()),
        ("", ()),
    ],
)
def test_the_names_that_are_answered_to(host, answering):
    assert tuple(each for each in (PRIVATE, PROXIED, NETWORK, NAMED) if each.answers_to(host)) == answering


@pytest.mark.parametrize("url", ["helio.plant.example", "https://plant.example/helio", "ftp://plant.example:21"])
def test_a_public_url_that_is_none(url):
    with pytest.raises(HeliowatchError, match="--public-url is an address"):
        Exposure(True, (url,))


@pytest.mark.parametrize("exposure", [PROXIED, NETWORK])
async def test_what_others_can_reach_needs_accounts_and_never_falls_open(engine, clock, exposure):
    with pytest.raises(HeliowatchError, match="heliowatch user add NAME --role admin"):
        await require_accounts(engine, exposure)
    await add_accounts(engine)
    await require_accounts(engine, exposure)
    async with client_of(create_api(engine, clock, exposure=exposure)) as api:
        admin = await sign_in(api, "admin")
        through_proxy = await api.put("/api/v1/session", headers=admin | {"Origin": PUBLIC[0]})
        assert through_proxy.status_code == (200 if exposure.public_urls else 403)
        async with engine.begin() as connection:
            await connection.execute(text("DELETE FROM accounts"))
        for headers in ({}, admin):
            refused = await api.get("/api/v1/plants", headers=headers)
            assert (refused.status_code, "heliowatch user add" in refused.text) == (401, True)


@pytest.fixture
async def site(engine, clock):
    async with client_of(create_site(engine, clock, {}, PRIVATE)) as client:
        yield client


def visit(path):
    """What the browser posts to have a page drawn."""
    outputs = [{"id": name, "property": "children"} for name in ("place", "alarm-strip", "page")]
    return {
        "output": "..place.children...alarm-strip.children...page.children..",
        "outputs": outputs,
        "inputs": [{"id": "url", "property": "pathname", "value": path}, {"id": "retry", "property": "data"}],
        "state": [{"id": "url", "property": "search", "value": ""}],
    }


async def test_without_accounts_only_this_machine_and_this_site_get_in(site):
    for path in ("/", "/api/v1/plants", "/docs"):
        page = await site.get(path)
        assert (page.status_code, page.headers["x-content-type-options"]) == (200, "nosniff")
        assert "frame-ancestors 'self'" in page.headers["content-security-policy"]
        assert (await site.get(path, headers={"Host": "other.example"})).status_code == 400
        assert (await site.get(path, headers={"X-Forwarded-For": "192.0.2.7"})).status_code == 401
    assert (await site.post(CALLBACK, json=visit("/"))).status_code == 200
    for path in (CALLBACK, "/api/v1/session"):
        for headers in ({"Origin": "http://other.example"}, {"Sec-Fetch-Site": "same-site"}):
            assert (await site.post(path, json=visit("/"), headers=headers)).status_code == 403

    for path, most in ((CALLBACK, 8_000_000), ("/api/v1/accounts", 8_000_000), ("/api/v1/session", 16_000)):
        for stated, read in (({}, 5), ({"Content-Length": str(most + 1)}, 0)):
            pieces = []

            async def endless(pieces=pieces, most=most):
                while True:
                    pieces.append(None)
                    yield b" " * (most // 4)

            refused = await site.post(path, content=endless(), headers={"Content-Type": "application/json"} | stated)
            assert (refused.status_code, len(pieces)) == (413, read)
            assert refused.json()["detail"].startswith("The request is larger than")


async def test_callbacks_run_as_their_caller_and_as_nobody_else(site, engine):
    await add_accounts(engine, ada="viewer")
    admin, ada = await sign_in(site, "admin"), await sign_in(site, "ada")
    drawn = await asyncio.gather(
        *(site.post(CALLBACK, json=visit("/admin/accounts"), headers=each) for each in (admin, ada, {}) * 3)
    )
    assert [("Last sign-in" in each.text, "needs an admin" in each.text, each.status_code) for each in drawn] == [
        (True, False, 200),
        (False, True, 200),
        (False, False, 403),
    ] * 3

    for path, wanted in [
        ("/plants/hpms2/live?range=6h", "%2Fplants%2Fhpms2%2Flive%3Frange%3D6h"),
        ("/api/v1/plants/a%0D%0Ab", "%2Fapi%2Fv1%2Fplants%2Fa%250D%250Ab"),
    ]:
        assert (await site.get(path, headers={"Accept": "text/html"})).headers["location"] == f"/sign-in?next={wanted}"
    for path in ("/assets/%2e%2e/app.py", "/assets/%2e%2e/_dash-layout"):
        assert (await site.get(path)).status_code == 404
