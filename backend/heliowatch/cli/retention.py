"""`heliowatch retention`: how long a plant's data is kept."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from heliowatch.cli.remote import DatabaseOption, DataOption, PlantOption, Target, UrlOption
from heliowatch.errors import HeliowatchError

if TYPE_CHECKING:
    import httpx

_FOREVER = "forever"
_KINDS = {"samples": "Raw samples", "frames": "IR frames", "results": "Per-second results"}


def retention(
    plant: PlantOption,
    samples: Annotated[str | None, typer.Option(metavar="DAYS", help="Days to keep raw samples, or forever.")] = None,
    frames: Annotated[str | None, typer.Option(metavar="DAYS", help="Likewise for IR frames.")] = None,
    results: Annotated[
        str | None, typer.Option(metavar="DAYS", help="Likewise for the per-second KPIs and the receiver's health.")
    ] = None,
    apply: Annotated[bool, typer.Option("--apply", help="Set it. Without this, only show what would go.")] = False,
    url: UrlOption = None,
    data: DataOption = None,
    database: DatabaseOption = None,
) -> None:
    """Show or set how long data is kept. Tests, levels and rollups are kept for ever."""
    given = {"samples": samples, "frames": frames, "results": results}
    edit = {f"{kind}_days": _days(kind, text) for kind, text in given.items() if text is not None}
    if apply and not edit:
        raise HeliowatchError("There is nothing to apply. Give --samples, --frames or --results.")

    async def ask(client: "httpx.AsyncClient") -> Any:
        if apply:
            return (await client.patch("/retention", json=edit)).json()
        return (await (client.post("/retention/preview", json=edit) if edit else client.get("/retention"))).json()

    _show(Target(plant, url, data, database).run(ask))
    if apply:
        print("This is now set. A running worker removes what is due.")
    elif edit:
        print("Nothing was changed. To set this, give --apply.")


def _days(kind: str, text: str) -> int | None:
    if text == _FOREVER:
        return None
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise HeliowatchError(f"--{kind} is a whole number of days, or {_FOREVER}, not {text[:40]!r}.")
    return int(text)


def _show(found: Any) -> None:
    from heliowatch.cli.terminal import print_table

    rows = [
        (
            name,
            f"{days:,} days" if (days := found[kind]["keep_days"]) else "for ever",
            f"{'over ' * found[kind]['more_rows']}{found[kind]['due_rows']:,}",
            _extent(found[kind]["due"]),
            _extent(found[kind]["expired"]),
        )
        for kind, name in _KINDS.items()
    ]
    print_table(("Data", "Kept", "Rows due", "Due (UTC)", "Expired (UTC)"), rows)
    if protected := found["protected"]:
        print(f"Periods that stay for tests or late data: {len(protected)}.")
    if found["waiting"]:
        print("Some of what is due stays until it has been analysed and rolled up.")
    if due_until := [found[kind]["due"][-1]["end"] for kind in _KINDS if found[kind]["due"]]:
        print(f"Once it has gone, no calibration or plant file changes the KPIs before {_time(max(due_until))} UTC.")
    elif found["final_until"]:
        print(f"KPIs, levels and rollups before {_time(found['final_until'])} UTC are final.")


def _extent(periods: list[dict[str, str]]) -> str:
    return f"{_time(periods[0]['start'])} to {_time(periods[-1]['end'])}" if periods else "nothing"


def _time(text: str) -> str:
    return f"{datetime.fromisoformat(text):%Y-%m-%d %H:%M}"
