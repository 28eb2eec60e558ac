"""Reads a TOML file into a validated model, and words its mistakes for the person who wrote it."""

import codecs
import difflib
import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from heliowatch.errors import HeliowatchError

_SECRET_KEY = re.compile(r"(^|\.)(user|url|\w*(password|secret|token|private_key)\w*)($|[.\[])")


class Section(BaseModel):
    """A table of a settings file. Unknown keys are refused, so that a typing error cannot leave a default in force."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True)

    @model_validator(mode="before")
    @classmethod
    def _no_truth_for_a_number(cls, given: Any) -> Any:
        """Pydantic would take true for 1."""
        for key, value in given.items() if isinstance(given, dict) else ():
            if isinstance(value, bool) and key in cls.model_fields:
                kind = cls.model_fields[key].annotation
                if not any(each is bool or each is Any for each in (kind, *get_args(kind))):
                    raise ValueError(f"expected a value for {key}, not {str(value).lower()}")
        return given


SectionT = TypeVar("SectionT", bound=Section)


def read_text(path: Path) -> str:
    try:
        return _decode(path.read_bytes())
    except OSError as error:
        raise HeliowatchError(f"Cannot read {path}: {error.strerror}.") from error


def read_toml(path: Path, model: type[SectionT]) -> SectionT:
    try:
        document = tomllib.loads(read_text(path))
    except (ValueError, RecursionError) as error:  # also a number of thousands of digits, or brackets as deep
        raise HeliowatchError(f"{path} is not valid TOML: {error}.") from error
    return validated(document, model, str(path), {"folder": path.parent})


def validated(
    document: Mapping[str, Any], model: type[SectionT], subject: str, context: Mapping[str, Any] | None = None
) -> SectionT:
    try:
        return model.model_validate(document, context=context)
    except ValidationError as error:
        mistakes = [_describe(mistake, document, model) for mistake in error.errors()]
        count = "a mistake" if len(mistakes) == 1 else f"{len(mistakes)} mistakes"
        raise HeliowatchError("\n  ".join([f"{subject} has {count}:", *mistakes])) from None


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


@cache
def _keys(model: type[Section]) -> set[str]:
    schema = model.model_json_schema()
    return {key for part in (schema, *schema.get("$defs", {}).values()) for key in part.get("properties", {})}


def _describe(mistake: Mapping[str, Any], document: Any, model: type[Section]) -> str:
    key = _key_in(document, mistake["loc"])
    context = mistake.get("ctx", {})
    match mistake["type"]:
        case "missing":
            return f"{key}: this key is required"
        case "extra_forbidden":
            name = str(mistake["loc"][-1])
            near = difflib.get_close_matches(name, sorted(_keys(model) - {name}), n=1)
            return f"{key}: unknown key" + (f"; did you mean {near[0]}?" if near else "")
        case "value_error":
            return f"{key}: {context['error']}" if key else str(context["error"])
        case "union_tag_invalid" | "union_tag_not_found":
            field = context["discriminator"].strip("'")
            key += f".{field}"
            if "tag" not in context:
                return f"{key}: this key is required"
            return f"{key}: expected one of {context['expected_tags']}, got {_shown(key, mistake['input'][field])}"
    expected = mistake["msg"].replace("Input should be", "expected").replace("String should", "expected text to")
    return f"{key}: {expected}, got {_shown(key, mistake['input'])}"


def _shown(key: str, value: Any) -> str:
    """A value as a message quotes it. Anything that could be or hold a secret is only described."""
    text = repr(value)
    if "{" in text and not isinstance(value, str):
        return "a table" if isinstance(value, dict) else "a list of tables"
    in_place_of_a_source = key.startswith("sources") and key.count(".") < 2
    return "something else" if _SECRET_KEY.search(key) or in_place_of_a_source or re.search("@|://", text) else text


def _key_in(document: Any, location: tuple[str | int, ...]) -> str:
    """Pydantic's location without the steps that it adds for a union's branch."""
    key = ""
    for position, step in enumerate(location, 1):
        if isinstance(step, int):
            key += f"[{step + 1}]"
            document = document[step] if isinstance(document, list) and step < len(document) else None
        elif isinstance(document, dict) and (step in document or step not in document.values()):
            key += f".{step}"
            document = document.get(step)
        elif position == len(location) and document is None:
            key += f".{step}"
    return key.lstrip(".")
