"""The Instruments page."""
