"""The state of Heliowatch itself."""

from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic import BaseModel, Field

from heliowatch.api.schemas.common import VERSION, example

MOST_PROBLEMS = 20
# What each check says to a caller who may not know the plants, the hosts or the errors.
_IN_GENERAL = {
    "database": "The database does not answer.",
    "schema": "The database's schema is not that of this Heliowatch.",
    "worker": "No worker is running, or one is failing.",
    "acquisition": "A plant has no acquisition running.",
    "sources": "A source is not connected.",
    "data": "A plant has no fresh data.",
    "analysis": "The results lag behind the data.",
    "spool": "A spool is full, cannot deliver or has lost data.",
    "disk": "A disk is nearly full.",
}
# A process of a later version may report a check that this one does not know.
_UNKNOWN = "This check fails."


class Health(BaseModel):
    model_config = example(status="ok", version="0.1.0")

    status: str
    version: str


ALIVE = Health(status="ok", version=VERSION)


class Check(BaseModel):
    model_config = example(name="sources", ok=False, problems=["hpms2: source plc: No connection: no answer in time."])

    name: str = Field(description=f"One of {', '.join(_IN_GENERAL)}. More may be added.")
    ok: bool
    problems: list[str] = Field(description=f"At most {MOST_PROBLEMS}. Only a signed-in caller gets the particulars.")


class Report(BaseModel):
    """Checks that could not be made, for want of the database, are left out."""

    status: Literal["ok", "failing"]
    detail: str | None = Field(description="Every problem in one text, or null.")
    checks: list[Check]

    @classmethod
    def of(cls, found: Mapping[str, Sequence[str]], *, particulars: bool = True) -> "Report":
        checks = [
            Check(
                name=name,
                ok=not problems,
                problems=list(problems[:MOST_PROBLEMS])
                if particulars or not problems
                else [_IN_GENERAL.get(name, _UNKNOWN)],
            )
            for name, problems in found.items()
        ]
        detail = " ".join(problem for check in checks for problem in check.problems)
        return cls(status="failing" if detail else "ok", detail=detail or None, checks=checks)

    @property
    def status_code(self) -> int:
        return 200 if self.status == "ok" else 503
