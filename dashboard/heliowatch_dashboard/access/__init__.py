"""Signing in, and the pages for accounts, tokens and the journal."""
