"""Delivers the outbox to a plant's webhook, in order and at least once.

The address and the headers may be secrets. They are read at each attempt, and no error quotes them, the receiver's
answer, or a library's message, any of which could hold them.
"""

import asyncio
import base64
import logging
import os
import socket
import ssl
from pathlib import Path

import httpx
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.analysis.reasons import duration
from heliowatch.clock import Clock
from heliowatch.errors import HeliowatchError
from heliowatch.plant.access import read_file
from heliowatch.plant.webhook import Webhook
from heliowatch.storage import alarm_outbox, plants
from heliowatch.storage.alarm_outbox import Message

log = logging.getLogger(__name__)
_FIRST_WAIT_S, _LONGEST_WAIT_S = 2.0, 60.0
# These refuse one message rather than all, so it must not hold up those behind it for long.
_ABOUT_THE_MESSAGE, _ATTEMPTS_IF_REFUSED = (400, 409, 413, 422), 3


class _RefusedError(HeliowatchError):
    pass


async def deliver_next(connection: AsyncConnection, plant_id: str, clock: Clock) -> bool:
    """One attempt at the plant's oldest message. Says whether the next one may follow at once."""
    message = await alarm_outbox.claim(connection, plant_id, clock.now())
    stored = await plants.find(connection, plant_id) if message else None
    if message is None or stored is None:
        return False
    webhook = stored.plant.alarms.webhook
    if webhook is None:
        await alarm_outbox.finish(connection, plant_id, message, "The plant file has no webhook now.", clock.now())
        return True
    try:
        await _post(webhook, message)
    except HeliowatchError as error:
        return await _failed(connection, plant_id, webhook, message, error, clock.now())
    if message.attempts:
        log.warning("The alarm webhook of %s works again.", plant_id)
    await alarm_outbox.finish(connection, plant_id, message, None, clock.now())
    return True


async def _failed(
    connection: AsyncConnection, plant_id: str, webhook: Webhook, message: Message, error: HeliowatchError, now: float
) -> bool:
    refused = isinstance(error, _RefusedError) and message.attempts + 1 >= _ATTEMPTS_IF_REFUSED
    if refused or now - message.created >= webhook.give_up_after_h * 3600:
        log.error("A message for the alarm webhook of %s was given up. %s", plant_id, error)
        await alarm_outbox.finish(connection, plant_id, message, str(error), now)
        return True
    if not message.attempts:
        log.warning("The alarm webhook of %s failed, and will be retried. %s", plant_id, error)
    wait_s = min(_FIRST_WAIT_S * 2 ** min(message.attempts, 10), _LONGEST_WAIT_S)
    await alarm_outbox.postpone(connection, message, str(error), now + wait_s)
    return False


async def _post(webhook: Webhook, message: Message) -> None:
    request, trust = await asyncio.to_thread(_prepare, webhook, message)
    try:
        # A bare transport, unlike a client, follows no redirect, takes no proxy from the environment and logs no URL.
        async with asyncio.timeout(webhook.timeout_s), httpx.AsyncHTTPTransport(verify=trust) as transport:
            response = await transport.handle_async_request(request)
            await response.aclose()
    except TimeoutError:
        raise HeliowatchError(f"The receiver gave no answer within {duration(webhook.timeout_s)}.") from None
    except (httpx.HTTPError, OSError, ValueError) as error:
        raise HeliowatchError(_describe(error)) from None
    if not response.is_success:
        advice = " Redirects are not followed: give the final address." if 300 <= response.status_code < 400 else ""
        kind = _RefusedError if response.status_code in _ABOUT_THE_MESSAGE else HeliowatchError
        raise kind(f"The receiver answered with status {response.status_code}.{advice}")


def _describe(error: BaseException) -> str:
    cause: BaseException | None = error
    while cause:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return "The receiver's certificate is not trusted, or is for another name. See ca_certificate."
        if isinstance(cause, ssl.SSLError) and isinstance(error, httpx.ConnectError):
            return "No TLS connection could be agreed with the receiver."
        if isinstance(cause, socket.gaierror):
            return "The receiver's host name is not known."
        cause = cause.__cause__ or cause.__context__
    if isinstance(error, httpx.ConnectError):
        return "No connection to the receiver."
    return "The receiver broke off, or its answer was not HTTP."


def _prepare(webhook: Webhook, message: Message) -> tuple[httpx.Request, ssl.SSLContext]:
    url = _address(_secret(webhook.url_env or webhook.url_file, "url"))
    headers = httpx.Headers({"Content-Type": "application/json", "User-Agent": "Heliowatch"})
    headers["Idempotency-Key"] = message.key
    if url.userinfo:
        headers["Authorization"] = "Basic " + base64.b64encode(f"{url.username}:{url.password}".encode()).decode()
    places: dict[str, str | Path] = {**webhook.headers_env, **webhook.headers_file}
    for name, place in places.items():
        headers[name] = _secret(place, "headers", f" for {name}")
    return httpx.Request("POST", url, headers=headers, content=message.body), _trust(webhook, url)


def _trust(webhook: Webhook, url: httpx.URL) -> ssl.SSLContext:
    if url.scheme == "http":
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # never used, and spares reading the system's certificates
    try:
        return ssl.create_default_context(cafile=webhook.ca_certificate)
    except OSError:
        raise HeliowatchError("The file that ca_certificate names cannot be read as a PEM certificate.") from None


def _secret(place: str | Path | None, key: str, detail: str = "") -> str:
    if isinstance(place, Path):
        raw, where = read_file(place, f"{key}_file"), f"file that {key}_file names{detail}"
    else:
        raw, where = os.environb.get((place or "").encode(), b""), f"variable that {key}_env names{detail}"
    text = raw.decode("utf-8-sig", errors="replace").strip()
    if not text:
        raise HeliowatchError(f"The {where} is {'empty' if isinstance(place, Path) else 'not set for the worker'}.")
    if not (text.isascii() and text.isprintable()):
        raise HeliowatchError(f"The {where} must hold one line of ASCII text.")
    return text


def _address(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
        if url.scheme in ("http", "https") and url.host and (url.port is None or 0 < url.port < 65_536):
            return url
    except (httpx.InvalidURL, ValueError):
        pass
    raise HeliowatchError("The webhook's address must be like https://host/path or http://host:8080/path.")
