"""What each kind of account or token may do."""

from enum import StrEnum


class Role(StrEnum):
    """Each may do all that those before it may."""

    VIEWER = "viewer"
    OPERATOR = "operator"
    ENGINEER = "engineer"
    ADMIN = "admin"

    @property
    def rank(self) -> int:
        return list(Role).index(self)

    @property
    def with_article(self) -> str:
        return f"{'a' if self is Role.VIEWER else 'an'} {self}"


class TokenRole(StrEnum):
    """A role, or only the right to push samples and frames."""

    PUSH = "push"
    VIEWER = "viewer"
    OPERATOR = "operator"
    ENGINEER = "engineer"
    ADMIN = "admin"

    @property
    def role(self) -> Role:
        """The least role that may do all that such a token may."""
        return Role.ENGINEER if self is TokenRole.PUSH else Role(self)
