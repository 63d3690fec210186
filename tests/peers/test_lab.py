"""Other phones at `mayday lab`, and `mayday check` on what real tools capture and print."""

import json
import time

import pytest
from rig import HERE, MAYDAY, hears, wait_until

K, OP = b"0123456789abcdef".hex(), b"fedcba9876543210".hex()
CAROL = ["--user", "sip:carol@lab.test", "--proxy", "sip:127.0.0.1", "--profile", "ims"]
BRIEF_CALL = ["call", "112", "--location", "geo:48.2,16.37", "--duration", "1"]


def check(rig, name, *options, status=1):
    """The attempts that `mayday check` finds in a file."""
    run = rig.start("check", MAYDAY, "check", name, "--json", *options)
    run.finish(status)
    return json.loads(run.out.read_text())["attempts"]


def fails(attempt):
    return {each["rule"]: each["line"] for each in attempt["findings"] if each["outcome"] == "fail"}


def assert_tshark_reads(rig, name):
    methods = rig.run("tshark", "-r", name, "-T", "fields", "-e", "sip.Method").split()
    assert {"REGISTER", "INVITE", "ACK", "BYE"} <= set(methods)
    assert rig.run("tshark", "-r", name, "-Y", "_ws.malformed || !sip") == ""


def assert_served_and_judged(rig, lab, user, log):
    """The live verdict on a plain phone is also that on the capture, and on the phone's own log."""
    lab.wait_for('"verdict"')
    lab.type("quit")
    lab.finish()
    [call], [live] = lab.events("call"), lab.events("verdict")
    assert call["caller"] == lab.events("registered")[0]["user"] == f"sip:{user}@lab.test"
    assert (call["service"], call["procedure"]) == ("urn:service:sos", "registered")
    assert live["status"] == 200 and "sip:112@lab.test" in fails(live)["request-uri"]
    assert [each["findings"] for each in check(rig, "lab.pcap")] == [live["findings"]]
    assert [fails(each) for each in check(rig, log)] == [fails(live)]


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_baresip_registers_and_reaches_the_answering_point(rig, transport):
    lab = rig.lab()
    outbound = f'outbound="sip:127.0.0.1;transport={transport}"'
    peer = rig.baresip(f"<sip:alice@lab.test>;auth_pass=mayday;{outbound}", "-s")
    lab.wait_for('"registered"')
    peer.type("/dial 112")
    lab.wait_for('"connected"')
    time.sleep(2.5)
    lab.type("hangup")
    assert_served_and_judged(rig, lab, "alice", "baresip.out")
    peer.stop()
    assert rig.baresip_hears(440)
    assert_tshark_reads(rig, "lab.pcap")


def test_linphonec_registers_and_reaches_the_answering_point(rig):
    lab = rig.lab("--subscriber", "lin:word-lin")
    peer = rig.linphonec("lab.test", "-d", "6", "-l", "lin.log")
    peer.type("call 112")
    lab.wait_for('"connected"')
    time.sleep(3)
    peer.type("terminate")
    lab.wait_for('"verdict"')
    peer.type("quit")
    peer.finish()
    assert_served_and_judged(rig, lab, "lin", "lin.log")
    assert hears(peer.heard, 440)


def sipp_calls(rig, credentials, transport="u1"):
    scenario = (HERE / "caller.xml").read_text().replace("CREDENTIALS", credentials)
    (rig.folder / "caller.xml").write_text(scenario)
    return rig.start(
        *["sipp", "sipp", "127.0.0.1:5060", "-sf", "caller.xml", "-i", "127.0.0.1", "-p", "5080"],
        *["-t", transport, "-m", "1", "-nostdin", "-trace_msg", "-message_file", "sipp.log"],
    )


@pytest.mark.parametrize("transport", ["u1", "t1"])
def test_sipp_registers_and_reaches_the_answering_point(rig, transport):
    lab = rig.lab("--subscriber", "carol:word")
    sipp_calls(rig, "password=word", transport).finish()
    assert_served_and_judged(rig, lab, "carol", "sipp.log")


@pytest.mark.parametrize("scenario", ["normal", "aka-bad-mac"])
def test_sipps_own_aka_confirms_ours(rig, scenario):
    lab = rig.lab("--isim", f"carol:k={K},op={OP}", "--scenario", scenario)
    sipp = sipp_calls(rig, f"aka_K=0x{K} aka_OP=0x{OP} aka_AMF=0x8000")
    if scenario == "normal":
        sipp.finish()
        assert "algorithm=AKAv1-MD5" in (rig.folder / "sipp.log").read_text()
        assert_served_and_judged(rig, lab, "carol", "sipp.log")
    else:
        sipp.wait_for("MAC != eXpectedMAC")
        assert not lab.events("registered")


