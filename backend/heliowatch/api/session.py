"""Routes for signing in and out, and for one's own password."""

from fastapi import APIRouter, HTTPException, Request, Response

from heliowatch.api.callers import SESSION_COOKIE, TheCaller, credentials, identities, needs
from heliowatch.api.context import Now
from heliowatch.api.schemas.accounts import PasswordChange, SessionInfo, SignIn
from heliowatch.api.schemas.common import Problem
from heliowatch.auth import sessions
from heliowatch.auth.identity import Caller, Credentials
from heliowatch.auth.roles import Role

router = APIRouter(prefix="/session")
# The longest that browsers allow. It is the server that ends a session which is not used.
_COOKIE_S = 400 * 86_400
_THROTTLED = {"model": Problem, "description": "Too many wrong passwords. Retry-After gives the wait in seconds"}


@router.post("", responses={401: {"model": Problem, "description": "A wrong name or password"}, 429: _THROTTLED})
async def sign_in(request: Request, response: Response, given: SignIn, now: Now) -> SessionInfo:
    """Sets a cookie that lasts until 30 days after its last use. Programs use a token instead."""
    engine = request.app.state.engine
    try:
        account, secret = await sessions.sign_in(engine, given.name, given.password, _address(request), now)
    except sessions.WrongPasswordError as error:
        raise HTTPException(401, str(error), {"WWW-Authenticate": "Bearer"}) from error
    if replaced := request.cookies.get(SESSION_COOKIE):
        await sessions.sign_out(engine, replaced)
    _set_cookie(request, response, secret)
    request.state.caller = Caller(account.name, Role(account.role), "session")
    return SessionInfo.of(request.state.caller)


@router.get("")
async def get_session(caller: TheCaller) -> SessionInfo:
    """Who the caller is."""
    return SessionInfo.of(caller)


@router.put("")
async def renew_session(request: Request, response: Response, caller: TheCaller) -> SessionInfo:
    """Sets the cookie anew, since browsers keep none for more than 400 days."""
    if caller.way == "session":
        _set_cookie(request, response, request.cookies[SESSION_COOKIE])
    return SessionInfo.of(caller)


@router.delete("", status_code=204)
async def sign_out(request: Request, response: Response) -> None:
    if secret := request.cookies.get(SESSION_COOKIE):
        caller = await identities(request).identify(Credentials(session=secret))
        await sessions.sign_out(request.app.state.engine, secret)
        if isinstance(caller, Caller):
            request.state.caller = caller
    response.delete_cookie(SESSION_COOKIE)


@router.put("/password", status_code=204, dependencies=[needs(Role.VIEWER)], responses={429: _THROTTLED})
async def change_own_password(request: Request, caller: TheCaller, change: PasswordChange, now: Now) -> None:
    """Signs the account out everywhere else."""
    secret = credentials(request).session
    if caller.way != "session" or secret is None:
        raise HTTPException(422, "Only someone who has signed in with a password can change it here.")
    try:
        await sessions.change_password(
            request.app.state.engine, caller.name, secret, change.password, change.new_password, _address(request), now
        )
    except sessions.WrongPasswordError as error:
        raise HTTPException(422, "The present password is wrong.") from error


def _set_cookie(request: Request, response: Response, secret: str) -> None:
    """Behind a proxy that ends TLS, only the browser's own Origin may tell of it."""
    secure = request.scope["scheme"] == "https" or request.headers.get("origin", "").startswith("https:")
    response.set_cookie(SESSION_COOKIE, secret, max_age=_COOKIE_S, secure=secure, httponly=True, samesite="lax")


def _address(request: Request) -> str:
    return request.client.host[:100] if request.client else ""
