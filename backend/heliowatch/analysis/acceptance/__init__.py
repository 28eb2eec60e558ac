"""Acceptance tests after Kearney 2011: energy over many days, and the comparison with a model."""
