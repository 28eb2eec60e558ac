"""Statistics along the last axis of a table, over the values that are not NaN. With none, a mean or median is NaN."""

import numpy as np

from heliowatch.arrays import Floats, Ints, floats


def count_present(table: Floats) -> Ints:
    """Along a short axis a product is several times quicker than a sum."""
    return (~np.isnan(table) @ np.ones(table.shape[-1], dtype=np.float32)).astype(np.int64)


def mean_of_present(table: Floats) -> Floats:
    count, total = count_present(table), np.einsum("...i->...", np.where(np.isnan(table), 0, table))
    return floats(total / np.where(count > 0, count, np.nan))


def median_of_present(table: Floats) -> Floats:
    ordered, count = np.sort(table, axis=-1).ravel(), count_present(table)
    first = np.arange(count.size).reshape(count.shape) * table.shape[-1]
    return floats((ordered[first + np.maximum(count - 1, 0) // 2] + ordered[first + count // 2]) / 2)
