"""Simulated plants that are reached the way real ones are."""
