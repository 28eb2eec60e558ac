"""Slows the guessing of passwords. The count is in the database, so several web processes give no more tries."""

import logging
import math

from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.auth.keys import digest
from heliowatch.errors import HeliowatchError
from heliowatch.storage import accounts_sessions
from heliowatch.storage.accounts_sessions import Attempt

WINDOW_S = 900
# The first is the lowest, so that one machine's guessing does not keep the account's owner out at another.
MOST_FOR_NAME_AND_ADDRESS, MOST_FOR_ADDRESS, MOST_FOR_NAME = 5, 30, 50


class ThrottledError(HeliowatchError):
    def __init__(self, wait_s: float) -> None:
        self.wait_s = math.ceil(wait_s)
        super().__init__(f"There have been too many wrong passwords. Try again in {math.ceil(wait_s / 60)} min.")


async def count_attempt(connection: AsyncConnection, name: str, address: str, now: float) -> None:
    """Counted before the password is checked, or guesses that are sent together would all get through.

    Only a digest of the name is kept, since people type their password there by mistake.
    """
    new = Attempt(now, digest(name), address)
    earlier = await accounts_sessions.lock_attempts(connection, new, now - WINDOW_S)
    for_name = [each for each in earlier if each.name_digest == new.name_digest]
    counts = [
        ([each for each in for_name if each.address == address], MOST_FOR_NAME_AND_ADDRESS),
        ([each for each in earlier if each.address == address], MOST_FOR_ADDRESS),
        (for_name, MOST_FOR_NAME),
    ]
    if waits := [attempts[-most].time + WINDOW_S - now for attempts, most in counts if len(attempts) >= most]:
        raise ThrottledError(max(waits))
    if any(len(attempts) == most - 1 for attempts, most in counts):
        logging.getLogger(__name__).warning("Sign-in from %r has reached its limit of wrong passwords.", address)
    await accounts_sessions.add_attempt(connection, new)


async def forgive(connection: AsyncConnection, name: str, address: str | None = None) -> None:
    await accounts_sessions.forget_attempts(connection, digest(name), address)
