import traceback

import pytest

from heliowatch.errors import HeliowatchError
from heliowatch.plant.loading import load_plant
from heliowatch.plant.template import SIMULATOR_URLS, new_plant_file


def load(tmp_path, protocol, old, new):
    text = new_plant_file("test", protocol, SIMULATOR_URLS[protocol], camera=True)
    assert old in text
    (tmp_path / "plant.toml").write_text(text.replace(old, new, 1))
    return load_plant(str(tmp_path / "plant.toml"))


@pytest.mark.parametrize(
    ("protocol", "old", "new", "message"),
    [
        ("modbus", 'byte_order = "ABCD"', 'byte_order = "big"', "sources.plc.byte_order: expected 'ABCD', 'CDAB'"),
        ("modbus", "address = 0,", "address = 65535,", "registers.flow: expected an address that leaves room"),
        ("modbus", "address = 0,", "address = 0, scale = 0,", "registers.flow: expected a scale other than 0"),
        ("modbus", "dni = { address", "dhi = { address", "sources.plc.registers.dhi: expected the name of a tag"),
        ("modbus", ":5020", ":99999", "expected an address such as 'modbus://host:502'"),
        ("modbus", "period_s = 1.0", "period_s = 20", "period_s: expected less than tags.flow.max_age_s"),
        ("mqtt", '"heliowatch/flow"', '"heliowatch/#"', "without the wildcards"),
        ("mqtt", '\nvalue_field = "value"', "", "expected a value_field for flow"),
        ("mqtt", "# ca_certificate", "ca_certificate", "only with an address that starts with mqtts://"),
        ("opcua", "# security_policy", "security_policy", "expected certificate and private_key"),
        ("opcua", "# password_env", "password_env", "expected user beside the password"),
        ("opcua", "# user", f'server_fingerprint = "{"0" * 64}"\n#', "only with a security_policy"),
        ("opcua", 'path = "frames"', 'path = "a\\u0000"', "sources.camera.path: expected a path without a NUL"),
    ],
)
def test_a_mistake_names_its_key(tmp_path, protocol, old, new, message):
    with pytest.raises(HeliowatchError) as raised:
        load(tmp_path, protocol, old, new)
    assert message in str(raised.value)


@pytest.mark.parametrize("protocol", ["opcua", "modbus", "mqtt"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\nurl = ", '\npassword = "31415"\nurl = '),
        ("\nurl = ", '\npasword = "31415"\nurl = '),
        ("\nurl = ", "\npassword_env = 31415\nurl = "),
        ("\nurl = ", '\npassword_env = "31415!"\nurl = '),
        ("\nurl = ", '\nuser = ["me", "31415"]\nurl = '),
        ("\nurl = ", '\ntimeout_s = { password = "31415" }\nurl = '),
        ("\nurl = ", '\npassword = "31415\nurl = '),
        ("://127", "://me:31415@127"),
        ("://127", "://me:31415/x@127"),
        ("[sources.plc]", '[[sources.plc]]\npassword = "31415"'),
        ("[sources.plc]\nprotocol", '[sources.plc]\npassword = "31415"\nprotokol'),
        ("[sources.plc]", '[sources]\nother = "me:31415"\n[sources.plc]'),
    ],
)
def test_a_mistake_never_echoes_a_secret(tmp_path, protocol, old, new):
    with pytest.raises(HeliowatchError) as raised:
        load(tmp_path, protocol, old, new)
    told = traceback.format_exception(raised.value, limit=0)
    assert "31415" not in "".join(told)


def test_files_are_found_from_the_plant_file_and_no_secret_is_kept(tmp_path):
    (tmp_path / "secret").write_text("31415\n")
    plant = load(tmp_path, "mqtt", "\nurl = ", '\nuser = "me"\npassword_file = "secret"\nurl = ')
    assert plant.sources["plc"].read_password() == "31415"
    assert "31415" not in repr(plant) + plant.model_dump_json()
