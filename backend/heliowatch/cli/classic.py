"""`heliowatch classic`: the power-on test with a full and a half field."""

from typing import Annotated

import typer

from heliowatch.errors import HeliowatchError


def classic(
    test: Annotated[str, typer.Argument(metavar="FILE_OR_EXAMPLE", help="A TOML file of test days, or solar_two.")],
    y: Annotated[
        list[float] | None,
        typer.Option(help="Loss at half field over loss at full field. May be repeated.", show_default="1"),
    ] = None,
    y_u: Annotated[float, typer.Option(min=0, max=0.5, help="Standard uncertainty of y.")] = 0.0,
    budget: Annotated[
        bool, typer.Option("--budget", help="Also list the budget of the full-field efficiency.")
    ] = False,
) -> None:
    """Efficiency from a classic power-on test, as run at Solar Two."""
    from heliowatch.analysis.classic import analyse_classic
    from heliowatch.cli.terminal import plus_minus, print_table
    from heliowatch.physics.uncertainty import Estimate
    from heliowatch.plant.classic_test import load_classic_test

    if any(not 0.5 < ratio <= 1 for ratio in y or ()):
        raise HeliowatchError("--y must be above 0.5 and at most 1. At 0.5 the loss cannot be told from the flux.")
    loaded = load_classic_test(test)
    print(f"{loaded.name}. {loaded.credit}\n")

    def row(label: str, estimates: dict[str, Estimate], day: int = 0) -> list[str]:
        loss, full, half = (estimates[name] for name in ("loss_full", "efficiency_full", "efficiency_half"))
        return [label, *(plus_minus(e.value[day], e.u[day], k) for e, k in ((loss, 1e-6), (full, 100), (half, 100)))]

    for ratio in y or [1.0]:
        result = analyse_classic(loaded, ratio, y_u)
        rows = [row(str(day.date), result.days, number) for number, day in enumerate(loaded.days)]
        rows += [row("Mean of days", result.mean), row("Energy-weighted", result.overall)]
        print_table([f"y = {ratio:g}", "Loss at full, MW", "Efficiency at full, %", "Efficiency at half, %"], rows)
        if budget:
            lines = result.overall["efficiency_full"].budget()
            print_table(
                ["Source", "u, points", "Share, %"],
                ([c.source.label, f"{100 * c.u:.2f}", f"{100 * c.share:.0f}"] for c in lines),
            )
    taken = f"y has a standard uncertainty of {y_u:g}" if y_u else "y is taken as exact"
    print(f"± is U95, and {taken}. {loaded.uncertainty.note}")
