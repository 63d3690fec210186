"""Certificates, terminals and location servers, with scripted peers."""

import json
import os
import pty
import socket
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from rig import MAYDAY, PATIENCE


@pytest.mark.parametrize(
    ("name", "given", "trusted"),
    [
        ("IP:127.0.0.1", "own", True),
        ("DNS:other.test", "own", False),
        ("IP:127.0.0.1", "twin", False),
    ],
)
def test_a_self_signed_certificate_is_trusted_if_given_and_rightly_named(rig, name, given, trusted):
    for file in ("own", "twin"):
        rig.run(
            *["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=PBX"],
            *["-addext", f"subjectAltName={name}", "-keyout", f"{file}.key", "-out", f"{file}.pem"],
        )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(rig.folder / "own.pem", rig.folder / "own.key")
    with socket.create_server(("127.0.0.1", 5061)) as server:
        server.settimeout(PATIENCE)
        options = ["--proxy", "sips:127.0.0.1", "--ca-file", f"{given}.pem"]
        phone = rig.mayday("phone", "call", "200", *options)
        if trusted:
            with context.wrap_socket(server.accept()[0], server_side=True) as connection:
                assert connection.recv(6) == b"INVITE"
        else:
            with pytest.raises(ssl.SSLError):
                context.wrap_socket(server.accept()[0], server_side=True)
            phone.finish(1)
            assert "certificate" in phone.events("failed")[0]["reason"]


def test_closing_the_terminal_ends_the_call_with_a_bye(rig):
    lab = rig.lab()
    window, terminal = pty.openpty()
    call = [MAYDAY, "call", "112", "--proxy", "127.0.0.1", "--location", "none", "--no-devices"]
    phone = subprocess.Popen(
        ["setsid", "--ctty", *call], env=rig.env, stdin=terminal, stdout=terminal, stderr=terminal
    )
    os.close(terminal)
    with os.fdopen(window) as screen:
        assert any("Connected" in line for line in screen)
    assert phone.wait(PATIENCE) == 0
    lab.stop()
    assert rig.run("tshark", "-r", "lab.pcap", "-Y", "sip.Method == BYE")


class Lost(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(
            b'<findServiceResponse xmlns="urn:ietf:params:xml:ns:lost1">'
            b'<mapping expires="NO-EXPIRATION"><uri>sip:desk@city.test</uri>'
            b"<serviceNumber>777</serviceNumber></mapping></findServiceResponse>"
        )


@pytest.mark.parametrize("number", ["112", "777"])
def test_a_location_from_the_command_line_is_routed_by_lost(rig, number):
    with HTTPServer(("127.0.0.1", 0), Lost) as lost, socket.socket(type=socket.SOCK_DGRAM) as proxy:
        threading.Thread(target=lost.handle_request, daemon=True).start()
        proxy.bind(("127.0.0.1", 5060))
        proxy.settimeout(PATIENCE)
        (rig.folder / "phone").mkdir()
        (rig.folder / "phone/settings.toml").write_text(
            f'[location]\nlost_url = "http://127.0.0.1:{lost.server_port}"\n'
            '[[accounts]]\nname = "A"\nproxies = ["sip:127.0.0.1"]\n'
        )
        rig.mayday("phone", "call", number, "--location", "geo:48.2,16.37")
        assert b"Route: <sip:desk@city.test;lr>" in proxy.recv(65536)


def test_a_place_is_added_even_where_the_network_cannot_be_recognised(rig):
    add = rig.start("add", MAYDAY, "place", "add", "Hut", "--position", "47.2, 11.4")
    add.finish()
    assert "will not be chosen here by itself" in add.output()
    assert json.loads(rig.run(MAYDAY, "place", "list", "--json"))["name"] == "Hut"
