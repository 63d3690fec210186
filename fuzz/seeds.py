"""Writes the first inputs and a dictionary for each fuzz target under fuzz/corpus."""

import itertools
import os
import re
import struct
import subprocess
from collections.abc import Sequence
from pathlib import Path

HERE = Path(__file__).parent
KEY = "inline:" + "A" * 40
SDP = (
    "v=0\r\no=- 1 2 IN IP4 192.0.2.9\r\ns=-\r\nc=IN IP4 192.0.2.9\r\nt=0 0\r\n"
    "m=audio 4000 RTP/AVP 111 9 8 101\r\na=rtpmap:111 opus/48000/2\r\na=ptime:20\r\n"
    "a=rtpmap:101 telephone-event/8000\r\na=sendonly\r\na=rtcp:4001 IN IP6 ::1\r\na=rtcp-mux\r\n"
    f"a=crypto:1 AES_CM_128_HMAC_SHA1_80 {KEY}|2^31\r\n"
    "m=text 4002 RTP/AVP 100 98\r\na=rtpmap:98 t140/1000\r\na=rtpmap:100 red/1000\r\n"
    "a=fmtp:100 98/98/98\r\nm=video 0 RTP/AVP\r\n"
)
WEBRTC = (
    "v=0\r\no=- 1 2 IN IP4 192.0.2.9\r\nc=IN IP6 media.test\r\na=ice-lite\r\n"
    f"a=fingerprint:SHA-256 {':'.join(['AB'] * 32)}\r\nm=audio 9 UDP/TLS/RTP/SAVPF 8\r\n"
    "a=setup:actpass\r\na=tls-id:a\r\na=mid:0\r\na=ice-ufrag:u\r\na=ice-pwd:p\r\na=maxptime:10\r\n"
    "a=candidate:1 1 UDP 2130706431 192.0.2.9 4000 typ host\r\n"
    f"a=crypto:1 AES_CM_128_HMAC_SHA1_80 {KEY}|2^20|1:4;{KEY}|2:4\r\n"
)
CIRCLE = (
    '<s:Circle xmlns:s="http://www.opengis.net/pidflo/1.0" xmlns:g="http://www.opengis.net/gml" '
    'srsName="urn:ogc:def:crs:EPSG::4326"><g:pos>48.2 16.37</g:pos><s:radius>20</s:radius>'
    "</s:Circle>"
)
CIVIC = (
    '<civicAddress xmlns="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr">'
    "<country>AT</country><RD>A &amp; B</RD></civicAddress>"
)
PIDF = (
    '<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="pres:a@lab.test"><tuple id="a"><status>'
    '<geopriv xmlns="urn:ietf:params:xml:ns:pidf:geopriv10">'
    f"<location-info>{CIRCLE}{CIVIC}</location-info><method>GPS</method></geopriv></status>"
    "<timestamp>2026-01-01T00:00:00Z</timestamp></tuple></presence>"
)
HELD = (
    '<locationResponse xmlns="urn:ietf:params:xml:ns:geopriv:held">'
    '<locationUriSet expires="2030-01-01T00:00:00Z"><locationURI>https://lis.test/a</locationURI>'
    f"</locationUriSet>{PIDF}</locationResponse>"
)
LOST = (
    '<findServiceResponse xmlns="urn:ietf:params:xml:ns:lost1"><mapping expires="NO-CACHE">'
    "<uri>sip:psap.test</uri><serviceNumber>112</serviceNumber></mapping></findServiceResponse>"
)
ALTERNATIVE = (
    '<ims-3gpp version="1"><alternative-service><type>emergency</type><reason>R&#233;seau</reason>'
    "<action>emergency-registration</action></alternative-service></ims-3gpp>"
)
MULTIPART = (
    f"--b\r\nContent-Type: application/sdp\r\n\r\n{SDP}\r\n--b\r\n"
    "Content-Type: multipart/mixed;boundary=c\r\n\r\n--c\r\nContent-ID: <l@a>\r\n"
    f"Content-Type: application/pidf+xml\r\n\r\n{PIDF}\r\n--c--\r\n--b--\r\n"
)
DIALOG = (
    "Via: SIP/2.0/UDP [::1]:5062;branch=z9hG4bK1;rport;keep, SIP/2.0/TCP a.test\r\n"
    'f: "Anonymous" <sip:anonymous@anonymous.invalid>;tag=1\r\nTo:\r\n <urn:service:sos>\r\n'
    "Call-ID: 1\r\nCSeq: 1 INVITE\r\n"
)
INVITE = (
    f"INVITE urn:service:sos SIP/2.0\r\n{DIALOG}Contact: <sip:a@[::1];ob>\r\nMax-Forwards: 70\r\n"
    "Geolocation: <cid:l@a>\r\nContent-Type: multipart/mixed;boundary=b\r\n"
    f"Content-Length: {len(MULTIPART)}\r\n\r\n{MULTIPART}"
)
REFUSAL = (
    f"SIP/2.0 380 Other\r\n{DIALOG}c: application/3gpp-ims+xml\r\n"
    f"l: {len(ALTERNATIVE)}\r\n\r\n{ALTERNATIVE}"
)
HEADERS = [
    f"Contact: <sip:p@192.0.2.1>\nContent-Type: application/sdp\n\n{SDP}",
    f"Content-Type: application/sdp\n\n{WEBRTC}",
    "Session-Expires: 90;refresher=uac\nMin-SE: 90\nRequire: 100rel\nRSeq: 1\nRetry-After: 5",
    "Refer-To: <sip:b@ims.test?Replaces=in1%3Bto-tag%3Da>\nReplaces: in1;to-tag=a;from-tag=peer",
    'WWW-Authenticate: Digest realm="ims.test", nonce="n", qop="auth", algorithm=SHA-256',
    "Event: refer\nSubscription-State: active;expires=5\nc: message/sipfrag\n\nSIP/2.0 200 OK",
    "Content-Type: text/plain;charset=iso-8859-1\n\nHello",
    "Content-Type: application/dtmf-relay\n\nSignal=5\r\nDuration=100",
    (
        "P-Asserted-Identity: <sip:token@192.0.2.1:5070;lr;ob>\nContact: <urn:service:sos.fire>\n"
        f"Content-Type: application/3gpp-ims+xml\n\n{ALTERNATIVE}"
    ),
]
LAMPS = [
    (
        "Event: dialog\nSubscription-State: active;expires=9\n\n<dialog-info version='1' "
        "state='full'><dialog id='a' direction='recipient'><state>early</state></dialog>"
        "</dialog-info>"
    ),
    (
        "Event: presence\nSubscription-State: active\n\n<presence><tuple><status><basic>open"
        "</basic></status></tuple><person><activities><away/></activities></person></presence>"
    ),
]
PHONE_HEADERS = [
    'Contact: <sip:alice@192.0.2.8;sos>;+sip.instance="<urn:uuid:1>";reg-id=1;expires=9',
    "Security-Client: tls\nRequire: sec-agree\nProxy-Require: sec-agree\nSupported: gruu, path",
    "Event: reg\nExpires: 0\nP-Preferred-Identity: <tel:+12025550100>",
    f"Geolocation: <cid:l@a>\nContent-Type: multipart/mixed;boundary=b\n\n{MULTIPART}",
]


