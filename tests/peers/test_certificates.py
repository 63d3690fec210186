"""The certificates that PBXs are set up with, as OpenSSL makes and serves them."""

import socket
import ssl

import pytest
from rig import PATIENCE

NEW_KEY = ["-newkey", "rsa:2048", "-nodes"]


def make(rig, common_name, names=None, days="2", version_1=False):
    """Writes server.pem, signed by ca.pem."""
    authority = ["-subj", "/CN=Authority", "-keyout", "ca.key", "-out", "ca.pem"]
    rig.run("openssl", "req", "-x509", *NEW_KEY, *authority)
    request = ["-subj", f"/CN={common_name}", "-keyout", "server.key", "-out", "server.csr"]
    rig.run("openssl", "req", *NEW_KEY, *request)
    extension = f"subjectAltName={names}" if names else "basicConstraints=CA:false"
    (rig.folder / "extensions").write_text(extension)
    sign = ["-in", "server.csr", "-CA", "ca.pem", "-CAkey", "ca.key", "-days", days]
    sign += [] if version_1 else ["-extfile", "extensions"]
    rig.run("openssl", "x509", "-req", *sign, "-out", "server.pem")
    text = rig.run("openssl", "x509", "-in", "server.pem", "-text")
    assert ("Version: 1" in text) == version_1


def refusal(rig, name, *options, version=ssl.TLSVersion.TLSv1_3):
    """What the phone says against the certificate; None if its INVITE arrives."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.maximum_version = version
    context.load_cert_chain(rig.folder / "server.pem", rig.folder / "server.key")
    with socket.create_server(("127.0.0.1", 5061)) as server:
        server.settimeout(PATIENCE)
        phone = rig.mayday(name, "call", "200", "--proxy", "sips:localhost:5061", *options)
        try:
            with context.wrap_socket(server.accept()[0], server_side=True) as connection:
                assert connection.recv(6) == b"INVITE"
                return None
        except ssl.SSLError:
            phone.finish(1)
            (warning,) = [it for it in phone.events("warning") if it["kind"] == "certificate"]
            return warning["message"]


@pytest.mark.parametrize(
    "kind",
    [
        {"common_name": "localhost"},
        {"common_name": "localhost", "version_1": True},
        {"common_name": "PBX", "names": "URI:sip:localhost"},
    ],
)
def test_a_pbxs_certificate_is_taken_when_it_or_its_authority_is_named(rig, kind):
    make(rig, **kind)
    assert refusal(rig, "own", "--ca-file", "server.pem") is None
    assert refusal(rig, "signed", "--ca-file", "ca.pem", version=ssl.TLSVersion.TLSv1_2) is None
    assert "not signed by a trusted authority" in refusal(rig, "unknown")


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        ({"common_name": "localhost", "names": "DNS:other.test"}, "another name (other.test)"),
        ({"common_name": "localhost", "names": "URI:sip:alice@localhost"}, "another name"),
        ({"common_name": "other.test", "version_1": True}, "another name (other.test)"),
        ({"common_name": "localhost", "version_1": True, "days": "-1"}, "has expired"),
    ],
)
def test_a_refusal_says_why_and_gives_a_fingerprint_that_can_be_trusted(rig, kind, cause):
    make(rig, **kind)
    digest = rig.run("openssl", "x509", "-in", "server.pem", "-noout", "-fingerprint", "-sha256")
    fingerprint = digest.strip().split("=")[1]
    said = refusal(rig, "named", "--ca-file", "ca.pem")
    assert cause in said and said.endswith(f"--trust-fingerprint {fingerprint}")
    assert refusal(rig, "trusted", "--trust-fingerprint", fingerprint) is None
    assert "trusted before" in refusal(rig, "other", "--trust-fingerprint", "00" * 32)


def test_a_version_1_certificate_from_another_authority_of_the_same_name_is_refused(rig):
    make(rig, "localhost", version_1=True)
    (rig.folder / "ca.pem").rename(rig.folder / "named.pem")
    make(rig, "localhost", version_1=True)
    assert "not signed by a trusted authority" in refusal(rig, "forged", "--ca-file", "named.pem")
