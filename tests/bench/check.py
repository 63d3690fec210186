"""`mayday check` beside `tshark -Y sip`, on captures that are nearly all other traffic.

Usage: check.py MAYDAY [MEGABYTES...]
"""

import json
import struct
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path
from statistics import median

import numpy as np
from figures import spread

CALLS = 20
RUNS = 3
TCP, UDP = 6, 17
SYN, ACK = 0x02, 0x10


def record(protocol: int, host: int, payload: bytes) -> bytes:
    """A pcap record: Ethernet and IPv4, from a host in 10.0.0.0/8 to 192.0.2.1."""
    ends = 10 << 24 | host, 0xC0000201
    ip = struct.pack("!BxH4xBB2xII", 0x45, 20 + len(payload), 64, protocol, *ends)
    frame = bytes(12) + b"\x08\x00" + ip + payload
    return struct.pack("<8xII", len(frame), len(frame)) + frame


def datagram(host: int, port: int, data: bytes) -> bytes:
    return record(UDP, host, struct.pack("!HHH2x", port, port, 8 + len(data)) + data)


def segment(host: int, sequence: int, flags: int, data: bytes) -> bytes:
    header = struct.pack("!HHIIBBH4x", 50_000, 443, sequence, 1, 0x50, flags, 65_535)
    return record(TCP, host, header + data)


def other_traffic(host: int, random: np.random.Generator) -> bytes:
    """One more host: an upload over TLS, and a second of a call's RTP."""
    packets = [segment(host, 0, SYN, b"")]
    for index in range(50):
        tls = b"\x17\x03\x03" + struct.pack("!H", 1395) + random.bytes(1395)
        packets.append(segment(host, 1 + index * len(tls), ACK, tls))
        rtp = struct.pack("!BBHII", 0x80, 0, index, 160 * index, host) + random.bytes(160)
        packets.append(datagram(host, 20_000, rtp))
    return b"".join(packets)


def call_packets(program: str, folder: Path) -> list[bytes]:
    """The messages of one emergency call by our own phone, on the lab inside it."""
    capture = folder / "call.pcap"
    options = ["--location", "geo:48.2,16.37", "--duration", "0", "--no-devices"]
    command = [program, "call", "112", "--lab", *options, "--pcap", str(capture)]
    subprocess.run(command, check=True, capture_output=True, env={"MAYDAY_HOME": str(folder)})
    fields = ["-T", "fields", "-e", "udp.payload", "-e", "tcp.payload"]
    lines = subprocess.run(["tshark", "-r", capture, *fields], check=True, capture_output=True)
    return [bytes.fromhex(payload) for payload in lines.stdout.decode().split()]


def in_gtp(records: bytes) -> bytes:
    """The same packets, each inside GTP-U."""
    wrapped, at = [], 0
    while at < len(records):
        end = at + 16 + struct.unpack_from("<I", records, at + 8)[0]
        packet, at = records[at + 30 : end], end
        wrapped.append(datagram(0, 2152, struct.pack("!BBHI", 0x30, 255, len(packet), 1) + packet))
    return b"".join(wrapped)


def write_capture(path: Path, megabytes: int, call: list[bytes], tunnelled: bool) -> None:
    wrap = in_gtp if tunnelled else lambda records: records
    random, host = np.random.default_rng(1), 0
    with path.open("wb") as file:
        file.write(struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 65_535, 1))
        for number in range(CALLS):
            while file.tell() < megabytes * 1e6 * (number + 1) / CALLS:
                host += 1
                file.write(wrap(other_traffic(host, random)))
            for message in call:
                own = message.replace(b"\nCall-ID: ", b"\nCall-ID: %d-" % number)
                file.write(wrap(datagram(host, 5060, own)))


def measure(folder: Path, *command: str) -> tuple[float, float, str]:
    """Seconds, peak megabytes and the output."""
    # A child of ours would start with our peak as its own, so a small program starts it.
    timed = ["/usr/bin/time", "--format=%M", f"--output={folder}/peak", *command]
    began = time.monotonic()
    output = subprocess.run(timed, check=True, capture_output=True, text=True).stdout
    seconds = time.monotonic() - began
    return seconds, int((folder / "peak").read_text()) * 1024 / 1e6, output


def main(program: str, *sizes: str) -> None:
    print("| Capture | `mayday check` | `tshark -Y sip` | Times as fast |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        call, path = call_packets(program, folder), folder / "mixed.pcap"
        for megabytes, tunnelled in product(map(int, sizes or ("100", "500")), (False, True)):
            write_capture(path, megabytes, call, tunnelled)
            ours = [measure(folder, program, "check", str(path), "--json") for _ in range(RUNS)]
            theirs = [measure(folder, "tshark", "-r", str(path), "-Y", "sip") for _ in range(RUNS)]
            report = json.loads(ours[0][2])
            assert len(report["attempts"]) == CALLS
            assert report["messages"] == len(theirs[0][2].splitlines()) == CALLS * len(call)
            seconds = [[run[0] for run in runs] for runs in (ours, theirs)]
            peaks = [max(run[1] for run in runs) for runs in (ours, theirs)]
            cells = [
                f"{spread(times, '.2f')} s, {peak:,.0f} MB"
                for times, peak in zip(seconds, peaks, strict=True)
            ]
            capture = f"{megabytes:,} MB{' of GTP-U' * tunnelled}"
            ratio = median(seconds[1]) / median(seconds[0])
            print(f"| {capture} | {' | '.join(cells)} | {ratio:.0f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
