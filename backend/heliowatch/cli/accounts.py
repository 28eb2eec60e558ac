"""`heliowatch user` and `heliowatch token`."""

import typer

users = typer.Typer(no_args_is_help=True)
tokens = typer.Typer(no_args_is_help=True)
