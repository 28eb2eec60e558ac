"""The certificate with which Heliowatch identifies itself, and the fingerprints of servers."""

import contextlib
import os
import socket
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from heliowatch.errors import HeliowatchError
from heliowatch.plant.access import read_file

_VALID_DAYS = 3650


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex().upper()


def application_uri(certificate: x509.Certificate) -> str:
    with contextlib.suppress(x509.ExtensionNotFound, IndexError):
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        return names.get_values_for_type(x509.UniformResourceIdentifier)[0]
    raise HeliowatchError("The certificate has no application URI among its alternative names, which OPC UA needs.")


def read_certificate(path: Path, key: str) -> x509.Certificate:
    content = read_file(path, key)
    try:
        return (x509.load_pem_x509_certificate if b"-----BEGIN" in content else x509.load_der_x509_certificate)(content)
    except ValueError:
        raise HeliowatchError(f"The file that {key} names is not a certificate in PEM or DER.") from None


def read_private_key(path: Path, certificate: x509.Certificate) -> rsa.RSAPrivateKey:
    content = read_file(path, "private_key")
    load = serialization.load_pem_private_key if b"-----BEGIN" in content else serialization.load_der_private_key
    try:
        key = load(content, None)
    except (ValueError, TypeError):
        raise HeliowatchError("The file that private_key names is not an unencrypted key in PEM or DER.") from None
    if not isinstance(key, rsa.RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise HeliowatchError("The private_key is not the RSA key of the certificate.")
    return key


def make_certificate(certificate_path: Path, key_path: Path, host: str | None = None) -> x509.Certificate:
    """A self-signed application certificate after OPC 10000-6, 6.2.2. It is DER if so named, and otherwise PEM."""
    if certificate_path == key_path or certificate_path.exists() or key_path.exists():
        raise HeliowatchError("The certificate or its private key exists already. Remove both, or name two new files.")
    host = host or socket.gethostname()
    key = rsa.generate_private_key(public_exponent=65_537, key_size=2048)
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"Heliowatch@{host}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "Heliowatch"),
        ]
    )
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    builder = x509.CertificateBuilder(
        issuer_name=name,
        subject_name=name,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        # A PLC whose clock is behind would refuse a certificate that starts now.
        not_valid_before=datetime.now(UTC) - timedelta(days=2),
        not_valid_after=datetime.now(UTC) + timedelta(days=_VALID_DAYS),
    )
    for extension in (
        x509.SubjectAlternativeName([x509.UniformResourceIdentifier(f"urn:{host}:heliowatch"), x509.DNSName(host)]),
        x509.BasicConstraints(ca=False, path_length=None),
        usage,
        x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]),
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()),
    ):
        builder = builder.add_extension(extension, critical=extension is usage)
    certificate = builder.sign(key, hashes.SHA256())
    pem, der = serialization.Encoding.PEM, serialization.Encoding.DER
    _write_new(certificate_path, certificate.public_bytes(der if certificate_path.suffix == ".der" else pem), 0o644)
    _write_new(key_path, key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()), 0o600)
    return certificate


def _write_new(path: Path, content: bytes, mode: int) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            file.write(content)
    except OSError as error:
        raise HeliowatchError(f"Cannot write the certificate and its key: {error.strerror}.") from None
