import json

import pytest
import typer

from heliowatch.cli.levels import levels
from heliowatch.errors import HeliowatchError
from tests.support.level_tables import levels_csv
from tests.support.references import COLD, HOT


@pytest.fixture
def analyse(tmp_path, capsys):
    app = typer.Typer(pretty_exceptions_enable=False)
    app.command()(levels)

    def analyse(table, *more):
        (tmp_path / "levels.csv").write_text(table)
        app([str(tmp_path / "levels.csv"), "--plant", "hpms2", *map(str, more)], standalone_mode=False)
        return capsys.readouterr().out

    return analyse


def test_the_reference_rows_give_the_reference_losses(analyse, tmp_path):
    found = json.loads(analyse(levels_csv(COLD + HOT), "--min-ratio", 2, "--json"))["levels"]
    losses_w = [level["kpis"]["loss_power_on"]["value"] for level in found]
    assert losses_w == pytest.approx([12_735] * 6 + [38_649] * 5, abs=0.5)
    printed = analyse(levels_csv(HOT), "--min-ratio", 2, "--budget", "--report", tmp_path / "report.html")
    assert "77.9 ±" in printed
    assert "1970" not in printed
    assert "77.9 ±" in (tmp_path / "report.html").read_text()


def test_units_are_converted_and_tags_of_one_role_averaged(analyse):
    table = "flow [t/h];t_in_1;t_in_2;t_out [K]\n19,5516;289,5;290,5;613,15\n"
    level = json.loads(analyse(table, "--json"))["levels"][0]
    assert level["kpis"]["thermal_power"]["value"] == pytest.approx(406_560, abs=5)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("flow,t_in\n5.4,290\n", "no column t_out"),
        ("flow,t_in,t_out\n5.4,563,613\n", "t_out = 613 degC, outside"),
        ("flow,t_in,t_out\n5.4,290,340\n,290,340\n", "Level 2 has no flow"),
        ("flow,t_in,t_out,flux\n5.4,290,340,350000\n", "Level 1 has flux"),
        ("flow,t_in,t_in_1,t_out\n5.4,290,290,340\n", "t_in more than once"),
        ("flow [bar],t_in,t_out\n5.4,290,340\n", "Give it in kg/s"),
        pytest.param("flow,t_in,t_out\n" + "5.4,290,340\n" * 301, "If it is a log", id="a log"),
    ],
)
def test_a_doubtful_table_is_refused(analyse, table, cause):
    with pytest.raises(HeliowatchError, match=cause):
        analyse(table)
