"""The Acceptance page."""
