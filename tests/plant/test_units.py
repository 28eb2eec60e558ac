import subprocess
import sys
from itertools import product

import pytest

from heliowatch.plant.units import USUAL_UNITS, by_pint, conversion


def test_the_usual_units_convert_as_pint_does():
    for unit, target in product(USUAL_UNITS, repeat=2):
        ours, theirs = conversion(unit, target), by_pint(unit, target)
        assert (ours is None) == (theirs is None), (unit, target)
        if ours:
            assert (ours.scale, ours.offset) == pytest.approx((theirs.scale, theirs.offset), rel=1e-12)


def test_the_examples_and_the_analysis_load_no_slow_library():
    program = """
import sys
import heliowatch.analysis.finished, heliowatch.analysis.flux_map, heliowatch.analysis.health.snapshot
from heliowatch.plant.loading import EXAMPLES, load_example
for path in EXAMPLES.glob("*.toml"):
    [(tag.to_si, tag.to_reported) for tag in load_example(path.stem).tags.values()]
print(*sys.modules)
"""
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert {"pint", "scipy", "pandas"}.isdisjoint(loaded)
