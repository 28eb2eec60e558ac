"""`heliowatch plan`: flux levels for a test, and the uncertainty to expect, with no database."""

from typing import Annotated

import typer

from heliowatch.errors import HeliowatchError


def plan(
    plant: Annotated[str, typer.Option(metavar="FILE_OR_EXAMPLE", help="A plant file, or hpms2.")],
    t_in: Annotated[float | None, typer.Option(metavar="DEGC", help="Inlet. By default the lowest allowed.")] = None,
    t_out: Annotated[
        float | None, typer.Option(metavar="DEGC", help="Outlet. By default the one with the widest range of flux.")
    ] = None,
    t_amb: Annotated[float | None, typer.Option(metavar="DEGC", help="Air temperature. By default 20.")] = None,
    wind: Annotated[float | None, typer.Option(metavar="M/S", help="Wind at the receiver. By default 2.")] = None,
    levels: Annotated[int | None, typer.Option(metavar="N", help="How many levels to suggest. By default 6.")] = None,
    flux: Annotated[
        list[float] | None, typer.Option(metavar="KW/M2", help="A level of your own instead; repeat it for each.")
    ] = None,
    peak_to_mean: Annotated[
        float, typer.Option(metavar="RATIO", help="Highest local flux over the mean, for the wall and film limits.")
    ] = 1.0,
    uncertainty: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="What if a stated uncertainty were this, as in flow_percent=1."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, at full precision.")] = False,
) -> None:
    """Suggest flux levels for a test, predict each method's U95, and name the instrument to improve."""
    from heliowatch.analysis.planning.plan import make_plan
    from heliowatch.api.schemas.planning import Plan, PlanRequest
    from heliowatch.cli.plan_tables import print_plan
    from heliowatch.clock import Clock
    from heliowatch.plant.loading import load_plant

    given = {
        "t_in": t_in,
        "t_out": t_out,
        "t_amb": t_amb,
        "wind": wind,
        "peak_to_mean": peak_to_mean,
        "levels": levels,
        "flux": [level * 1e3 for level in flux] if flux else None,
        "uncertainty": dict(map(_what_if, uncertainty or [])),
    }
    asked = PlanRequest.model_validate({name: value for name, value in given.items() if value is not None})
    loaded = load_plant(plant)
    made = Plan.of(make_plan(loaded, asked.for_analysis(Clock().now())))
    if as_json:
        print(made.model_dump_json(indent=2))
    else:
        print_plan(loaded.name, made.model_dump(mode="json"), asked.uncertainty)


def _what_if(text: str) -> tuple[str, float]:
    key, _, value = text.partition("=")
    try:
        return key.strip(), float(value)
    except ValueError:
        raise HeliowatchError(f"Expected --uncertainty KEY=VALUE, such as flow_percent=1, got {text!r}.") from None
