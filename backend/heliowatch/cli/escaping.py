"""Text from a peer or a user, who must not be able to forge a line or steer a terminal."""


def escaped(text: str) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def printable(text: object, most: int = 2000) -> str:
    """Escaped, and cut to that many characters."""
    shown = escaped(str(text)[: most + 1])
    return shown if len(shown) <= most else f"{shown[: most - 1]}…"
