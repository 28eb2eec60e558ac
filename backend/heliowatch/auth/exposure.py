"""Who can reach the web part, and under which names."""

import ipaddress
from dataclasses import dataclass
from urllib.parse import urlsplit

from sqlalchemy.ext.asyncio import AsyncEngine

from heliowatch.errors import HeliowatchError
from heliowatch.storage import accounts

FIRST_ACCOUNT = (
    "Create the first with: heliowatch user add NAME --role admin (and the same --data or --database as for serve)."
)
_DEFAULT_PORTS = {"http": 80, "https": 443}


@dataclass(frozen=True)
class Exposure:
    """`public_urls` are the addresses that users type, where the listener's own does not tell."""

    loopback: bool = True
    public_urls: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for url in self.public_urls:
            if _origin(url) is None:
                raise HeliowatchError(
                    f"--public-url is an address with no path, such as https://heliowatch.example.org, not {url!r}."
                )

    @property
    def is_private(self) -> bool:
        """Only this machine can reach it, so it may do without accounts."""
        return self.loopback and not self.public_urls

    def is_public_origin(self, origin: str) -> bool:
        return _origin(origin) in map(_origin, self.public_urls)

    def answers_to(self, host: str) -> bool:
        """Whether a Host header is ours. Any other may be a stranger's name, made to resolve to this machine."""
        origin = _origin(f"http://{host}")
        if origin is None:
            return False
        name = origin[1]
        if name == "localhost" or any(name == urlsplit(url).hostname for url in self.public_urls):
            return True
        try:
            return ipaddress.ip_address(name).is_loopback or not self.loopback
        except ValueError:
            # A name without a dot, such as a container's, is none that a stranger could register.
            return not self.loopback and ("." not in name or not self.public_urls)


def _origin(url: str) -> tuple[str, str, int] | None:
    try:
        parts = urlsplit(url)
        port = parts.port or _DEFAULT_PORTS[parts.scheme]
    except (ValueError, KeyError):
        return None
    bare = parts.path in ("", "/") and not (parts.query or parts.fragment or "@" in parts.netloc)
    return (parts.scheme, parts.hostname, port) if parts.hostname and bare and parts.scheme in _DEFAULT_PORTS else None


async def require_accounts(engine: AsyncEngine, exposure: Exposure) -> None:
    """Refuses to go on if other machines could reach an installation that has no accounts."""
    if exposure.is_private:
        return
    async with engine.connect() as connection:
        if not await accounts.any_exist(connection):
            cause = "--public-url" if exposure.loopback else "Listening on an address that is not loopback"
            raise HeliowatchError(f"{cause} needs accounts, and there is none. {FIRST_ACCOUNT}")
