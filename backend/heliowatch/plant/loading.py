"""Finds a plant file by its path or by the name of an example."""

import os
from pathlib import Path

from heliowatch.errors import HeliowatchError
from heliowatch.plant.schema import Plant
from heliowatch.plant.toml_file import read_toml

EXAMPLES = Path(__file__).parent / "examples"


def locate(file_or_example: str, examples: Path) -> Path:
    names = {path.stem: path for path in sorted(examples.glob("*.toml"))}
    if os.path.isfile(file_or_example):  # noqa: PTH113 - Path.is_file raises for a name that is too long
        return Path(file_or_example)
    if file_or_example in names:
        return names[file_or_example]
    raise HeliowatchError(f"There is no file {file_or_example}. Give a TOML file, or an example: {', '.join(names)}.")


def load_example(name: str) -> Plant:
    return load_plant(str(EXAMPLES / f"{name}.toml"))


def load_plant(file_or_example: str) -> Plant:
    """A relative path in a source starts at the plant file, or for an example at the working directory."""
    path = locate(file_or_example, EXAMPLES)
    plant = read_toml(path, Plant)
    base = Path.cwd() if path.parent == EXAMPLES else path.absolute().parent
    sources = {
        name: source.model_copy(update={key: base / value for key, value in source if isinstance(value, Path)})
        for name, source in plant.sources.items()
    }
    return plant.model_copy(update={"sources": sources})