def captures(text: str) -> list[bytes]:
    """The message over UDP and over TCP, as pcap and as pcapng with raw IP."""
    data, files = text.encode(), []
    udp = struct.pack("!4H", 5060, 5060, 8 + len(data), 0)
    tcp = struct.pack("!HHIIBB3H", 5060, 5060, 1, 1, 0x50, 0x18, 9000, 0, 0)
    for protocol, segment in (17, udp + data), (6, tcp + data):
        packet = struct.pack("!BxHIBBHII", 0x45, 20 + len(segment), 0, 64, protocol, 0, 1, 2)
        packet += segment
        size, padded = len(packet), packet + bytes(-len(packet) % 4)
        pcap = struct.pack("<IHH8I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101, 0, 0, size, size)
        section = struct.pack("<3IHHqI", 0x0A0D0D0A, 28, 0x1A2B3C4D, 1, 0, -1, 28)
        interface = struct.pack("<IIHHII", 1, 20, 101, 0, 65535, 20)
        block = struct.pack("<7I", 6, 32 + len(padded), 0, 0, 0, size, size)
        files += [pcap + packet, section + interface + block + padded + block[4:8]]
    return files


def rtp(port: int, payload_type: int, payload: bytes) -> bytes:
    packets = [struct.pack("!BBHII", 0x80, payload_type, n, 160 * n, 7) + payload for n in range(4)]
    return b"\x0f" + b"".join(bytes([0x20 | port, len(packet)]) + packet for packet in packets)


def stun(kind: int, *attributes: tuple[int, bytes]) -> bytes:
    body = b"".join(
        struct.pack("!HH", name, len(value)) + value + bytes(-len(value) % 4)
        for name, value in attributes
    )
    return struct.pack("!HHI12x", kind, len(body), 0x2112A442) + body


def dtls(kind: int, body: bytes) -> bytes:
    """A record with one whole handshake message."""
    length = len(body).to_bytes(3, "big")
    message = bytes([kind]) + length + bytes(5) + length + body
    return struct.pack("!BH8xH", 22, 0xFEFD, len(message)) + message


def in_ip(segment: bytes, protocol: int) -> bytes:
    header = struct.pack("!BxHIBBH", 0x45, 20 + len(segment), 0, 64, protocol, 0)
    return header + bytes([192, 0, 2, 1, 192, 0, 2, 7]) + segment


def certificate(*options: str) -> bytes:
    command = ["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-keyout", os.devnull]
    command += ["-subj", "/CN=example.com", "-outform", "DER", *options]
    return subprocess.run(command, check=True, capture_output=True).stdout


def stories(texts: list[str]) -> list[bytes]:
    """Steps as src/story.rs reads them: a kind and two choices, then text."""
    sos, echo, wait, answer = b"\0\0\0", b"\0\1\0", b"\3\4\0", b"\4\0\0"
    transfer, call_back, hang_up, hold = b"\7\0\0", b"\7\1\0", b"\4\2\0", b"\4\3\0"
    plots = [[sos, wait, transfer, hang_up, call_back, answer], [echo, wait, hold, echo, b"\4\6\0"]]
    made = [[bytes([n, n, 41 * n % 255]), *plots[n // 8 % 2]] for n in range(48)]
    forged = [bytes([9, method, 0]) for method in (0, 4, 5, 6, 7)] + [b"\x09\0\1", b"\x09\x0b\1"]
    changed = [bytes([12, 2, 1]), bytes([12, 6, 16]), bytes([12, 5, 48]), bytes([12, 5, 56])]
    for n, (text, step) in enumerate(itertools.product(texts, forged + changed)):
        call, odd = (sos, echo)[n // 3 % 2], step + text.encode()
        middle = [call, wait, odd] if step in forged else [wait, odd, call]
        made.append([bytes([0, (0, 1, 4)[n % 3], n % 16]), *middle, answer, b"\4\4\0", wait])
    made.append([bytes(3), wait, b"\x08\2\5"])
    for text, earlier in itertools.product(LAMPS, (0, 2, 4, 6)):
        made.append([b"\0\1\0watch", b"\3\0\0", bytes([9, 7, earlier]) + text.encode(), wait])
    return [b"\xff".join(steps) for steps in made]


def ber(tag: int, *parts: bytes) -> bytes:
    content = b"".join(parts)
    return bytes([tag, 0x81, len(content)]) + content


def ldap(kind: int, content: bytes, controls: bytes = b"") -> bytes:
    return ber(0x30, ber(2, b"\1"), ber(kind, content), controls)


SYN = struct.pack("!HHIIBB3H", 1, 2, 1, 0, 0x50, 2, 9000, 0, 0)
NAMES = "subjectAltName=URI:sip:example.com,DNS:a.test,IP:::1"
ADDRESS = bytes([0, 1, 1, 2, 3, 4, 5, 6])
HELLO = b"\xfe\xfd" + bytes(33)
USE_SRTP = b"\x00\x09\x00\x0e\x00\x05\x00\x02\x00\x01\x00"
DATAGRAMS = [
    stun(0x0113, (0x09, b"\0\0\4\1"), (0x14, b"realm"), (0x15, b"nonce")),
    stun(0x0103, (0x16, ADDRESS), (0x0D, b"\0\0\2\x58"), (0x08, bytes(20))),
    stun(0x0017, (0x12, ADDRESS), (0x13, b"data")),
    stun(0x0101, (0x20, ADDRESS)),
    stun(0x0001, (0x06, b"ufrag:ufrag"), (0x24, bytes(4)), (0x802A, bytes(8)), (0x08, bytes(20))),
    dtls(1, HELLO + b"\0\0\2\xc0\x2b\1\0" + USE_SRTP),
    dtls(3, b"\xfe\xfd\1c"),
    dtls(2, HELLO + b"\xc0\x2b\0" + USE_SRTP),
]

SUCCESS = ber(10, b"\0") + ber(4) + ber(4)
PERSON = [ber(0x30, ber(4, name), ber(0x31, ber(4, b"555"))) for name in (b"cn", b"mobile")]
COOKIE = ber(0x30, ber(4, b"1.2.840.113556.1.4.319"), ber(4, ber(0x30, ber(2), ber(4, b"c"))))
PAGES = (
    ldap(0x64, ber(4) + ber(0x30, *PERSON))
    + ldap(0x65, SUCCESS, ber(0xA0, COOKIE))
    + ldap(0x65, SUCCESS)
)
CARDS = (
    "<multistatus><response><href>/a&amp;b</href><prop><addressbook/><address-data>BEGIN:VCARD\n"
    "FN:S&#252;d <![CDATA[<&>]]>\nTEL:555\nEND:VCARD</address-data></prop></response></multistatus>"
)
HEADSET = bytes.fromhex("050b 8502 7501 9502 0920 092f 8122 a4 0508 1917 2918 9122 b4")

SEEDS: dict[str, Sequence[str | bytes]] = {
    "message": [INVITE, REFUSAL],
    "uri": [
        "sips:a%23:b@[::1]:5061;gr=urn:uuid:1;lr?Replaces=a%3Bb",
        '"A \\" B" <tel:+1-555;phone-context=a.test>;tag=1',
        "SIP/2.0/UDP a.test:5060;received=::1;rport=1",
    ],
    "multipart": [MULTIPART],
    "sdp": [SDP, f"{SDP}\0{SDP}", f"{WEBRTC}\0{WEBRTC}"],
    "location": [PIDF, HELD, LOST, PIDF.encode("utf-16")],
    "alternative_service": [ALTERNATIVE],
    "media": [
        rtp(port, kind, b"\xe2\x04\xb0\x01\x62ab" * 8)
        for port in range(4)
        for kind in (8, 9, 98, 100, 101, 102, 103, 104, 111, 200)
    ],
    "transport": [
        bytes([choice])
        + b"".join(struct.pack("!H", len(each)) + each for each in DATAGRAMS[start:])
        for choice in range(6)
        for start in (0, 3, 5, 6)
    ]
    + ["\0turns:1:me@[::1]:5349?transport=tcp"],
    "esp": [
        bytes([choice, 1, len(inner) + 2]) + inner + bytes([0, protocol])
        for segment, kind in ((struct.pack("!4H", 1, 2, 9, 0) + b"x", 17), (SYN, 6))
        for choice, inner, protocol in ((10, segment, kind), (11, in_ip(segment, kind), 4))
    ],
    "dhcp": [
        b"\x78\x0c\x00\x04test\x00\x01a\xc0\x00\x34\x01\x03",
        b"\x00\x15\x00\x06\x04test\x00\x00\x16\x00\x10" + bytes(range(16)),
        "ADDRESS=192.0.2.7\nSIP=a.test 192.0.2.1\n",
        "lease {\nfixed-address 192.0.2.7;\noption unknown-120 1:c0:0:2:1;\n}",
    ],
    "certificate": [certificate(), certificate("-addext", NAMES)],
    "capture": [INVITE + REFUSAL, *captures(INVITE)],
    "contacts": [
        path.read_bytes() for path in (HERE.parent / "app/tests/fixtures").glob("*.[cv]*")
    ],
    "dial_string": [
        "+44 (0)20 7946 0000",
        "tel:１１２",
        "48°12'30\"N 16°22'E",
        "geo:48.2,16.3;u=5",
    ],
    "office": [
        b"\0" + PAGES,
        b"\1" + ldap(0x61, SUCCESS) + PAGES,
        "\2" + CARDS,
        bytes([3, len(HEADSET)]) + HEADSET + bytes([2, 1, 0, 0, 2, 2, 0, 0]),
    ],
    "phone": stories(HEADERS),
    "lab": stories([*HEADERS[:3], *PHONE_HEADERS]),
}

# The code whose keywords each target needs.
SOURCES: dict[str, list[str]] = {
    "message": ["sip-core/src/message"],
    "uri": ["sip-core/src/message"],
    "multipart": ["sip-core/src/message"],
    "sdp": ["sip-core/src/sdp"],
    "location": ["sip-core/src/location"],
    "alternative_service": ["sip-core/src/emergency"],
    "media": ["media/src/session"],
    "transport": ["media/src/ports"],
    "esp": ["sip-core/src/ipsec"],
    "dhcp": [],
    "certificate": ["sip-core/src/message"],
    "capture": ["lab/src/check", "sip-core/src/message"],
    "contacts": ["app/model/src/address_book"],
    "dial_string": ["sip-core/src/dial", "sip-core/src/location"],
    "office": ["app/shell/src/directory", "app/model/src/address_book"],
    "phone": ["sip-core/src/ua", "sip-core/src/auth", "sip-core/src/sdp"],
    "lab": ["lab/src/network", "sip-core/src/auth", "sip-core/src/sdp"],
}


def dictionary(folders: list[str]) -> str:
    """Short string literals: with no sanitizer, libFuzzer cannot see what text is compared with."""
    files = [file for folder in folders for file in (HERE.parent / folder).rglob("*.rs")]
    literal = re.compile(r'"[\w.:;=+/-]{2,48}"', re.ASCII)
    words = {word for file in files for word in literal.findall(file.read_text("utf-8"))}
    return "\n".join([*sorted(words), r'"\x0d\x0a"', ""])


for target, seeds in SEEDS.items():
    folder = HERE / "corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    folder.with_suffix(".dict").write_text(dictionary(SOURCES[target]))
    for number, seed in enumerate(seeds):
        (folder / f"seed-{number}").write_bytes(seed.encode() if isinstance(seed, str) else seed)
