"""Gives every error the same shape: `{"detail": sentence}`."""

from collections.abc import Mapping

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from heliowatch.api.callers import credentials, identities
from heliowatch.auth.accounts import UnknownNameError
from heliowatch.auth.throttle import ThrottledError
from heliowatch.errors import HeliowatchError
from heliowatch.storage.database import DATABASE_ERRORS, describe, own_disk_fault

_MOST_MISTAKES = 10


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
    """The sentence may quote the caller, whose text may hold half a surrogate pair."""
    return JSONResponse({"detail": detail.encode(errors="backslashreplace").decode()}, status, headers)


def answer_errors(app: FastAPI) -> None:
    app.add_exception_handler(RequestValidationError, _bad_parameter)
    app.add_exception_handler(HTTPException, _as_a_sentence)
    app.add_exception_handler(HeliowatchError, _refused)
    for error in DATABASE_ERRORS:
        app.add_exception_handler(error, database_away)


async def _bad_parameter(request: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, RequestValidationError)
    sentences = []
    for mistake in error.errors()[:_MOST_MISTAKES]:
        name = ".".join(map(str, mistake["loc"][1:]))[:80] or "body"
        if mistake["type"].startswith(("datetime", "timezone")):
            expected = "expected ISO 8601 with an offset, such as 2026-06-21T10:15:00Z (in a URL, write + as %2B)"
        else:
            expected = mistake["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
        given = "" if mistake["type"] == "missing" else f", got {str(mistake['input'])[:80]!r}"
        sentences.append(f"{name}: {expected}{'' if 'password' in name + given else given}.")
    return problem(422, " ".join(sentences))


async def _as_a_sentence(request: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, HTTPException)
    terse = {
        "Not Found": "There is no such route. They are listed at /docs.",
        "Method Not Allowed": f"This route does not take {request.method}. See /docs.",
        "There was an error parsing the body": "The body cannot be read as JSON in UTF-8.",
    }
    return problem(error.status_code, terse.get(str(error.detail), str(error.detail)), error.headers)


async def _refused(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, ThrottledError):
        return problem(429, str(error), {"Retry-After": str(error.wait_s)})
    return problem(404 if isinstance(error, UnknownNameError) else 422, str(error))


async def database_away(request: Request, error: Exception) -> JSONResponse:
    """The cause can name hosts and users, so it is only for those who are known."""
    if fault := own_disk_fault(error):
        return problem(503, f"The server cannot write a temporary file: {fault}. Free some room in its TMPDIR.")
    known = hasattr(request.state, "caller") or identities(request).recall(credentials(request))
    return problem(
        503, f"The database does not answer: {describe(error)}." if known else "The database does not answer."
    )
