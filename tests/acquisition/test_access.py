"""Passwords and certificates, against servers that demand them."""

import hashlib
import logging
import ssl
import traceback
from types import SimpleNamespace

import pytest

from heliowatch.acquisition.certificates import make_certificate
from heliowatch.errors import HeliowatchError
from heliowatch_simulators.plant_server import Guard
from tests.support.sources import listening, publishing, serving

SECRET = "correct-horse-battery"


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("pki"), {}
    for name in ("server", "client", "stranger"):
        made[name] = {"certificate": folder / f"{name}.pem", "private_key": folder / f"{name}.key"}
        make_certificate(*made[name].values(), "localhost")
    guard = Guard("monitor", SECRET, **made["server"], trusted=made["client"]["certificate"])
    return SimpleNamespace(**made, guard=guard, folder=folder)


@pytest.fixture
def refusal(plant, caplog, monkeypatch):
    """The error that a source meets. Neither it nor any log of the client's may hold a password."""
    monkeypatch.setenv("RIGHT", SECRET)
    monkeypatch.setenv("WRONG", f"{SECRET}-staple")
    caplog.set_level(logging.INFO)

    async def attempt(source, **settings):
        async with listening(plant, source, **settings) as monitor:
            error = await monitor.fails()
        assert monitor.taken == []
        assert SECRET not in "".join(traceback.format_exception(error))
        return str(error)

    yield attempt
    logged = [record.getMessage() for record in caplog.get_records("call") if ".server" not in record.name]
    assert SECRET not in "".join(logged)


async def test_opcua_sign_and_encrypt(plant, pki, refusal):
    der = ssl.PEM_cert_to_DER_cert(pki.server["certificate"].read_text())
    digits = hashlib.sha256(der).hexdigest()
    (pki.folder / "server.der").write_bytes(der)
    (pki.folder / "password").write_text(f"{SECRET}\r\n")
    async with serving("opcua", guard=pki.guard) as server:
        plain = server.source() | {"user": "monitor", "password_env": "RIGHT", "timeout_s": 30}
        untrusting = plain | pki.client | {"security_policy": "Basic256Sha256"}
        secure = untrusting | {"server_fingerprint": digits}
        for source in (
            secure,
            secure
            | {
                "security_policy": "Aes128_Sha256_RsaOaep",
                "password_env": None,
                "password_file": pki.folder / "password",
            },
            untrusting | {"security_policy": "Aes256_Sha256_RsaPss", "server_certificate": pki.folder / "server.der"},
        ):
            async with listening(plant, source) as monitor:
                await monitor.sees("flow", 5)
        assert "needs security_policy" in await refusal(plain)
        assert f'server_fingerprint = "{digits.upper()}"' in await refusal(untrusting)
        assert "not the trusted one" in await refusal(untrusting, server_certificate=pki.stranger["certificate"])
        assert "refuses our certificate" in await refusal(secure | pki.stranger)
        assert "not the RSA key of" in await refusal(secure, private_key=pki.stranger["private_key"])
        assert "refuses the user or the password" in await refusal(secure, password_env="WRONG")
        assert "wants a user" in await refusal(secure, user=None, password_env=None)


async def test_opcua_never_falls_back_to_an_open_endpoint(plant, pki, refusal):
    async with serving("opcua", guard=Guard("monitor", SECRET)) as server:
        plain = server.source() | {"user": "monitor", "password_env": "RIGHT", "timeout_s": 30}
        async with listening(plant, plain) as monitor:
            await monitor.sees("flow", 5)
        assert "offers Sign & Encrypt with none" in await refusal(plain | pki.client, security_policy="Basic256Sha256")


async def test_mqtt_over_tls(plant, pki, refusal):
    async with serving("mqtt", guard=pki.guard) as server, publishing(server):
        source = server.source() | pki.client | {"user": "monitor", "password_env": "RIGHT", "timeout_s": 10}
        source |= {"url": f"mqtts://localhost:{server.port}", "ca_certificate": pki.server["certificate"]}
        async with listening(plant, source) as monitor:
            await monitor.sees("flow", 5)
        assert "refuses the user or the password" in await refusal(source, password_env="WRONG")
        assert "not trusted" in await refusal(source, ca_certificate=None)
        assert "mismatch" in await refusal(source, url=f"mqtts://127.0.0.1:{server.port}")
        assert "not a certificate" in await refusal(source, ca_certificate=pki.client["private_key"])
        assert "password_env names is not set" in await refusal(source, password_env="UNSET")
        assert "Cannot read the file that password_file" in await refusal(
            source, password_env=None, password_file=SECRET
        )
        assert "trusts our certificate" in await refusal(source | pki.stranger, timeout_s=2)


def test_a_key_is_private_and_never_replaced(pki):
    key = pki.client["private_key"]
    before = key.read_bytes()
    with pytest.raises(HeliowatchError, match="exists already"):
        make_certificate(pki.folder / "new.pem", key)
    assert (key.stat().st_mode & 0o777, key.read_bytes()) == (0o600, before)
