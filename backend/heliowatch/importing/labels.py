"""What the names of columns say about their job."""

import re

_TIME_WORDS = (
    "time timestamp timestamps timestring datetime date stamp ts tmstamp utc gmt epoch unix unixtime elapsed seconds "
    "zeit zeitstempel zeitpunkt uhrzeit datum fecha hora tiempo heure temps horodatage ora localtime"
)
_NOT_TIME_WORDS = "zone format base step interval constant response run on up residence process exposure"


def words(name: str) -> list[str]:
    """`TimeStamp_UTC` gives time, stamp and utc."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def key(name: str) -> str:
    """The name's letters and digits alone, in lower case."""
    return re.sub(r"[\W_]", "", name.lower())


def names_time(name: str) -> bool:
    found = set(words(name))
    return bool(found & set(_TIME_WORDS.split())) and not found & set(_NOT_TIME_WORDS.split())


def is_comment(cell: str) -> bool:
    """A spreadsheet's #N/A, #VALUE! and ##### are errors in a row of data."""
    return cell.startswith("#") and not re.fullmatch(r"#{3,}|#N/?[AV]|#\S+[!?]", cell)


def unique_names(names: list[str]) -> list[str]:
    """A repeated name gets (2), (3) and so on."""
    taken, seen, result = set(names), set(), []
    for name in names:
        fresh, count = name, 1
        while fresh in seen or (count > 1 and fresh in taken):
            count += 1
            fresh = f"{name} ({count})"
        seen.add(fresh)
        result.append(fresh)
    return result
