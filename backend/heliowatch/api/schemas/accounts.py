"""Sessions, accounts, tokens and the journal."""

from typing import Annotated

from pydantic import BaseModel, Field, StrictBool, StrictInt

from heliowatch.api.schemas.common import Strict, Time, example
from heliowatch.auth import passwords, tokens
from heliowatch.auth.identity import Caller, Way
from heliowatch.auth.roles import Role, TokenRole
from heliowatch.storage.accounts import Account
from heliowatch.storage.accounts_tokens import Token

Name = Annotated[str, Field(max_length=64, description="Letters, digits and . _ - @. Case does not matter.")]
Password = Annotated[str, Field(max_length=passwords.LONGEST, json_schema_extra={"format": "password"})]
NewPassword = Annotated[Password, Field(description=f"At least {passwords.SHORTEST} characters.")]


class SignIn(Strict):
    name: Annotated[str, Field(max_length=passwords.LONGEST)]
    password: Password


class PasswordChange(Strict):
    password: Password = Field(description="The present one.")
    new_password: NewPassword


class SessionInfo(BaseModel):
    model_config = example(name="control-room", role="viewer", way="session")

    name: str
    role: Role
    way: Way = Field(description="local is on loopback while there are no accounts, when nobody signs in.")

    @classmethod
    def of(cls, caller: Caller) -> "SessionInfo":
        return cls(name=caller.name, role=caller.role, way=caller.way)


class NewAccount(Strict):
    name: Name = Field(examples=["control-room"])
    role: Role
    password: NewPassword


class AccountEdit(Strict):
    """What is left out stays as it is."""

    model_config = example(role="engineer")

    role: Role | None = None
    disabled: StrictBool | None = None
    password: NewPassword | None = None


class AccountInfo(BaseModel):
    model_config = example(
        name="control-room", role="viewer", disabled=False, created="2026-06-21T10:15:00+00:00", last_sign_in=None
    )

    name: str
    role: Role
    disabled: bool
    created: Time
    last_sign_in: Time | None

    @classmethod
    def of(cls, account: Account) -> "AccountInfo":
        return cls.model_validate(account, from_attributes=True)


class NewToken(Strict):
    model_config = example(name="gateway", role="push")

    name: Name
    role: TokenRole = Field(description="push can send samples and frames, and nothing else.")
    account: Name | None = Field(default=None, description="It then acts for this account, and ends with it.")
    days: Annotated[StrictInt, Field(ge=1, le=tokens.MOST_DAYS)] | None = Field(
        default=None, description="Until it expires. Default: it lasts until it is revoked."
    )


class TokenInfo(BaseModel):
    name: str = Field(examples=["gateway"])
    role: TokenRole
    account: str | None
    state: tokens.State = Field(description="suspended is while its account is disabled or may not push.")
    created: Time
    expires: Time | None
    last_used: Time | None = Field(description="To within five minutes.")
    revoked: Time | None

    @classmethod
    def of(cls, token: Token, now: float) -> "TokenInfo":
        return cls.model_validate(vars(token) | {"state": tokens.state(token, now)})


class IssuedToken(TokenInfo):
    secret: str = Field(description="For the header Authorization: Bearer SECRET. It is given only this once.")


class JournalEntry(BaseModel):
    model_config = example(
        id=41,
        time="2026-06-21T10:15:00+00:00",
        actor="test-office",
        action="Edit test",
        plant="hpms2",
        target="PATCH /api/v1/plants/hpms2/tests/7",
        details='{"name": "Cold day"}',
    )

    id: int
    time: Time
    actor: str
    action: str
    plant: str | None
    target: str = Field(description="The request, or the command.")
    details: str | None = Field(description="What was asked for, without passwords, cut to 2,000 characters.")
