"""Routes for accounts, tokens and the journal, which are all for admins."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request

from heliowatch.api import session
from heliowatch.api.callers import needs
from heliowatch.api.context import Connection, Now
from heliowatch.api.queries import ThePaging, next_page
from heliowatch.api.schemas.accounts import (
    AccountEdit,
    AccountInfo,
    IssuedToken,
    JournalEntry,
    NewAccount,
    NewToken,
    TokenInfo,
)
from heliowatch.api.schemas.common import Page
from heliowatch.auth import accounts, tokens
from heliowatch.auth.roles import Role
from heliowatch.storage import accounts as stored_accounts
from heliowatch.storage import accounts_tokens, journal

_for_admins = APIRouter(dependencies=[needs(Role.ADMIN)])


@_for_admins.get("/accounts")
async def list_accounts(connection: Connection, paging: ThePaging) -> Page[AccountInfo]:
    return paging.page([AccountInfo.of(account) for account in await stored_accounts.read(connection)])


@_for_admins.post("/accounts", status_code=201)
async def create_account(connection: Connection, new: NewAccount, now: Now) -> AccountInfo:
    """The first must be an admin. From then on everyone signs in, on loopback too."""
    account = await accounts.create(connection, new.name, new.role, new.password, now)
    await connection.commit()
    return AccountInfo.of(account)


@_for_admins.patch("/accounts/{account}")
async def edit_account(
    connection: Connection, account: Annotated[str, Path(examples=["control-room"])], edit: AccountEdit
) -> AccountInfo:
    """It holds at once. A new password or disabling signs the account out everywhere. The last admin stays one."""
    changed = await accounts.change(connection, account, role=edit.role, disabled=edit.disabled, password=edit.password)
    await connection.commit()
    return AccountInfo.of(changed)


@_for_admins.delete("/accounts/{account}", status_code=204)
async def remove_account(connection: Connection, account: Annotated[str, Path(examples=["control-room"])]) -> None:
    """Its sessions and tokens go with it, and its entries in the journal stay. The last admin cannot be removed."""
    await accounts.remove(connection, account)
    await connection.commit()


@_for_admins.get("/tokens")
async def list_tokens(connection: Connection, paging: ThePaging, now: Now) -> Page[TokenInfo]:
    """Newest first, and the revoked ones last."""
    return paging.page([TokenInfo.of(token, now) for token in await accounts_tokens.read(connection)])


@_for_admins.post("/tokens", status_code=201)
async def create_token(connection: Connection, new: NewToken, now: Now) -> IssuedToken:
    token, secret = await tokens.create(connection, new.name, new.role, new.account, new.days, now)
    await connection.commit()
    return IssuedToken(**dict(TokenInfo.of(token, now)), secret=secret)


@_for_admins.delete("/tokens/{token}", status_code=204)
async def revoke_token(
    connection: Connection, token: Annotated[str, Path(description="Its name.", examples=["gateway"])], now: Now
) -> None:
    await tokens.revoke(connection, token, now)
    await connection.commit()


@_for_admins.get("/journal")
async def read_journal(
    request: Request,
    connection: Connection,
    search: Annotated[
        str, Query(max_length=200, pattern=r"^[^\x00]*$", description="Text in the actor, action, target or details.")
    ] = "",
    before: Annotated[int | None, Query(ge=1, le=2**53, description="Only entries with a lower id.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 200,
) -> Page[JournalEntry]:
    """Who changed what, newest first. Pushed data is not journalled."""
    found, total = await journal.read(connection, search, before, limit + 1)
    items = [JournalEntry(id=entry_id, **vars(entry)) for entry_id, entry in found[:limit]]
    return Page(items=items, total=total, next=next_page(request, before=items[-1].id) if found[limit:] else None)


router = APIRouter(tags=["access"])
router.include_router(session.router)
router.include_router(_for_admins)
