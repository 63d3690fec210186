"""A small P-CSCF whose ESP is the Linux kernel's. It runs inside the guest of test_ipsec.py.

It has what Kamailio's lacks: AES-GCM, ESP in UDP, and IPv6. It takes the phone's first offer,
answers one call, and hangs up over a connection of its own.
"""

import hashlib
import hmac
import re
import socket
import subprocess
import threading
import time

from aka_vector import CK, IK, NONCE, RES

PORT = 5062
UDP_ENCAP, UDP_ENCAP_ESPINUDP = 100, 2
Address = tuple[str, int]


def header(message: str, name: str) -> str:
    found = re.search(rf"^{name}: (.*)\r$", message, re.MULTILINE)
    return found[1] if found else ""


def response(request: str, status: str, extra: str = "", body: str = "") -> bytes:
    copied = "".join(f"{n}: {header(request, n)}\r\n" for n in ("From", "Call-ID", "CSeq"))
    via = header(request, "Via").replace(";rport", "")
    head = f"SIP/2.0 {status}\r\nVia: {via}\r\nTo: {header(request, 'To')};tag=k\r\n{copied}"
    return f"{head}{extra}Content-Length: {len(body)}\r\n\r\n{body}".encode()


def has_right_digest(request: str) -> bool:
    fields = dict(re.findall(r'(\w+)="?([^",]*)', header(request, "Authorization")))
    secret = hashlib.md5(f"{fields['username']}:ims.test:".encode() + bytes.fromhex(RES))
    target = hashlib.md5(f"REGISTER:{fields['uri']}".encode())
    parts = [secret.hexdigest(), NONCE, fields["nc"], fields["cnonce"], "auth", target.hexdigest()]
    return hmac.compare_digest(
        fields["response"], hashlib.md5(":".join(parts).encode()).hexdigest()
    )


def algorithms(offer: dict[str, str]) -> str:
    """As `ip xfrm` names them, with the keys of TS 33.203 annex I."""
    if offer["ealg"] == "aes-gcm":
        salt = hmac.digest(bytes.fromhex(CK + IK), b"\x59AES_GCM_SALT\x00\x0c", "sha256")[-4:]
        return f"aead rfc4106(gcm(aes)) 0x{CK}{salt.hex()} 128"
    mac = f"hmac(sha1) 0x{IK}00000000" if "sha" in offer["alg"] else f"hmac(md5) 0x{IK}"
    cipher = f"cbc(aes) 0x{CK}" if offer["ealg"] == "aes-cbc" else "ecb(cipher_null) "
    return f"auth-trunc {mac} 96 enc {cipher}"


def associate(offer: dict[str, str], source: Address, target: Address, spi: int, way: str) -> None:
    in_udp = offer["mod"] == "UDP-enc-tun"
    ends = f"src {source[0]} dst {target[0]}"
    template = f"{ends} proto esp spi {spi} reqid {spi} mode {'tunnel' if in_udp else 'transport'}"
    encapsulation = " encap espinudp 4500 4500 0.0.0.0" if in_udp else ""
    commands = [f"state add {template} replay-window 32 {algorithms(offer)}{encapsulation}"]
    for protocol in ("udp", "tcp"):
        selector = f"{ends} proto {protocol} sport {source[1]} dport {target[1]}"
        commands.append(f"policy add {selector} dir {way} tmpl {template}")
    for command in commands:
        subprocess.run(["ip", "xfrm", *command.split(" ")], check=True)


def bound(address: Address, kind: int) -> socket.socket:
    made = socket.socket(socket.AF_INET6 if ":" in address[0] else socket.AF_INET, kind)
    made.bind(address)
    return made


def read_message(connection: socket.socket) -> str:
    data = b""
    while not data.endswith(b"\r\n\r\n"):
        data += connection.recv(1)
    length = int(header(data.decode(), "Content-Length"))
    return (data + (connection.recv(length, socket.MSG_WAITALL) if length else b"")).decode()


