import pytest

from heliowatch.errors import HeliowatchError
from heliowatch.plant.loading import EXAMPLES, load_plant
from heliowatch.plant.tags import Tag

EXAMPLE = (EXAMPLES / "hpms2.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("absorptance = 0.93", "absorptance = 93", "receiver.absorptance: expected less than or equal to 1, got 93"),
        ("absorptance = 0.93", "absorptance = nan", "receiver.absorptance: expected a finite number"),
        ("absorptance = 0.93", "absorptance = true", "receiver: expected a value for absorptance, not true"),
        ("emittance = 0.8", "emitance = 0.8", "receiver.emitance: unknown key; did you mean emittance?"),
        ("height_m = 2.2", "", "receiver.height_m: this key is required"),
        ('shape = "flat"', 'shape = "cavity"', "receiver.shape: expected one of 'flat', 'cylinder', got 'cavity'"),
        ('"solar_salt"', '"water"', "loop.fluid: expected"),
        ('unit = "kg/s"', 'unit = "kW"', "tags.flow: expected a unit such as kg/s, t/h or m3/h for flow, got 'kW'"),
        ('unit = "kg/s"', 'unit = "kg/("', "tags.flow: expected a unit"),
        ('unit = "kg/s"', 'unit = "9**9**9 kg/s"', "tags.flow: expected a unit"),
        ('role = "flow"', 'role = "other"', 'expected a tag with role = "flow"'),
        ("range = [-1, 20]", "range = [20, -1]", "tags.flow: expected range = [low, high]"),
        ("range = [-1, 20]", "max_age_s = 100", "tags.flow.max_age_s: expected at most half of steady.duration_s"),
        ("[0.0, 0.275]", "[0.0, 275]", "tags.flux_1.position_m: expected [x, y] from [0, 0] to [0.5888, 2.2]"),
        ('"UTC"', '"Madrid"', "site.timezone: expected a time zone"),
        ("ir_temperature_k = 20.0", "", "uncertainty.ir_temperature_k: required"),
        ("area_percent = 2.0", "area_percent = 2.0\ndensity_percent = 1", "enters no result of a tower"),
        ("slope = 0.12", "slope = 12", "power_on.load_slopes[2].slope: expected less than 0.9"),
        ("window_s = 60", "window_s = 600", "averaging.window_s: expected at most steady.duration_s"),
        ('"s=flow"', '"ns=2;s=flow"', "sources.plc.nodes.flow: a namespace index can shift"),
        ('dni = "s=dni"', 'dhi = "s=dni"', "sources.plc.nodes.dhi: expected the name of a tag"),
        ("opc.tcp://", "http://", "sources.plc.url: expected an address such as"),
        ('id = "hpms2"', 'id = "a/b"', "id: expected text to match"),
        ("format = 1", "format = 2", "format: expected 1, got 2"),
        ("format = 1", "format = ", "is not valid TOML: Invalid value (at line 3"),
    ],
)
def test_a_mistake_names_its_key_and_what_was_expected(tmp_path, old, new, message):
    assert old in EXAMPLE
    (tmp_path / "plant.toml").write_text(EXAMPLE.replace(old, new, 1))
    with pytest.raises(HeliowatchError) as raised:
        load_plant(str(tmp_path / "plant.toml"))
    assert message in str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "plant.toml").write_text(EXAMPLE.replace("II receiver", "II Jülich"), encoding, newline="\r\n")
    plant = load_plant(str(tmp_path / "plant.toml"))
    assert plant.name == "HPMS-II Jülich"
    assert plant.sources["camera"].path == tmp_path / "frames"


def test_an_unknown_plant_lists_the_examples():
    with pytest.raises(HeliowatchError, match=r"no file hpms3\..*hpms2"):
        load_plant("hpms3")


@pytest.mark.parametrize(
    ("role", "unit", "reading", "reported"),
    [
        ("t_in", "K", 563.15, 290),
        ("t_in", "degF", 212, 100),
        ("t_in", "°C", 290, 290),
        ("flow", "t/h", 36, 10),
        ("flow", "m3/h", 36, 0.01),
        ("flux", "kW/m²", 350, 350e3),
        ("wind", "km/h", 36, 10),
        ("other", "bar", 3, 3),
    ],
)
def test_units(role, unit, reading, reported):
    assert Tag(role=role, unit=unit).to_reported(reading) == pytest.approx(reported)
