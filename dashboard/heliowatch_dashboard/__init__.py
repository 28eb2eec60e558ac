"""The web dashboard. It reads only the REST API."""
