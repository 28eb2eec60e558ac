"""The reference levels of HPMS-II, which many tests use as their data."""

from benchmarks.validation.references import COLD, HOT, Row

__all__ = ["COLD", "HOT", "Row"]
