"""Calls with baresip and linphonec."""

import time

import pytest
from rig import hears

REGISTERED = '<sip:bare@peers.test>;auth_pass=word-bare;outbound="sip:127.0.0.1"'
DIRECT = "<sip:bare@127.0.0.1>;regint=0"


def start(rig, name):
    rig.kamailio()
    if name == "lin":
        return rig.linphonec()
    peer = rig.baresip(REGISTERED)
    peer.wait_for("200 OK")
    return peer


def peer_hears(rig, peer, name, hertz):
    peer.stop()
    return hears(peer.heard, hertz) if name == "lin" else rig.baresip_hears(hertz)


@pytest.mark.parametrize("name", ["bare", "lin"])
def test_we_call_press_a_key_and_hold(rig, name):
    peer = start(rig, name)
    script = ["--at", "2:keys=7", "--at", "3:hold", "--at", "4:resume", "--duration", "6"]
    phone = rig.subscriber("alice", "call", name, *script)
    phone.finish()
    assert [event["local"] for event in phone.events("hold")] == [True, False]
    assert hears(phone.heard, 440)
    peer.wait_for("Receiving tone 7" if name == "lin" else "received event: '7'")
    assert peer_hears(rig, peer, name, 700)


@pytest.mark.parametrize("name", ["bare", "lin"])
def test_they_call_press_a_key_hold_and_transfer_us(rig, name):
    peer = start(rig, name)
    commands = {
        "bare": ["/dial alice", "/sndcode 7", "/hold", "/resume", "/transfer sip:bob@peers.test"],
        "lin": ["call sip:alice@peers.test", "7", "pause", "resume", "transfer sip:bob@peers.test"],
    }[name]
    phone = rig.subscriber("alice", "answer")
    bob = rig.subscriber("bob", "answer", "--duration", "2", hertz=1000)
    signs = ['"connected"', '"dtmf"', '"remote":true', '"remote":false', '"transfer"']
    for command, sign in zip(commands, signs, strict=True):
        peer.type(command)
        phone.wait_for(sign)
        time.sleep(1.5)
    phone.finish()
    bob.finish()
    assert phone.events("dtmf")[0]["key"] == "7"
    assert hears(phone.heard, 440) and hears(phone.heard, 1000) and hears(bob.heard, 700)
    assert peer_hears(rig, peer, name, 700)


@pytest.mark.parametrize("name", ["bare", "lin"])
def test_we_transfer_them(rig, name):
    start(rig, name)
    bob = rig.subscriber("bob", "answer", "--duration", "2")
    phone = rig.subscriber("alice", "call", name, "--at", "1:transfer=bob")
    bob.finish()
    phone.finish()
    assert name in bob.events("incoming")[0]["from"]


@pytest.mark.parametrize("codec", ["opus", "g722", "pcma", "pcmu"])
def test_each_codec_is_heard_both_ways_over_srtp(rig, codec):
    peer = rig.baresip(f"{DIRECT};mediaenc=srtp-mand")
    options = ["--codecs", codec, "--srtp", "required", "--duration", "2"]
    phone = rig.mayday("alice", "call", "sip:bare@127.0.0.1:5090", *options)
    phone.finish()
    connected = phone.events("connected")[0]
    assert (connected["codec"], connected["encrypted"]) == (codec, True)
    assert hears(phone.heard, 440) and peer_hears(rig, peer, "bare", 700)


@pytest.mark.parametrize("profile", ["ims", "sip"])
def test_an_emergency_call_with_a_location_reaches_baresip(rig, profile):
    peer = rig.baresip("<sip:112@127.0.0.1>;regint=0")
    options = ["--proxy", "127.0.0.1:5090", "--profile", profile, "--location", "geo:48.2,16.37"]
    phone = rig.mayday("alice", "call", "112", *options, "--duration", "2")
    phone.finish()
    attempts = phone.events("attempt")
    assert attempts[0]["location"] and not attempts[-1]["location"]
    assert not phone.events("location")[-1]["sent"], "baresip reads no location"
    assert hears(phone.heard, 440) and peer_hears(rig, peer, "bare", 700)
