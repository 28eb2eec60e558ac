"""Arrays in, results out: the one computation behind live values, recomputation and file analysis."""