def serve(own: str, phone: str, offer: dict[str, str], number: int, verify: str) -> None:
    client, server = (own, 5200 + number), (own, 6200 + number)
    phone_client, phone_server = (phone, int(offer["port-c"])), (phone, int(offer["port-s"]))
    associate(offer, phone_client, server, 5001 + 2 * number, "in")
    associate(offer, phone_server, client, 5000 + 2 * number, "in")
    associate(offer, server, phone_client, int(offer["spi-c"]), "out")
    associate(offer, client, phone_server, int(offer["spi-s"]), "out")
    inward, outward = bound(server, socket.SOCK_DGRAM), bound(client, socket.SOCK_DGRAM)
    listener = bound(server, socket.SOCK_STREAM)
    listener.listen()
    host = f"[{own}]" if ":" in own else own

    def take_call() -> None:
        register = inward.recv(9000).decode()
        assert header(register, "Security-Verify") == verify and has_right_digest(register)
        # Larger than the link's MTU, as the INVITE is.
        extra = f"Contact: {header(register, 'Contact')};expires=600\r\nSubject: {'x' * 3000}\r\n"
        outward.sendto(response(register, "200 OK", extra), phone_server)

        connection = listener.accept()[0]
        invite = read_message(connection)
        family = "IP6" if ":" in own else "IP4"
        sdp = f"v=0\r\no=- 1 1 IN {family} {own}\r\ns=-\r\nc=IN {family} {own}\r\nt=0 0\r\n"
        extra = f"Contact: <sip:{host}:{server[1]}>\r\nContent-Type: application/sdp\r\n"
        connection.sendall(response(invite, "200 OK", extra, f"{sdp}m=audio 9 RTP/AVP 8\r\n"))
        assert read_message(connection).startswith("ACK")

        back = bound(client, socket.SOCK_STREAM)
        back.connect(phone_server)
        back.sendall(
            f"BYE {header(invite, 'Contact').split('>')[0][1:]} SIP/2.0\r\n"
            f"Via: SIP/2.0/TCP {host}:{client[1]};branch=z9hG4bKbye\r\n"
            f"From: {header(invite, 'To')};tag=k\r\nTo: {header(invite, 'From')}\r\n"
            f"Call-ID: {header(invite, 'Call-ID')}\r\nCSeq: 1 BYE\r\n"
            "Content-Length: 0\r\n\r\n".encode()
        )
        user = header(register, "To").split("sip:")[1].split("@")[0]
        print(
            f"{user}: {invite.split(' SIP/')[0]}, {read_message(back).splitlines()[0]}", flush=True
        )
        time.sleep(60)

    threading.Thread(target=take_call).start()


def listen(own: str, first_number: int) -> None:
    unprotected = bound((own, PORT), socket.SOCK_DGRAM)
    challenges: dict[str, bytes] = {}
    while True:
        data, source = unprotected.recvfrom(9000)
        request = data.decode()
        if not request.startswith("REGISTER"):
            continue
        entry, number = (
            header(request, "Security-Client").split(",")[0],
            first_number + len(challenges),
        )
        if entry not in challenges:
            offer = dict(re.findall(r"([\w-]+)=([\w-]+)", entry))
            ours = f"spi-c={5000 + 2 * number};spi-s={5001 + 2 * number}"
            ours = f"{entry.split('spi-c')[0]}{ours};port-c={5200 + number};port-s={6200 + number}"
            serve(own, source[0], offer, number, ours)
            digest = f'Digest realm="ims.test", nonce="{NONCE}", algorithm=AKAv1-MD5, qop="auth"'
            extra = f"WWW-Authenticate: {digest}\r\nSecurity-Server: {ours}\r\n"
            challenges[entry] = response(request, "401 Unauthorized", extra)
        unprotected.sendto(challenges[entry], source)


if __name__ == "__main__":
    encapsulated = bound(("0.0.0.0", 4500), socket.SOCK_DGRAM)
    encapsulated.setsockopt(socket.IPPROTO_UDP, UDP_ENCAP, UDP_ENCAP_ESPINUDP)
    threading.Thread(target=listen, args=("2001:db8:77::2", 50)).start()
    print("The kernel's P-CSCF is ready", flush=True)
    listen("203.0.113.2", 0)
