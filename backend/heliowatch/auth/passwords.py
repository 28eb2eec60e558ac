"""Passwords, hashed with Argon2id at the low-memory settings of RFC 9106 (64 MiB, three passes)."""

import asyncio
import unicodedata
from concurrent.futures import ThreadPoolExecutor

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from heliowatch.errors import HeliowatchError

SHORTEST, LONGEST = 12, 256

_hasher = PasswordHasher()
# A crowd at the sign-in page then costs a bounded amount of memory, and leaves the other threads to the plant.
_threads = ThreadPoolExecutor(2, thread_name_prefix="passwords")


async def hash_new(password: str, account: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise HeliowatchError(f"A password has {SHORTEST} to {LONGEST} characters. Several words make a good one.")
    if any(unicodedata.category(each) in ("Cc", "Cs") for each in password):
        raise HeliowatchError("A password is one line of text, without control characters.")
    if password.casefold() == account.casefold() or len(set(password)) < 4:
        raise HeliowatchError("That password is too easy to guess. Several words make a good one.")
    return await asyncio.wrap_future(_threads.submit(_hasher.hash, _encoded(password)))


async def matches(password: str, password_hash: str | None) -> bool:
    """With no hash it takes as long, so that the time does not tell which accounts exist."""
    return await asyncio.wrap_future(_threads.submit(_matches, _encoded(password), password_hash))


def _matches(password: bytes, password_hash: str | None) -> bool:
    if password_hash is None:
        _hasher.hash(password)
        return False
    try:
        return _hasher.verify(password_hash, password)
    except (VerificationError, InvalidHashError):
        return False


def _encoded(password: str) -> bytes:
    """Keyboards differ in whether an accent is a character of its own."""
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")
