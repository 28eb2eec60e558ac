"""The options of every command that reads files."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import TYPE_CHECKING, Annotated, Any

import typer

from heliowatch.errors import HeliowatchError
from heliowatch.importing.options import DateOrder, DecimalMark, End, FrameUnit, Keep, Pass, ReadOptions, TimeUnit

if TYPE_CHECKING:
    from heliowatch.importing.mapping import Choice


def _option(name: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(name, help=text, metavar=metavar, rich_help_panel="Reading files", show_default=False)


TimezoneOption = Annotated[
    str | None, _option("--timezone", "Zone of times that state none, such as Europe/Madrid or +01:00.", "ZONE")
]
DateOrderOption = Annotated[DateOrder | None, _option("--date-order", "Order of day and month in 01/07/2026.")]
MapOption = Annotated[
    list[str] | None,
    _option(
        "--map",
        "A column's tag and unit, as in 'FT101=flow:t/h'; 'FT101=' leaves it out. May be repeated.",
        "COLUMN=TAG[:UNIT]",
    ),
]

OPTION_TYPES: dict[str, Any] = {
    "timezone": TimezoneOption,
    "date_order": DateOrderOption,
    "repeated_hour": Annotated[
        Pass | None, _option("--repeated-hour", "Which pass of the repeated autumn hour, if the file holds only one.")
    ],
    "repeated_times": Annotated[Keep | None, _option("--repeated-times", "Which value counts if many share a time.")],
    "time_column": Annotated[str | None, _option("--time-column", "Name or number of the time column.", "COLUMN")],
    "time_unit": Annotated[TimeUnit | None, _option("--time-unit", "What a time column of plain numbers counts.")],
    "start": Annotated[str | None, _option("--start", "Date and time from which elapsed times count.", "TIME")],
    "decimal": Annotated[DecimalMark | None, _option("--decimal", "The decimal mark.")],
    "delimiter": Annotated[str | None, _option("--delimiter", "One character, or tab or space.", "CHARACTER")],
    "encoding": Annotated[str | None, _option("--encoding", "Text encoding, such as cp1251.", "NAME")],
    "sheet": Annotated[str | None, _option("--sheet", "Sheet of a workbook, or group of a TDMS file.", "NAME")],
    "header_line": Annotated[int | None, _option("--header-line", "Line of the column names; 0 for none.", "LINE")],
    "tag_column": Annotated[str | None, _option("--tag-column", "Column that names each row's tag.", "COLUMN")],
    "good_quality": Annotated[
        list[str] | None, _option("--good-quality", "A quality code that means good. May be repeated.", "CODE")
    ],
    "missing": Annotated[
        list[str] | None, _option("--missing", "A further number or text that means no value. May be repeated.", "TEXT")
    ],
    "uneven_rows": Annotated[
        End | None, _option("--uneven-rows", "At which end rows have more or fewer fields than there are names.")
    ],
    "skip_bad_rows": Annotated[bool, _option("--skip-bad-rows", "Leave out rows whose time cannot be read.")],
    "frame_scale": Annotated[float | None, _option("--frame-scale", "Degrees per count of a frame.", "NUMBER")],
    "frame_offset": Annotated[float | None, _option("--frame-offset", "Temperature at zero counts.", "NUMBER")],
    "frame_unit": Annotated[FrameUnit | None, _option("--frame-unit", "Unit of a frame that states none.")],
}


def column_choices(mapping: list[str] | None) -> "dict[str, Choice]":
    from heliowatch.importing.mapping import Choice

    choices = {}
    for text in mapping or ():
        column, _, target = text.rpartition("=")
        if not column:
            raise HeliowatchError(f"--map is COLUMN=TAG or COLUMN=TAG:UNIT, not {text!r}.")
        tag, _, unit = target.partition(":")
        choices[column] = Choice(tag.strip() or None, unit.strip() or None)
    return choices


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Offers all the options above in place of the command's parameter `options: ReadOptions`."""
    own = [each for each in inspect.signature(command).parameters.values() if each.name != "options"]
    shared = [
        inspect.Parameter(
            field.name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None if field.default == () else field.default,
            annotation=OPTION_TYPES[field.name],
        )
        for field in fields(ReadOptions)
    ]

    @functools.wraps(command)
    def wrapped(*arguments: Any, **named: Any) -> None:
        given = {name: value for name in OPTION_TYPES if (value := named.pop(name, None)) is not None}
        given |= {name: tuple(value) for name, value in given.items() if isinstance(value, list)}
        command(*arguments, options=ReadOptions(**given), **named)

    wrapped.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    wrapped.__annotations__ = {each.name: each.annotation for each in [*own, *shared]}
    return wrapped
