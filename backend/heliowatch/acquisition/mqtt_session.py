"""Connects to an MQTT broker, signed in and encrypted as the plant file says, with a bounded inbox."""

import asyncio
import contextlib
import logging
import math
import secrets
import socket
import ssl
from collections import deque
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn, cast

import aiomqtt
from cryptography.hazmat.primitives.serialization import Encoding

from heliowatch.acquisition.cancellation import raise_if_cancelled
from heliowatch.acquisition.certificates import read_certificate
from heliowatch.clock import Clock
from heliowatch.errors import HeliowatchError
from heliowatch.plant.access import host_and_port, read_file
from heliowatch.plant.sources import MqttSource

# The library logs every failed attempt; the supervisor reports an outage once.
_QUIET = logging.getLogger(f"{__name__}.library")
_QUIET.setLevel(logging.CRITICAL)
_MOST_QUEUED_BYTES = 32 * 2**20
# A bad user name or password, and not authorised: as MQTT 3.1.1 numbers them, and as MQTT 5 does.
_LOGIN_REFUSED = (4, 5, 134, 135)


@dataclass(frozen=True)
class Message:
    topic: str
    payload: bytes
    retained: bool
    received: float


class _Inbox(asyncio.Queue[aiomqtt.Message]):
    """Stands in for the library's queue, which when full drops the newest message and does not count it."""

    def __init__(self, most: int, clock: Clock) -> None:
        super().__init__()
        self._most = most
        self._clock = clock
        self._messages: deque[Message] = deque()
        self._bytes = self._dropped = 0

    def put_nowait(self, item: aiomqtt.Message) -> None:
        self._messages.append(Message(item.topic.value, item.payload, bool(item.retain), self._clock.now()))
        self._bytes += len(item.payload)
        while len(self._messages) > self._most or self._bytes > _MOST_QUEUED_BYTES:
            self._bytes -= len(self._messages.popleft().payload)
            self._dropped += 1

    def take(self) -> tuple[list[Message], int]:
        taken = list(self._messages), self._dropped
        self._messages.clear()
        self._bytes = self._dropped = 0
        return taken


class Subscriber:
    def __init__(self, client: aiomqtt.Client, inbox: _Inbox, lost: asyncio.Future[Any]) -> None:
        self._client = client
        self._inbox = inbox
        self._lost = lost

    async def subscribe(self, topics: Sequence[str]) -> list[str]:
        """Returns those that the broker refuses."""
        codes = await self._client.subscribe([(topic, 1) for topic in topics])
        return [topic for topic, code in zip(topics, codes, strict=True) if getattr(code, "value", code) >= 0x80]  # type: ignore[operator]

    async def collect(self, seconds: float) -> tuple[list[Message], int]:
        """What has arrived after that long, and how many older messages had to make room for it."""
        raise_if_cancelled()
        await asyncio.wait([self._lost], timeout=seconds)
        messages, dropped = self._inbox.take()
        if self._lost.done() and not messages:
            raise ConnectionError("the broker has closed the connection or stopped answering")
        return messages, dropped


@contextlib.asynccontextmanager
async def subscriber(settings: MqttSource, clock: Clock) -> AsyncIterator[Subscriber]:
    inbox = _Inbox(settings.max_queued, clock)
    client = aiomqtt.Client(
        *host_and_port(settings.url),
        username=settings.user,
        password=settings.read_password(),
        identifier=settings.client_id or f"heliowatch{secrets.token_hex(6)}",
        tls_context=await asyncio.to_thread(_tls, settings) if settings.encrypted else None,
        timeout=settings.timeout_s,
        # The pings are what finds a stalled link. The library sends them on whole seconds, so one is too tight.
        keepalive=max(2, math.ceil(settings.timeout_s)),
        clean_session=True,
        queue_type=cast(Any, lambda maxsize: inbox),
        logger=_QUIET,
    )
    try:
        await client.__aenter__()
    except aiomqtt.MqttError as error:
        # The library does not notice a broker that hangs up before it has answered, as one does over TLS.
        if str(error) == "Operation timed out":
            doubt = "trusts our certificate, if it wants one" if settings.encrypted else "expects mqtt://, not mqtts://"
            raise HeliowatchError(f"No connection: the broker does not answer. Check that it {doubt}.") from None
        _explain(error, settings)
    # Messages go to the inbox, so this ends only when the connection does.
    lost = asyncio.ensure_future(anext(client.messages))
    try:
        yield Subscriber(client, inbox, lost)
    except aiomqtt.MqttError as error:
        _explain(error, settings)
    finally:
        lost.cancel()
        await asyncio.gather(lost, return_exceptions=True)
        # Left to the library, a failure to say goodbye would replace the cause, or a cancellation.
        with contextlib.suppress(aiomqtt.MqttError, TimeoutError):
            async with asyncio.timeout(1):
                await client.__aexit__(None, None, None)


def _explain(error: aiomqtt.MqttError, settings: MqttSource) -> NoReturn:
    code = getattr(error, "rc", None)
    if getattr(code, "value", None) in _LOGIN_REFUSED:
        wanted = "refuses the user or the password" if settings.user else "wants a user and a password"
        raise HeliowatchError(f"The broker {wanted}.") from None
    if isinstance(cause := error.__context__, ssl.SSLCertVerificationError):
        raise HeliowatchError(
            f"The broker's certificate is not trusted: {cause.verify_message.rstrip('.')}. Give its issuer as "
            "ca_certificate, and use the host name that it is made out to."
        ) from None
    if isinstance(cause, TimeoutError | ConnectionRefusedError | socket.gaierror):
        raise type(cause) from None
    raise ConnectionError(str(error)) from None


def _tls(settings: MqttSource) -> ssl.SSLContext:
    issuers = None
    if settings.ca_certificate:
        first = read_certificate(settings.ca_certificate, "ca_certificate")
        content = read_file(settings.ca_certificate, "ca_certificate")
        issuers = (content if b"-----BEGIN" in content else first.public_bytes(Encoding.PEM)).decode("ascii", "ignore")
    context = ssl.create_default_context(cadata=issuers)
    if settings.certificate:
        try:
            # Without a password, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(settings.certificate, settings.private_key, password="")
        except OSError:
            raise HeliowatchError(
                "Cannot use certificate and private_key. They must be a pair of readable, unencrypted PEM files."
            ) from None
    return context
