"""ICE, DTLS and AVPF with Asterisk and baresip, from a phone on its default settings."""

import time

import asterisk
import pytest
from nat import SERVER, Call, silent_ones, talk
from rig import hears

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
