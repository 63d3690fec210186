"""ICE, DTLS and AVPF with Asterisk and baresip, from a phone on its default settings."""

import re
import socket
import time

import asterisk
import pytest
from nat import SERVER, Call, silent_ones, talk
from rig import PATIENCE, hears

DTLS = ["media_encryption=dtls", "dtls_auto_generate_cert=yes", "dtls_verify=fingerprint"]
# For each kind of endpoint: its settings, and whether its calls are encrypted.
ENDPOINTS = {
    "ice": (["ice_support=yes"], False),
    "avpf": (["use_avpf=yes"], False),
    "sdes": (["media_encryption=sdes"], True),
    "dtls": ([*DTLS, "dtls_setup=actpass", "rtp_symmetric=yes"], True),
    "webrtc": (["webrtc=yes"], True),
}


def start_asterisk(internet):
    endpoints = dial_plan = ""
    for kind, (settings, _) in ENDPOINTS.items():
        for name in f"{kind}1", f"{kind}2":
            endpoints += asterisk.endpoint(name, *settings)
            dial_plan += f"[{name}]\nexten => {kind}2,1,Dial(PJSIP/{kind}2)\n"
            dial_plan += f"exten => 112,1,Dial(PJSIP/{kind}2)\n"
            dial_plan += "exten => 911,1,Progress()\n same => n,Wait(1)\n same => n,Goto(112,1)\n"
    files = {"pjsip": endpoints, "extensions": dial_plan}
    return asterisk.start(internet.rig, SERVER, prefix=internet.prefix, **files)


@pytest.mark.parametrize("number", [None, "112"])
def test_each_kind_of_asterisk_endpoint_calls_and_is_called_from_behind_a_nat(internet, number):
    start_asterisk(internet)
    home = internet.home("cone")
    calls = [Call(home, home, names=(f"{it}1", f"{it}2"), number=number) for it in ENDPOINTS]
    talk(calls)
    assert not silent_ones(calls)
    for call, (_, encrypted) in zip(calls, ENDPOINTS.values(), strict=True):
        assert call.callee.events("connected")[0]["encrypted"] == encrypted


def test_ice_alone_finds_asterisk_from_behind_a_symmetric_nat_and_survives_a_hold(internet):
    start_asterisk(internet)
    home = internet.home("symmetric")
    hold = ["--ice", "--at", "1:hold", "--at", "2:resume"]
    calls = [Call(home, home, names=(f"{it}1", f"{it}2"), ours=hold) for it in ("ice", "webrtc")]
    talk(calls, 5)
    assert not silent_ones(calls)


def test_a_webrtc_endpoint_is_heard_when_ice_has_finished_during_early_media(internet):
    start_asterisk(internet)
    home = internet.home("symmetric")
    calls = [Call(home, home, names=("webrtc1", "webrtc2"), ours=["--ice"], number="911")]
    talk(calls)
    assert not silent_ones(calls)


@pytest.mark.parametrize("we_call", [True, False])
@pytest.mark.parametrize(
    "media", ["medianat=ice", "mediaenc=dtls_srtp", "medianat=ice;mediaenc=dtls_srtp"]
)
def test_baresip_with_ice_and_dtls(internet, media, we_call):
    internet.kamailio()
    home = internet.home("cone")
    account = f"<sip:bare@{SERVER}>;auth_pass=word-bare;{media}"
    peer = internet.rig.baresip(account, address=SERVER, prefix=internet.prefix)
    peer.wait_for("200 OK")
    offer = ["--ice"] * ("ice" in media) + ["--srtp-keys", "dtls"] * ("dtls" in media)
    phone = home.phone("alice", *(["call", "bare", *offer] if we_call else ["answer"]), hertz=700)
    if not we_call:
        peer.type("/dial alice")
    phone.wait_for('"connected"')
    time.sleep(2.5)
    phone.stop()
    peer.stop()
    assert phone.events("connected")[0]["encrypted"] == ("dtls" in media)
    assert phone.events("ended")[0]["ice"] == ("ice" in media)
    assert hears(phone.heard, 440) and internet.rig.baresip_hears(700)


@pytest.mark.parametrize(("host", "found"), [("localhost", True), ("nowhere.test", False)])
def test_a_host_name_in_the_answer_gets_our_sound_or_fails_the_call(rig, host, found):
    with socket.socket(type=socket.SOCK_DGRAM) as sip, socket.socket(type=socket.SOCK_DGRAM) as rtp:
        for each, port in (sip, 5060), (rtp, 4000):
            each.bind(("127.0.0.1", port))
            each.settimeout(PATIENCE)
        phone = rig.mayday("alice", "call", "200", "--proxy", "127.0.0.1")
        invite, source = sip.recvfrom(65536)
        copied = re.findall(r"^(?:Via|From|Call-ID|CSeq): .*\n", invite.decode(), re.MULTILINE)
        answer = f"SIP/2.0 200 OK\r\n{''.join(copied)}To: <sip:200@b>;tag=b\r\n"
        answer += "Contact: <sip:127.0.0.1>\r\nContent-Type: application/sdp\r\n\r\n"
        answer += f"v=0\r\nc=IN IP4 {host}\r\nm=audio 4000 RTP/AVP 8\r\na=maxptime:10\r\n"
        sip.sendto(answer.encode(), source)
        if found:
            header, ten_milliseconds = 12, 80
            assert len(rtp.recv(2000)) == header + ten_milliseconds
        else:
            phone.wait_for("address for sound was not found")
