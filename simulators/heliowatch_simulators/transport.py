"""Fluid that passes through cells in series."""

from heliowatch.arrays import Floats


def carried_along(inlet: float, passed: Floats, added: Floats) -> Floats:
    """Solves leaving[i] = passed[i] x leaving[i - 1] + added[i] along each row.

    Each round doubles the reach of every cell. Dividing by a running product instead would underflow in a long path.
    """
    passed, added, reach = passed.copy(), added.copy(), 1
    while reach < passed.shape[1]:
        added[:, reach:] += passed[:, reach:] * added[:, :-reach]
        passed[:, reach:] *= passed[:, :-reach]
        reach *= 2
    return passed * inlet + added
