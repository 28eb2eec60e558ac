"""Readers for tables and IR frames.

`tables`, `frames` and `projection` are the ways in. They load a format's reader only when they meet such a file, so
that a program which never reads one starts without Arrow and the other parsers.
"""
