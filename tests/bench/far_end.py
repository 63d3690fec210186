"""A SIP peer on loopback that answers every call, and returns its RTP after a fixed hold, or speaks."""

import heapq
import random
import re
import select
import socket
import struct
import threading
import time
from dataclasses import dataclass
from typing import Self

HOST = "127.0.0.1"
STALL_INTERVAL = 3.0


@dataclass(frozen=True)
class Network:
    """`loss` comes in runs of `burst` packets, and a `stall` every three seconds."""

    loss: float = 0.0
    burst: int = 1
    jitter: float = 0.0
    stall: float = 0.0
    seed: int = 0


def bound() -> socket.socket:
    made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    made.bind((HOST, 0))
    return made


def header(message: str, name: str) -> str:
    found = re.search(rf"^{name}: *(.*?)\r$", message, re.MULTILINE)
    assert found, f"no {name} in {message}"
    return found[1]


class FarEnd:
    """It takes no redundancy, and sends no RTCP.

    With no `hold` it returns nothing. With `hang_up_after` it ends each call that long after the ACK.
    """

    def __init__(
        self,
        hold: float | None,
        network: Network,
        hang_up_after: float | None = None,
        g711: bool = False,
    ) -> None:
        self.hold, self.network, self.hang_up_after, self.g711 = hold, network, hang_up_after, g711
        self.to_lose, self.payload_type, self.phone = 0, 0, (HOST, 0)
        self.payloads: list[tuple[float, bytes]] = []
        self.random = random.Random(network.seed)
        self.sip, self.rtp = bound(), bound()
        self.address = f"{HOST}:{self.sip.getsockname()[1]}"
        self.invited_at = 0.0
        self.invited, self.heard = threading.Event(), threading.Event()
        self.due: list[tuple[float, bool, bytes, tuple[str, int]]] = []
        self.running = True
        self.thread = threading.Thread(target=self.serve)

    def __enter__(self) -> Self:
        self.thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.running = False
        self.thread.join()
        self.sip.close()
        self.rtp.close()

    def serve(self) -> None:
        while self.running:
            wait = min(0.05, self.due[0][0] - time.monotonic()) if self.due else 0.05
            for ready in select.select([self.sip, self.rtp], [], [], max(wait, 0))[0]:
                data, source = ready.recvfrom(65535)
                (self.on_sip if ready is self.sip else self.on_rtp)(data, source)
            while self.due and self.due[0][0] <= time.monotonic():
                _, is_sip, data, to = heapq.heappop(self.due)
                (self.sip if is_sip else self.rtp).sendto(data, to)

    def on_rtp(self, packet: bytes, source: tuple[str, int]) -> None:
        is_rtp = len(packet) > 12 and packet[0] >> 6 == 2 and not 192 <= packet[1] < 224
        if not is_rtp:
            return
        self.phone = source
        self.heard.set()
        if self.hold is None:
            self.payloads.append((time.monotonic(), packet[12:]))
        elif not self.loses_next():
            at = time.monotonic() + self.hold + self.random.uniform(0, self.network.jitter)
            at += max(0.0, self.network.stall - at % STALL_INTERVAL)
            # Under another SSRC, or the phone would take it for a loop.
            heapq.heappush(self.due, (at, False, packet[:8] + b"far!" + packet[12:], source))

    def loses_next(self) -> bool:
        loss, burst = self.network.loss, self.network.burst
        if not self.to_lose and self.random.random() < loss / (burst - (burst - 1) * loss):
            self.to_lose = burst
        loses = self.to_lose > 0
        self.to_lose -= loses
        return loses

    def speak(self, payloads: list[bytes], start: float) -> None:
        """Sends 20 ms of Opus at a time. Only one that returns nothing can speak."""
        assert self.hold is None
        headers = (
            struct.pack(">BBHI4s", 0x80, self.payload_type, n, 960 * n, b"far!")
            for n in range(len(payloads))
        )
        self.due = [
            (start + n / 50, False, head + payload, self.phone)
            for n, (head, payload) in enumerate(zip(headers, payloads, strict=True))
        ]

    def on_sip(self, data: bytes, source: tuple[str, int]) -> None:
        message = data.decode(errors="replace")
        if message.startswith("INVITE"):
            self.invited_at = time.monotonic()
            self.invited.set()
            self.accept(message, source, self.answer_to(message))
        elif message.startswith("BYE"):
            self.accept(message, source, "")
        elif message.startswith("ACK") and self.hang_up_after is not None:
            call = header(message, "Call-ID")
            bye = (
                f"BYE sip:phone@{HOST}:{source[1]} SIP/2.0\r\n"
                f"Via: SIP/2.0/UDP {self.address};branch=z9hG4bK{self.random.getrandbits(64)}\r\n"
                f"From: {header(message, 'To')}\r\nTo: {header(message, 'From')}\r\n"
                f"Call-ID: {call}\r\nCSeq: 1 BYE\r\nMax-Forwards: 70\r\nContent-Length: 0\r\n\r\n"
            )
            at = time.monotonic() + self.hang_up_after
            heapq.heappush(self.due, (at, True, bye.encode(), source))

    def answer_to(self, invite: str) -> str:
        opus = re.search(r"a=rtpmap:(\d+) opus/", invite, re.IGNORECASE)
        assert opus, f"no Opus in {invite}"
        number = self.payload_type = 8 if self.g711 else int(opus[1])
        codec = "PCMA/8000" if self.g711 else f"opus/48000/2\r\na=fmtp:{number} useinbandfec=1"
        return (
            f"v=0\r\no=- 1 1 IN IP4 {HOST}\r\ns=-\r\nc=IN IP4 {HOST}\r\nt=0 0\r\n"
            f"m=audio {self.rtp.getsockname()[1]} RTP/AVP {number}\r\n"
            f"a=rtpmap:{number} {codec}\r\n"
        )

    def accept(self, request: str, source: tuple[str, int], body: str) -> None:
        names = ("Via", "From", "Call-ID", "CSeq")
        to = header(request, "To")
        lines = [
            "SIP/2.0 200 OK",
            *(f"{name}: {header(request, name)}" for name in names),
            f"To: {to}" if "tag=" in to else f"To: {to};tag=far",
            f"Contact: <sip:far@{self.address}>",
            *(["Content-Type: application/sdp"] if body else []),
            f"Content-Length: {len(body)}",
        ]
        self.sip.sendto(("\r\n".join(lines) + f"\r\n\r\n{body}").encode(), source)
