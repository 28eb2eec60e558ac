"""Files whose every row can be read, but whose times cannot be right together."""

import pytest

from heliowatch.errors import HeliowatchError
from heliowatch.importing import delimited
from heliowatch.importing.options import ReadOptions
from heliowatch.importing.tables import read_table

MINUTES = [f"2026-06-21 {minute // 60:02}:{minute % 60:02}:00" for minute in range(70)]


@pytest.fixture(autouse=True)
def short_head(monkeypatch):
    """The layout is judged from the first rows, and what is doubtful comes after them."""
    monkeypatch.setattr(delimited, "HEAD_ROWS", 60)


@pytest.mark.usefixtures("any_block_size")
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("tags", [("FT101", "TE7"), ("11", "12")])
def test_tags_one_after_another_are_not_one_series(write, tags, order):
    rows = [f"{time},{tag},{value}\n" for value, tag in enumerate(tags) for time in MINUTES[::order]]
    path = write("Zeit,Messstelle,Ergebnis\n" + "".join(rows))
    with pytest.raises(HeliowatchError, match=r"line 72 .* --tag-column 'Messstelle'"):
        read_table(path)
    table = read_table(path, ReadOptions(tag_column="Messstelle"))
    assert {tag: set(series.value) for tag, series in table.items()} == {tags[0]: {0}, tags[1]: {1}}


def test_a_mode_that_changes_is_no_tag(write):
    rows = [f"{time},{'warm-up' if row < 65 else 'test'},5\n" for row, time in enumerate(MINUTES)]
    assert len(read_table(write("time,mode,flow\n" + "".join(rows)))["flow"].time) == 70


@pytest.mark.usefixtures("any_block_size")
def test_a_12_hour_clock_without_am_and_pm_is_refused(write):
    def table(clocks):
        return read_table(write("time,flow\n" + "".join(f"2026-06-21 {clock},5\n" for clock in clocks)))

    clocks = ["11:59:00", "12:00:00", "12:30:00", "12:59:00", "01:00:00", "01:01:00", "01:02:00"]
    with pytest.raises(HeliowatchError, match=r"line 6 .* 12-hour clock"):
        table(clocks)
    assert len(table(["13:30:00", *clocks])["flow"].time) == 8
    assert len(table(sorted(clocks))["flow"].time) == 7


def test_it_is_refused_with_the_newest_row_first(write):
    clocks = ["01:01:00", "01:00:00", "12:59:00", "12:58:00"]
    with pytest.raises(HeliowatchError, match="12-hour clock"):
        read_table(write("time,flow\n" + "".join(f"2026-06-21 {clock},5\n" for clock in clocks)))
