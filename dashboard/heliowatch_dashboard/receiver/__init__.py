"""The Receiver page."""