def test_our_phone_uses_aka_and_agrees_on_tls(rig):
    lab = rig.lab("--isim", f"carol:k={K},op={OP},v2", "--certificate", "lab.pem")
    options = ["--sec-agree", "--ca-file", "lab.pem", "--pcap", "call.pcap"]
    phone = rig.mayday("carol", *BRIEF_CALL, *CAROL, *options, MAYDAY_AKA_K=K, MAYDAY_AKA_OP=OP)
    phone.finish()
    lab.stop()
    assert lab.events("registered")[0]["security"] == "tls"
    assert phone.events("connected")[0]["encrypted"]
    for name in ["lab.pcap", "call.pcap"]:
        assert_tshark_reads(rig, name)
        assert [each["procedure"] for each in check(rig, name, status=0)] == ["registered"]


@pytest.mark.parametrize(
    ("scenario", "procedures"),
    [
        ("380-emergency-registration", ["registered", "emergency-registered"]),
        ("registration-forbidden", ["anonymous"]),
    ],
)
def test_our_three_procedures_pass_in_every_capture(rig, scenario, procedures):
    lab = rig.lab("--subscriber", "carol:word", "--scenario", scenario)
    captures = {"ethernet.pcapng": ["-i", "lo"], "cooked.pcap": ["-i", "any", "-P"]}
    for name, options in captures.items():
        rig.start(name, "dumpcap", *options, "-w", name).wait_for("File: ")
    options = ["--pcap", "call.pcap"]
    rig.mayday("carol", *BRIEF_CALL, *CAROL, *options, MAYDAY_PASSWORD="word").finish()
    for name in captures:
        wait_until((lambda path=rig.folder / name: b"BYE sip" in path.read_bytes()), str)
    for program in rig.programs:
        program.stop()
    assert [each["procedure"] for each in lab.events("verdict")] == procedures
    for name in ["lab.pcap", "call.pcap", *captures]:
        attempts = check(rig, name, "--junit", "junit.xml", status=0)
        assert [each["procedure"] for each in attempts] == procedures, name
    suites = rig.run("xmllint", "--xpath", "count(//testsuite)", "junit.xml")
    assert int(suites) == len(procedures)
    assert_tshark_reads(rig, "lab.pcap")
    assert_tshark_reads(rig, "call.pcap")


def test_the_call_taker_types_asks_transfers_and_calls_back(rig):
    lab = rig.lab("--subscriber", "carol:word")
    call = ["call", "112", "--location", "geo:48.2,16.37", "--at", "0:text=fire\n"]
    phone = rig.mayday("carol", *call, *CAROL, MAYDAY_PASSWORD="word")
    lab.wait_for('"text":"fire"')
    lab.type("type Who?")
    wait_until(lambda: "Who?" in "".join(it["text"] for it in phone.events("text")), phone.output)
    lab.type("locate")
    lab.wait_for('"event":"location"')
    lab.type("transfer")
    lab.wait_for('"event":"connected"', 2)
    lab.wait_for('"event":"ended"')
    lab.type("hangup")
    phone.finish()
    later = rig.mayday("later", "answer", "--duration", "0", *CAROL, MAYDAY_PASSWORD="word")
    later.wait_for('"registered"')
    lab.type("callback")
    later.finish()
    assert "psap@lab.test" in later.events("incoming")[0]["from"]
    assert [fails(each) for each in lab.events("verdict")] == [{}, {}]


def test_a_taken_port_and_wrong_usage_are_named(rig):
    rig.lab()
    (rig.folder / "own.toml").write_text("[emergency]\ne-cscf = []\n")
    for arguments, status, words in [
        ("lab", 1, "cannot listen on 127.0.0.1:5060"),
        ("lab --scenario nowhere", 2, "380-undetected"),
        ("lab --scenario own.toml", 2, "line 2: unknown field `e-cscf`"),
        ("lab --listen 5060", 2, "as 127.0.0.1:5060"),
        ("lab --subscriber hunter2", 2, "NAME:PASSWORD"),
        ("lab --isim carol:k=hunter2", 2, "32 hexadecimal digits"),
        ("check missing.pcap", 2, "name a capture"),
        ("check own.toml --html ./own.toml", 2, "would overwrite the input"),
        ("check own.toml", 1, "no SIP message was found"),
    ]:
        run = rig.start("wrong", MAYDAY, *arguments.split())
        run.finish(status)
        assert words in run.output() and "hunter2" not in run.output(), arguments
