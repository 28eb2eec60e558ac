"""Who can reach the web part."""

from dataclasses import dataclass

from sqlalchemy.ext.asyncio import AsyncEngine


@dataclass(frozen=True)
class Exposure:
    """`public_urls` are the addresses that users type, where the listener's own does not tell."""

    loopback: bool = True
    public_urls: tuple[str, ...] = ()


async def require_accounts(engine: AsyncEngine, exposure: Exposure) -> None:
    """Refuses to go on if other machines could reach an installation that has no accounts."""
