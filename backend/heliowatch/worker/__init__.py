"""Turns changed time ranges into stored KPIs and steady levels."""
