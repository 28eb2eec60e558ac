"""Says in a sentence or two which improvement would help a result most."""

import math

from heliowatch.analysis.kpis import KPIS
from heliowatch.analysis.planning.instruments import MODEL_TERM, Ranking
from heliowatch.physics.uncertainty import COVERAGE_FACTOR


def advise(kpi: str, ranking: Ranking) -> str:
    if not ranking.gains:
        return "No stated uncertainty enters this result."
    if KPIS[kpi].unit == "1":
        unit, factor = "points", 100.0
    else:
        unit, factor = ("MW", 1e-6) if ranking.u >= 1e6 else ("kW", 1e-3)
    factor *= COVERAGE_FACTOR
    # Three digits, since gains of a few percent are to be told apart.
    decimals = max(0, 2 - math.floor(math.log10(factor * ranking.u)))

    def u95(u: float) -> str:
        return f"{factor * u:.{decimals}f}"

    first, best = ranking.gains[0], ranking.best_instrument
    if best is None:
        sentence = "No instrument limits this result."
    else:
        change = f"from {u95(ranking.u)} to {u95(best.u_halved)} {unit}"
        sentence = f"{best.instrument.label}: halving the uncertainty takes U95 {change}."
    if first is best:
        return sentence
    if first.instrument is MODEL_TERM:
        return f"{sentence} Taking the loss as constant weighs more; the load-corrected result avoids that."
    better = f"Knowing the {first.instrument.label.lower()} twice as well would give {u95(first.u_halved)} {unit}."
    return f"{sentence} {better}"
