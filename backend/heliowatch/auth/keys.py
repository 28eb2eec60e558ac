"""The secrets that stand for a session or a token."""

import hashlib
import secrets


def new_secret() -> str:
    """The prefix lets a person or a scanner recognise one that has leaked."""
    return f"hw_{secrets.token_urlsafe(32)}"


def digest(secret: str) -> str:
    """256 random bits cannot be guessed from a fast hash, so none of the slow ones is needed."""
    return hashlib.sha256(secret.encode(errors="surrogatepass")).hexdigest()
