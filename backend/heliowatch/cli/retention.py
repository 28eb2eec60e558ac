"""`heliowatch retention`."""


def retention() -> None:
    raise NotImplementedError
