"""What each route asks of its caller. Reading needs a viewer and writing an engineer, unless it is said here or by
`needs`, so a new route is closed without anyone's doing."""

from dataclasses import dataclass, replace
from typing import Any

from fastapi.routing import RouteContext

from heliowatch.api.callers import Needs
from heliowatch.api.push import MOST_FRAME_BYTES, MOST_SAMPLE_BYTES
from heliowatch.auth.roles import Role

READING = ("GET", "HEAD", "OPTIONS")
MOST_BODY_BYTES, MOST_ANONYMOUS_BYTES = 8 * 10**6, 16_000


@dataclass(frozen=True)
class Rule:
    """With no `role` the route is open to all. With no `most_bytes` it streams its body to disk under its own limits.

    `in_outage` routes are of use without the database, and so admit those who were recognised before it went away.
    """

    role: Role | None
    journalled: bool = False
    pushing: bool = False
    in_outage: bool = False
    most_bytes: int | None = MOST_BODY_BYTES


READ, WRITE = Rule(Role.VIEWER), Rule(Role.ENGINEER, journalled=True)
_OPEN = Rule(None, most_bytes=MOST_ANONYMOUS_BYTES)
_PUSH = Rule(Role.ENGINEER, pushing=True, in_outage=True)
_PLANT = "/api/v1/plants/{plant}"
_PROJECTION = _PLANT + "/tests/{test}/acceptance/projection"

EXCEPTIONS = {
    ("POST", "/api/v1/session"): replace(_OPEN, journalled=True),
    ("DELETE", "/api/v1/session"): replace(_OPEN, journalled=True),
    ("GET", "/api/v1/session"): replace(READ, in_outage=True),
    ("PUT", "/api/v1/session"): READ,
    ("GET", "/metrics"): replace(READ, in_outage=True),
    ("GET", f"{_PLANT}/spool"): replace(READ, in_outage=True),
    ("POST", f"{_PLANT}/samples"): replace(_PUSH, most_bytes=MOST_SAMPLE_BYTES),
    ("POST", f"{_PLANT}/frames"): replace(_PUSH, most_bytes=MOST_FRAME_BYTES),
    ("PUT", _PROJECTION): replace(WRITE, most_bytes=None),
    # These only compute.
    ("POST", f"{_PROJECTION}/columns"): Rule(Role.ENGINEER, most_bytes=None),
    ("POST", f"{_PLANT}/plan"): READ,
    ("POST", f"{_PLANT}/levels/analysis"): READ,
    ("POST", f"{_PLANT}/levels/table"): READ,
    ("POST", f"{_PLANT}/retention/preview"): Rule(Role.ADMIN),
    # These store nothing yet. The import is journalled, not each of its thousands of frames.
    ("PUT", f"{_PLANT}/uploads/{{upload}}/files"): Rule(Role.ENGINEER, most_bytes=None),
    ("POST", f"{_PLANT}/uploads/{{upload}}/preview"): Rule(Role.ENGINEER),
}


def rule_of(method: str, route: RouteContext) -> Rule:
    path, reading = route.path_format or "", method in READING
    rule = EXCEPTIONS.get((method, path), READ if reading else WRITE)
    dependencies: list[Any] = getattr(route, "dependencies", [])
    if stated := [each.dependency.role for each in dependencies if isinstance(each.dependency, Needs)]:
        return replace(rule, role=max(stated, key=lambda role: role.rank))
    return _OPEN if reading and f"{path}/".startswith("/api/v1/health/") else rule
