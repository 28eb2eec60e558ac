"""Opens a session on an OPC UA server, signed in and encrypted as the plant file says."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from urllib.parse import urlsplit

from asyncua import Client, ua
from asyncua.crypto import security_policies, uacrypto
from cryptography import x509

from heliowatch.acquisition import certificates
from heliowatch.errors import HeliowatchError
from heliowatch.plant.access import USUAL_PORTS
from heliowatch.plant.sources import OpcUaSource

_POLICIES: dict[str, type[security_policies.SecurityPolicy]] = {
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
    "Aes128_Sha256_RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
    "Aes256_Sha256_RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
}
_LOGIN_REFUSED = ("BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid")


def _client(settings: OpcUaSource) -> Client:
    parts = urlsplit(settings.url)
    url = settings.url if parts.port else f"opc.tcp://{parts.netloc.rstrip(':')}:{USUAL_PORTS['opc.tcp']}{parts.path}"
    # The polls are the watchdog; the library's own drops a link that takes over a second to answer.
    client = Client(url, timeout=settings.timeout_s, watchdog_intervall=3600)
    client.name = client.description = "Heliowatch"
    # A PLC has few sessions to give, and holds one that we abandon for this long.
    client.session_timeout = int(1000 * max(30, 3 * settings.period_s))
    return client


async def endpoints(settings: OpcUaSource) -> list[ua.EndpointDescription]:
    """What the server offers. Asking needs no session, and so no trust on either side."""
    client = _client(settings)
    try:
        async with asyncio.timeout(settings.timeout_s):
            return await client.connect_and_get_server_endpoints()
    finally:
        client.disconnect_socket()


def policy_of(endpoint: ua.EndpointDescription) -> str | None:
    """As a plant file names it: "none" for an open endpoint, and None for one that Heliowatch does not use."""
    name = str(endpoint.SecurityPolicyUri).rpartition("#")[2]
    if endpoint.SecurityMode == ua.MessageSecurityMode.None_:
        return "none"
    return name if name in _POLICIES and endpoint.SecurityMode == ua.MessageSecurityMode.SignAndEncrypt else None


def certificate_of(endpoint: ua.EndpointDescription) -> x509.Certificate | None:
    certificate: x509.Certificate | None = uacrypto.x509_from_der(endpoint.ServerCertificate)  # type: ignore[no-untyped-call]
    return certificate


@contextlib.asynccontextmanager
async def session(settings: OpcUaSource) -> AsyncIterator[Client]:
    client = _client(settings)
    if settings.user:
        client.set_user(settings.user)
        client.set_password(settings.read_password() or "")
    if settings.encrypted:
        await _secure(client, settings)
    try:
        await _connect(client, settings)
        yield client
    finally:
        with contextlib.suppress(Exception):
            async with asyncio.timeout(1):
                await client.disconnect()
        client.disconnect_socket()


async def _connect(client: Client, settings: OpcUaSource) -> None:
    try:
        async with asyncio.timeout(settings.timeout_s):
            await client.connect()
    except ua.UaError as error:
        name = type(error).__name__
        if name in _LOGIN_REFUSED and settings.user:
            raise HeliowatchError(f"The server refuses the user or the password ({name}).") from None
        if not settings.encrypted:
            await _endpoint(settings)
        if name in _LOGIN_REFUSED:
            raise HeliowatchError("The server wants a user. Give user, and password_env or password_file.") from None
        if settings.encrypted and name.startswith(("BadCertificate", "BadSecurityChecks")):
            raise HeliowatchError(
                f"The server refuses our certificate ({name}). Add {settings.certificate} to those that it trusts."
            ) from None
        raise


async def _endpoint(settings: OpcUaSource) -> ua.EndpointDescription:
    offered = {policy: endpoint for endpoint in await endpoints(settings) if (policy := policy_of(endpoint))}
    if (wanted := settings.security_policy or "none") in offered:
        return offered[wanted]
    if secure := sorted(offered.keys() - {"none"}):
        raise HeliowatchError(f"The server needs security_policy = {' or '.join(secure)}.")
    raise HeliowatchError(f"The server offers Sign & Encrypt with none of {', '.join(_POLICIES)}.")


async def _secure(client: Client, settings: OpcUaSource) -> None:
    """Nothing is trusted on first sight, and the password goes only to the holder of the trusted certificate."""
    assert settings.security_policy  # these three are the plant file's check
    assert settings.certificate
    assert settings.private_key
    if not settings.certificate.exists():
        raise HeliowatchError(
            f"There is no certificate {settings.certificate}. `heliowatch check --make-certificate` makes it."
        )
    own = certificates.read_certificate(settings.certificate, "certificate")
    key = await asyncio.to_thread(certificates.read_private_key, settings.private_key, own)
    trusted = settings.server_fingerprint
    if settings.server_certificate:
        pinned = certificates.read_certificate(settings.server_certificate, "server_certificate")
        trusted = certificates.fingerprint(pinned)
    if (theirs := certificate_of(await _endpoint(settings))) is None:
        raise HeliowatchError("The server shows no certificate, so the link cannot be encrypted.")
    if (shown := certificates.fingerprint(theirs)) != trusted:
        raise HeliowatchError(
            f"The server's certificate is {'not the trusted one' if trusted else 'not trusted yet'}. If the server's "
            f'own settings show this SHA-256 fingerprint, set server_fingerprint = "{shown}".'
        )
    client.application_uri = certificates.application_uri(own)
    policy = _POLICIES[settings.security_policy]
    client.security_policy = policy(theirs, own, key, ua.MessageSecurityMode.SignAndEncrypt)  # type: ignore
    client.uaclient.set_security(client.security_policy)
