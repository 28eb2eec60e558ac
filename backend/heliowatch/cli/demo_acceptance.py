"""The acceptance test that the demo's trough field comes with."""

import hashlib
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from sqlalchemy.ext.asyncio import AsyncConnection

from heliowatch.api.schemas.acceptance import (
    AgreedCriterion,
    EnergyTestTerms,
    ProjectionInfo,
    ShortTestTerms,
    Statements,
    Terms,
)
from heliowatch.clock import to_datetime
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.projection import Choices, ProjectionFile
from heliowatch.plant.schema import Plant
from heliowatch.storage import acceptance
from heliowatch_simulators.simulated import Truth

_BY = "demo"
_STEP_S = 300
_AGREED = AgreedCriterion(rule="at_least_with_uncertainty", tolerance_percent=1, model_U95_percent=2.5)
_TERMS = Terms(
    short_test=ShortTestTerms(power=_AGREED, efficiency=_AGREED, min_runs=3),
    energy_test=EnergyTestTerms(energy=_AGREED, min_days=2),
    statements=Statements(
        parties="None. The plant is simulated, and these terms are an example.",
        scope="The solar field, from the cold headers' inlet to the hot headers' outlets.",
        model="The demo's own simulator, in the same weather and with the same defocusing. It is no independent "
        "model: what differs from it is the error of the simulated instruments. Its band is made up.",
    ),
)


def _model_output(truths: Sequence[Truth], start: int, end: int) -> str:
    """Means over each step, as the table that a performance model would give. The truths are evenly spaced."""
    starts, lines = range(start, end, _STEP_S), ["time,Thermal power (MW),Efficiency"]
    steps = np.reshape([(truth.delivered_w, truth.incident_w) for truth in truths], (len(starts), -1, 2))
    for first, (power_w, incident_w) in zip(starts, steps.mean(axis=1), strict=True):
        efficiency = f"{power_w / incident_w:.5f}" if 0 < power_w < incident_w else ""
        lines.append(f"{to_datetime(first).isoformat()},{power_w / 1e6:.3f},{efficiency}")
    return "\n".join(lines) + "\n"


async def agree_terms(
    connection: AsyncConnection, plant: Plant, test_id: int, span: tuple[int, int], truths: Sequence[Truth], now: float
) -> None:
    output = _model_output(truths, *span).encode()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "simulated-projection.csv"
        path.write_bytes(output)
        file = ProjectionFile(path, ReadOptions(), plant.site.timezone, span[0])
        projection, understood = file.read(Choices(efficiency_column="Efficiency", stamps="start"))
    described = ProjectionInfo(
        **vars(understood),
        name=path.name,
        sha256=hashlib.sha256(output).hexdigest(),
        attached=to_datetime(int(now)),
        by=_BY,
        step_s=projection.step_s,
        rows=len(projection.start),
        start=to_datetime(span[0]),
        end=to_datetime(span[1]),
    )
    await acceptance.attach(connection, test_id, projection, described.model_dump(mode="json"))
    await acceptance.state_terms(connection, test_id, _TERMS.model_dump(mode="json"), int(now), _BY)
