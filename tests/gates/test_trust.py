"""The certificates in `SSL_CERT_FILE` are trusted as curl trusts them."""

import ssl
import subprocess
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from gates.gate import HttpGate
from gates.web import WebServer
from support.broker import environment, run_lanyard
from support.certificates import Authority
from support.replies import refused

HOST = "127.0.0.1"
HERE, ELSEWHERE = x509.IPAddress(ip_address(HOST)), x509.DNSName("elsewhere.test")


def self_signed(path: Path, common_name: str, name=None, is_authority=True, days=1) -> tuple[Path, Path]:
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name.from_rfc4514_string(f"CN={common_name},O={path.name}")
    builder = x509.CertificateBuilder(
        subject, subject, key.public_key(), 1, now - timedelta(days=2), now + timedelta(days=days)
    ).add_extension(x509.BasicConstraints(is_authority, None), critical=True)
    if name:
        builder = builder.add_extension(x509.SubjectAlternativeName([name]), critical=False)
    pem, key_file = serialization.Encoding.PEM, path.with_suffix(".key")
    path.write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem))
    key_file.write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    return path, key_file


def serve(identity: tuple[Path, Path]) -> WebServer:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*identity)
    return WebServer(context)


@pytest.mark.slow
def test_a_gate_trusts_what_curl_does_and_no_more(broker, tmp_path):
    authority = Authority(tmp_path, "ca")
    trusted = {
        "an authority with the host's name": self_signed(tmp_path / "a", "any", HERE),
        "an authority with a common name alone": self_signed(tmp_path / "b", HOST),
        "no authority, with a common name alone": self_signed(tmp_path / "c", HOST, is_authority=False),
    }
    wrong = {
        "expired": self_signed(tmp_path / "d", HOST, HERE, days=-1),
        "for another host": self_signed(tmp_path / "e", HOST, ELSEWHERE),
        "with another common name": self_signed(tmp_path / "f", f"{HOST}1"),
    }
    listed = [authority.certificate, *(certificate for certificate, _ in (trusted | wrong).values())]
    bundle = tmp_path / "bundle.pem"
    bundle.write_bytes(b"".join(path.read_bytes() for path in listed))
    trusted["issued by a listed authority"] = authority.issue("server")
    wrong["not listed"] = self_signed(tmp_path / "g", HOST, HERE)

    api = broker.start(SSL_CERT_FILE=str(bundle))
    with ExitStack() as stack:
        for case, identity in (trusted | wrong).items():
            web = stack.enter_context(serve(identity))
            status = HttpGate(api, web).get().status_code
            assert (status, len(web.requests)) == ((200, 1) if case in trusted else (502, 0)), case
            curl = subprocess.run(["curl", "-qs", "--noproxy", "*", "--cacert", bundle, web.url], capture_output=True)
            assert (curl.returncode == 0) == (case in trusted), case


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "LANYARD_CA_CERT"])
def test_the_command_line_trusts_a_self_signed_certificate(tmp_path, variable, encoding):
    identity, file = self_signed(tmp_path / "a", HOST), tmp_path / "saved.pem"
    file.write_text(f"A comment\n{identity[0].read_text()}", encoding, newline="\r\n")
    with serve(identity) as web:
        run_lanyard(
            "gate",
            "list",
            env=environment(tmp_path, LANYARD_URL=web.url, LANYARD_ADMIN_SECRET="a" * 32, **{variable: str(file)}),
        )
    assert web.requests


def test_the_command_lines_own_setting_replaces_the_file(tmp_path):
    identity, (other, _) = self_signed(tmp_path / "a", HOST), self_signed(tmp_path / "b", HOST)
    with serve(identity) as web:
        env = environment(tmp_path, LANYARD_URL=web.url, LANYARD_ADMIN_SECRET="a" * 32)
        both = run_lanyard("gate", "list", env=env | {"SSL_CERT_FILE": str(identity[0]), "LANYARD_CA_CERT": str(other)})
        missing = run_lanyard("gate", "list", env=env | {"SSL_CERT_FILE": str(tmp_path / "missing")})
    assert "certificate" in both.stderr
    assert "SSL_CERT_FILE does not name a readable PEM file" in missing.stderr
    assert web.requests == []


def test_https_at_a_plain_port_says_so(api, http):
    http.save(url=api.url.replace("http://", "https://"))
    assert "does not speak TLS" in refused(http.get(), 502, "upstream_failed")
