"""`heliowatch user` and `heliowatch token`."""

import getpass
import json
import sys
import time
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from heliowatch.auth.roles import Role, TokenRole
from heliowatch.cli.place import DatabaseOption, DataOption, Place
from heliowatch.cli.remote import local_actor
from heliowatch.errors import HeliowatchError

if TYPE_CHECKING:
    from sqlalchemy.ext.asyncio import AsyncConnection

users = typer.Typer(no_args_is_help=True, help="Manage the accounts that may sign in.")
tokens = typer.Typer(no_args_is_help=True, help="Manage the API tokens that programs use.")

Name = Annotated[str, typer.Argument(help="Letters, digits and . _ - @. Case does not matter.")]


@users.command("add")
def add_user(
    name: Name,
    role: Annotated[Role, typer.Option(help="The first account must be an admin.")],
    data: DataOption = None,
    database: DatabaseOption = None,
) -> None:
    """Create an account. The password is asked for, or read as one line from a pipe."""
    from heliowatch.auth import accounts

    name, place, password = accounts.checked_name(name), Place(data, database), _new_password()

    async def work(connection: "AsyncConnection") -> None:
        await accounts.create(connection, name, role, password, time.time())
        await _record(connection, "Create account", f"user add {name}", role=role)

    place.run(work, may_create=True)
    print(f"Created {name}, {role.with_article}, in {place}. Everyone has to sign in, on this machine too.")


@users.command("list")
def list_users(data: DataOption = None, database: DatabaseOption = None) -> None:
    """List the accounts."""
    from heliowatch.cli.terminal import print_table
    from heliowatch.storage import accounts

    if found := Place(data, database).run(accounts.read):
        rows = ([a.name, a.role, "disabled" if a.disabled else "active", _when(a.last_sign_in)] for a in found)
        print_table(["Name", "Role", "State", "Last sign-in"], rows, left=("Role", "State"))
    else:
        print("There are no accounts. Create the first with: heliowatch user add NAME --role admin")


@users.command("password")
def set_password(name: Name, data: DataOption = None, database: DatabaseOption = None) -> None:
    """Set a new password, sign the account out everywhere, and lift its throttling."""
    _change(Place(data, database), name, "password", password=_new_password())
    print(f"{name} has a new password, and is signed out everywhere.")


@users.command("role")
def set_role(name: Name, role: Role, data: DataOption = None, database: DatabaseOption = None) -> None:
    """Give an account another role."""
    _change(Place(data, database), name, "role", role=role)
    print(f"{name} is now {role.with_article}.")


@users.command("disable")
def disable_user(name: Name, data: DataOption = None, database: DatabaseOption = None) -> None:
    """Sign an account out everywhere, and keep it and its tokens out."""
    _change(Place(data, database), name, "disable", disabled=True)
    print(f"{name} is disabled.")


@users.command("enable")
def enable_user(name: Name, data: DataOption = None, database: DatabaseOption = None) -> None:
    """Let a disabled account in again."""
    _change(Place(data, database), name, "enable", disabled=False)
    print(f"{name} is enabled.")


@users.command("remove")
def remove_user(name: Name, data: DataOption = None, database: DatabaseOption = None) -> None:
    """Remove an account and its tokens. Its entries in the journal stay."""
    from heliowatch.auth import accounts

    async def work(connection: "AsyncConnection") -> None:
        await accounts.remove(connection, name)
        await _record(connection, "Remove account", f"user remove {name}")

    Place(data, database).run(work)
    print(f"Removed {name}.")


@tokens.command("add")
def add_token(
    name: Name,
    role: Annotated[TokenRole, typer.Option(help="push can send samples and frames, and nothing else.")],
    user: Annotated[
        str | None, typer.Option(metavar="NAME", help="It acts for this account, and ends with it.")
    ] = None,
    days: Annotated[int | None, typer.Option(help="Until it expires.", show_default="until it is revoked")] = None,
    data: DataOption = None,
    database: DatabaseOption = None,
) -> None:
    """Create a token, and print it on standard output. It cannot be shown again."""
    from heliowatch.auth import tokens

    async def work(connection: "AsyncConnection") -> str:
        token, secret = await tokens.create(connection, name, role, user, days, time.time())
        await _record(
            connection, "Create token", f"token add {token.name}", role=role, account=token.account, days=days
        )
        return secret

    print(Place(data, database).run(work))
    print("Keep this token now: it cannot be shown again.", file=sys.stderr)


@tokens.command("list")
def list_tokens(data: DataOption = None, database: DatabaseOption = None) -> None:
    """List the tokens, without their secrets."""
    from heliowatch.auth.tokens import state
    from heliowatch.cli.terminal import print_table
    from heliowatch.storage import accounts_tokens

    if found := Place(data, database).run(accounts_tokens.read):
        rows = (
            [t.name, t.role, t.account or "", state(t, time.time()), _when(t.expires), _when(t.last_used)]
            for t in found
        )
        print_table(
            ["Name", "Role", "Account", "State", "Expires", "Last used"], rows, left=("Role", "Account", "State")
        )
    else:
        print("There are no tokens. Create one with: heliowatch token add NAME --role viewer")


@tokens.command("revoke")
def revoke_token(name: Name, data: DataOption = None, database: DatabaseOption = None) -> None:
    """End a token at once."""
    from heliowatch.auth import tokens

    async def work(connection: "AsyncConnection") -> None:
        await tokens.revoke(connection, name, time.time())
        await _record(connection, "Revoke token", f"token revoke {name}")

    Place(data, database).run(work)
    print(f"Revoked {name}.")


def _change(
    place: Place,
    name: str,
    command: str,
    *,
    role: Role | None = None,
    disabled: bool | None = None,
    password: str | None = None,
) -> None:
    from heliowatch.auth import accounts

    async def work(connection: "AsyncConnection") -> None:
        await accounts.change(connection, name, role=role, disabled=disabled, password=password)
        await _record(connection, "Edit account", f"user {command} {name}", role=role)

    place.run(work)


async def _record(connection: "AsyncConnection", action: str, command: str, **details: object) -> None:
    from heliowatch.clock import to_datetime
    from heliowatch.storage import journal

    given = {key: value for key, value in details.items() if value is not None}
    what = f"heliowatch {command}", json.dumps(given) if given else None
    await journal.add(connection, journal.Entry(to_datetime(time.time()), local_actor(), action, None, *what))


def _new_password() -> str:
    """Never an argument, which other users of the machine and the shell's history would see."""
    try:
        if sys.stdin and sys.stdin.isatty():
            password = getpass.getpass("New password: ")
            if getpass.getpass("Again: ") != password:
                raise HeliowatchError("The two passwords differ. Nothing was changed.")
        else:
            password = sys.stdin.readline(10_000).rstrip("\r\n") if sys.stdin else ""
    except UnicodeDecodeError:
        raise HeliowatchError("The password is not in this terminal's encoding. Set the terminal to UTF-8.") from None
    if not password:
        raise HeliowatchError("No password was given. Type it at a terminal, or pipe it in as one line.")
    return password


def _when(moment: datetime | None) -> str:
    return f"{moment:%Y-%m-%d %H:%M %Z}" if moment else "never"
