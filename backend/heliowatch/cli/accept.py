"""`heliowatch accept`."""


def accept() -> None:
    raise NotImplementedError
