"""Readers for tables and IR frames."""
