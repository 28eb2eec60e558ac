"""The JSON that the API and `--json` give."""
