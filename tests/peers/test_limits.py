"""Input past each limit, sent to a phone that is in an emergency call and has little memory."""

import contextlib
import socket

from rig import MAYDAY, PATIENCE

PHONE = ("127.0.0.1", 5062)


def options(extra=""):
    return (
        "OPTIONS sip:127.0.0.1:5062 SIP/2.0\r\nVia: SIP/2.0/TCP 127.0.0.1:1;branch=z9hG4bK1;rport\r\n"
        "From: <sip:a@peers.test>;tag=1\r\nTo: <sip:b@peers.test>\r\nCall-ID: 1\r\n"
        f"CSeq: 1 OPTIONS\r\n{extra}Content-Length: 0\r\n\r\n"
    ).encode()


def answer_to(data):
    """The first line of the answer, or nothing if the phone closes the connection."""
    with socket.create_connection(PHONE, PATIENCE) as stream, contextlib.suppress(ConnectionError):
        stream.sendall(data)
        return stream.makefile("rb").readline().decode().strip()
    return ""


def test_each_excess_is_refused_and_the_call_goes_on(rig):
    rig.answering_point()
    phone = rig.start(
        *["alice", "prlimit", "--data=100000000", "--cpu=10", MAYDAY, "call", "112", "--json"],
        *["--proxy", "127.0.0.1:5080", "--listen", "127.0.0.1:5062", "--no-devices"],
        MAYDAY_HOME=str(rig.folder / "alice"),
    )
    phone.wait_for('"connected"')

    assert answer_to(options()).startswith("SIP/2.0 403")
    assert answer_to(options(f"Subject: {'a' * 200_000_000}\r\n")) == ""
    assert answer_to(options().replace(b"Length: 0", b"Length: 4000000000")) == ""
    assert not answer_to(options("A: b\r\n" * 300) + b"x" * 200_000).startswith("SIP/2.0 403")

    with contextlib.ExitStack() as strangers:
        for _ in range(256):
            stranger = strangers.enter_context(socket.create_connection(PHONE, PATIENCE))
            stranger.sendall(options(f"Subject: {'a' * 100_000}\r\n")[:-4])
        assert answer_to(options()) == ""

    phone.process.send_signal(2)
    phone.finish()
    assert phone.events("ended")[0]["by"] == "local"
