from heliowatch.cli.terminal import print_table


def test_a_cell_cannot_steer_the_terminal(capsys):
    print_table(["Name"], [["Süd \x1b[2J [bold]"]])
    assert capsys.readouterr().out.split("\n")[2].strip() == r"Süd \x1b[2J [bold]"
