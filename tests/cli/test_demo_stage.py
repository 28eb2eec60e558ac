from datetime import datetime
from zoneinfo import ZoneInfo

from heliowatch.cli.demo_stage import Stage, sunny_zone_h
from tests.support.recordings import T0


def test_the_trough_stands_where_it_is_late_morning_at_any_hour(tmp_path):
    for hour in range(24):
        now = T0 + hour * 3600 + 1234
        zone_h = sunny_zone_h(now, tmp_path / str(hour))
        site = Stage({"trough_field": 1}, tmp_path, now, zone_h=zone_h).plant("trough_field").site
        assert datetime.fromtimestamp(now, ZoneInfo(site.timezone)).hour == 11
        assert (now // 3600 + site.longitude_deg / 15) % 24 == 11
        assert abs(site.longitude_deg) <= 180


def test_a_restart_moves_the_trough_only_when_its_morning_is_over(tmp_path):
    note = tmp_path / "zone"
    note.write_text("spoilt")
    assert [sunny_zone_h(T0 + hours * 3600, note) for hours in (0, 1.5, 6, 7)] == [1, 1, -5, -5]
