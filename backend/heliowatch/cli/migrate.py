"""`heliowatch migrate`."""


def migrate() -> None:
    raise NotImplementedError
