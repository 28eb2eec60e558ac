"""Units as files spell them."""

import re
import unicodedata

from heliowatch.importing.model import ColumnInfo

_SPELLINGS = {
    "degC": "c °c degc degreec degreesc celsius degcelsius degreecelsius degreescelsius gradc oc",
    "degF": "f °f degf degreef degreesf fahrenheit",
    "K": "k °k degk kelvin",
    "kg/s": "kg/s kg/sec kgs-1",
    "kg/h": "kg/h kg/hr",
    "t/h": "t/h",
    "m3/s": "m3/s",
    "m3/h": "m3/h m3/hr",
    "l/s": "l/s",
    "l/min": "l/min lpm",
    "l/h": "l/h",
    "W/m2": "w/m2 wm-2 wm2 w/sqm watts/meter2",
    "kW/m2": "kw/m2 kwm-2 kwm2",
    "m/s": "m/s m/sec ms-1 meters/second",
    "km/h": "km/h km/hr kph kmh",
    "mph": "mph",
    "W": "w watt watts",
    "kW": "kw",
    "kWh": "kwh",
    "Pa": "pa",
    "hPa": "hpa",
    "kPa": "kpa",
    "bar": "bar",
    "mbar": "mbar",
    "psi": "psi",
    "V": "v vdc volt volts",
    "A": "a",
    "%": "% percent pct",
    "deg": "° deg degree degrees",
    "ms": "ms msec milliseconds",
    "s": "s sec secs second seconds",
    "min": "min mins minutes",
    "h": "h hr hrs hours",
    "kg/m3": "kg/m3",
    "Hz": "hz",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# Here the case tells milli from mega, so these are taken only as written.
_EXACT = {"MW", "mW", "MWh", "MPa", "mV", "mA", "MW/m2", "mW/m2", "m", "mm", "kg", "J/kg/K", "kJ/kg/K"}
_BRACKETED = re.compile(r"(.*\S)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))")
_SEPARATED = re.compile(r"(.*?\S)(?:\s+/\s*|,\s*|\s+in\s+)(\S.*)")
# Without brackets a single letter is more often a label (phase_C, sensor K) than a unit.
_SUFFIX = re.compile(r"(.*?\S)[\s_]+(°\s?[CFK]|deg_?[CF]|[km]?[gWm][/_]\w[2²]?|k?Wm2)", re.IGNORECASE)


def known_unit(text: str) -> str | None:
    plain = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).replace("−", "-")
    plain = re.sub(r"[\s^*·_]", "", plain)
    return plain if plain in _EXACT else _UNITS.get(plain.lower())


def stated_unit(text: str) -> str | None:
    """The usual spelling if the unit is known, otherwise the file's own."""
    text = text.strip()
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1].strip()
    return None if text in ("", "-") else known_unit(text) or text


def describe(name: str, stated: str = "") -> ColumnInfo:
    """`stated` comes from a units row, and goes before a unit in the name."""
    bare, unit = name, None
    if (match := _BRACKETED.fullmatch(name)) and (match[2] is not None or known_unit(match[3]) or "/" in match[3]):
        bare, unit = match[1], stated_unit(match[2] or match[3] or "")
    elif (match := _SEPARATED.fullmatch(name)) and known_unit(match[2]):
        bare, unit = match[1], known_unit(match[2])
    elif (match := _SUFFIX.fullmatch(name)) and (
        found := known_unit(match[2].replace("_", "/")) or known_unit(match[2])
    ):
        bare, unit = match[1], found
    return ColumnInfo(name, stated_unit(stated) or unit, bare.rstrip("_ "))
