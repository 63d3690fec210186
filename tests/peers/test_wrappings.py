"""In each wrapping, the checker finds as many SIP messages as tshark does."""

import gzip
import json
import struct
import subprocess

import aka_vector
import pytest
from rig import MAYDAY, Rig

MACS = bytes([2] * 12)


def ip(protocol, payload, length=None, fragment=0, identification=0):
    length = 20 + len(payload) if length is None else length
    header = struct.pack("!BxHHHBBH", 0x45, length, identification, fragment, 64, protocol, 0)
    return header + bytes([198, 51, 100, 1, 198, 51, 100, 2]) + payload


def udp(port, payload):
    return ip(17, struct.pack("!4H", port, port, 8 + len(payload), 0) + payload)


def gtp(packet):
    return udp(
        2152, struct.pack("!BBHI3xB4B", 0x34, 255, 8 + len(packet), 1, 0x85, 1, 0, 9, 0) + packet
    )


def esp(number, packet):
    padding = -(len(packet) - 18) % 4
    trailer = bytes([*range(1, padding + 1), padding, packet[9]])
    return ip(50, struct.pack("!II", 4096, number) + packet[20:] + trailer + b"\xc3" * 12)


def halves(number, packet):
    return [
        ip(packet[9], packet[20:148], None, 0x2000, number),
        ip(packet[9], packet[148:], None, 16, number),
    ]


def sctp(number, message):
    def chunk(flags, tsn, data):
        header = struct.pack("!BBHIHHI", 0, flags, 16 + len(data), tsn, 0, number, 0)
        return ip(
            132, struct.pack("!HHII", 5060, 5060, 1, 0) + header + data + bytes(-len(data) % 4)
        )

    return [chunk(2, 2 * number, message[:150]), chunk(1, 2 * number + 1, message[150:])]


def offloaded(number, message):
    return [
        ip(
            6,
            struct.pack("!HHIIBB3H", 40000 + number, 5060, 1, 1, 0x50, 0x18, 9000, 0, 0) + message,
            0,
        )
    ]


def pppoe(packet):
    return MACS + struct.pack("!HBBHHH", 0x8864, 0x11, 0, 1, 2 + len(packet), 0x21) + packet


# Each gives the frames for one message and its number.
WRAPPINGS = {
    "gtp": lambda n, m: [gtp(udp(5060, m))],
    "esp": lambda n, m: [esp(n, udp(5060, m))],
    "esp-in-udp": lambda n, m: [udp(4500, esp(n, udp(5060, m))[20:])],
    "fragments-of-esp-in-gtp": lambda n, m: [gtp(it) for it in halves(n, esp(n, udp(5060, m)))],
    "doubled-fragments": lambda n, m: [it for it in halves(n, udp(5060, m)) for _ in range(2)],
    "sctp": sctp,
    "pppoe": lambda n, m: [pppoe(udp(5060, m))],
    "ip-in-ip": lambda n, m: [ip(4, udp(5060, m))],
    "gre": lambda n, m: [ip(47, struct.pack("!HHII", 0x3000, 0x800, 1, n) + udp(5060, m))],
    "vxlan": lambda n, m: [
        udp(4789, struct.pack("!II", 8 << 24, 256) + MACS + b"\x08\0" + udp(5060, m))
    ],
    "offloaded": offloaded,
}


@pytest.fixture(scope="module")
def call(tmp_path_factory):
    """A folder with plain.pcap, of a call to the lab; and that call's messages."""
    rig = Rig(tmp_path_factory.mktemp("call"))
    rig.mayday("phone", "call", "112", "--lab", "--duration", "0", "--pcap", "plain.pcap").finish()
    fields = ["-T", "fields", "-e", "udp.payload", "-e", "tcp.payload"]
    return rig, [
        bytes.fromhex(row)
        for row in rig.run("tshark", "-r", "plain.pcap", "-Y", "sip", *fields).splitlines()
    ]


def checked(rig, file, *options, **env):
    command = [MAYDAY, "check", "--json", file, *options]
    done = subprocess.run(
        command, cwd=rig.folder, env=rig.env | env, capture_output=True, check=False
    )
    return json.loads(done.stdout)


def count_by_tshark(rig, file, *options):
    settings = [
        "-o",
        "esp.enable_null_encryption_decode_heuristic:TRUE",
        "-o",
        "sctp.reassembly:TRUE",
    ]
    rows = rig.run("tshark", "-r", file, *settings, *options, "-T", "fields", "-e", "sip.CSeq.seq")
    return len(rows.replace(",", " ").split())


@pytest.mark.parametrize("name", [*WRAPPINGS, "gzip", "exported"])
def test_each_wrapping_gives_the_count_that_tshark_gives(call, name):
    rig, messages = call
    file = rig.folder / f"{name}.pcap"
    if name == "gzip":
        file.write_bytes(gzip.compress((rig.folder / "plain.pcap").read_bytes()))
    elif name == "exported":
        rig.run("tshark", "-r", "plain.pcap", "-U", "OSI layer 7", "-w", file.name)
    else:
        frames = [it for n, message in enumerate(messages, 1) for it in WRAPPINGS[name](n, message)]
        header = struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1 if name == "pppoe" else 101)
        file.write_bytes(
            header + b"".join(struct.pack("<4I", 0, 0, len(it), len(it)) + it for it in frames)
        )
    verdict = checked(rig, file.name)
    assert verdict["messages"] == count_by_tshark(rig, file.name) == len(messages) > 6
    assert verdict["unread"] == [] and len(verdict["attempts"]) == 1


@pytest.mark.parametrize("suite", ["aes-gcm", "hmac-sha-1-96/aes-cbc"])
def test_encrypted_esp_is_read_with_the_isim_or_a_key_table_and_is_no_pass_without(rig, suite):
    isim = {"MAYDAY_AKA_K": aka_vector.K, "MAYDAY_AKA_OP": aka_vector.OP}
    rig.lab("--isim", f"card:k={aka_vector.K},op={aka_vector.OP}")
    account = ["--user", "sip:card@lab.test", "--proxy", "sip:127.0.0.1", "--profile", "ims"]
    options = [
        "--ipsec=udp",
        "--ipsec-algorithms",
        suite,
        "--pcap",
        "esp.pcap",
        "--pcap-esp",
        "esp_sa",
    ]
    rig.mayday("phone", "call", "112", *account, *options, "--duration", "0", **isim).finish()
    rig.env["WIRESHARK_CONFIG_DIR"] = str(rig.folder)
    count = count_by_tshark(rig, "esp.pcap", "-o", "esp.enable_encryption_decode:TRUE")
    for verdict in (
        checked(rig, "esp.pcap", **isim),
        checked(rig, "esp.pcap", "--esp-keys", "esp_sa"),
    ):
        assert (verdict["messages"], verdict["passed"]) == (count, True), verdict
        passed = {
            it["rule"] for it in verdict["attempts"][0]["findings"] if it["outcome"] == "pass"
        }
        assert {"sec-agree", "protected-ports", "association"} <= passed
    blind = checked(rig, "esp.pcap")
    assert not blind["passed"] and "encrypted ESP" in blind["unread"][0]["what"]
