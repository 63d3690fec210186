"""Registration and calls through Kamailio, with SIPp as the answering point."""

import re
import warnings

import pytest
from rig import HERE, MAYDAY, hears, tone_blocks, wait_until

SCHEMA = HERE.parents[2] / "shared/data/schemas/pidf-lo.xsd"
PROXIES = {
    "udp": "sip:127.0.0.1",
    "tcp": "sip:127.0.0.1;transport=tcp",
    "tls": "sips:127.0.0.1",
    "udp6": "sip:[::1]",
}


@pytest.mark.parametrize("profile", ["ims", "sip"])
def test_an_emergency_call_reaches_the_answering_point_with_a_valid_location(rig, profile):
    rig.kamailio()
    sipp = rig.answering_point()
    phone = rig.subscriber(
        *["alice", "call", "112", "--profile", profile, "--duration", "2", "--pcap", "call.pcap"],
        *["--location", "geo:48.2,16.37;u=25", "--civic", 'NAM=Müller & Söhne <"Hof">'],
        *["--civic", "HNO=12", "--civic", "country=AT", "--civic", "RD=Harbour"],
    )
    phone.finish()
    sipp.finish()
    arrived = (rig.folder / "sipp.log").read_text()
    assert ("INVITE urn:service:sos " if profile == "ims" else "INVITE sip:112@") in arrived
    (rig.folder / "pidf.xml").write_text(re.search(r"<\?xml.*?</presence>", arrived, re.DOTALL)[0])
    if SCHEMA.parents[1].exists():
        rig.run("xmllint", "--noout", "--nonet", "--schema", str(SCHEMA), "pidf.xml")
    else:
        warnings.warn(
            "no ../shared/data, so no schema was applied; see CONTRIBUTING.md", stacklevel=1
        )
    name = rig.run("xmllint", "--xpath", "string(//*[local-name()='NAM'])", "pidf.xml")
    assert name.strip() == 'Müller & Söhne <"Hof">'
    assert hears(phone.heard, 700)

    methods = rig.run("tshark", "-r", "call.pcap", "-T", "fields", "-e", "sip.Method").split()
    assert {"REGISTER", "INVITE", "ACK", "BYE"} <= set(methods)
    assert rig.run("tshark", "-r", "call.pcap", "-Y", "_ws.malformed || !sip") == ""


@pytest.mark.parametrize("transport", PROXIES)
def test_two_phones_talk_hold_press_keys_and_type(rig, transport):
    rig.kamailio()
    proxy = PROXIES[transport]
    bob = rig.subscriber("bob", "answer", "--at", "4.5:text=Grüße", proxy=proxy, hertz=440)
    steps = ["1:keys=1#", "2:hold", "3:resume", "3.5:add-text"]
    script = [word for step in steps for word in ("--at", step)]
    alice = rig.subscriber("alice", "call", "bob", "--duration", "6", *script, proxy=proxy)
    alice.finish()
    bob.finish()
    assert alice.events("registered")[0]["transport"] == transport[:3]
    assert alice.events("connected")[0]["encrypted"] == (transport == "tls")
    assert hears(alice.heard, 440)
    assert any(tone_blocks(bob.heard, 700)[:20]) and any(tone_blocks(bob.heard, 700)[-20:])
    assert [event["key"] for event in bob.events("dtmf")] == ["1", "#"]
    assert [event["remote"] for event in bob.events("hold")] == [True, False]
    assert "".join(event["text"] for event in alice.events("text")) == "Grüße"


def test_a_wrong_password_is_told_in_plain_words(rig):
    rig.kamailio()
    account = ["--user", "alice@peers.test", "--proxy", "127.0.0.1"]
    phone = rig.mayday("alice", "call", "bob", *account, MAYDAY_PASSWORD="wrong")
    phone.finish(1)
    assert phone.events("failed")[0]["reason"] == "Wrong password"


def test_a_bad_certificate_stops_an_ordinary_call_but_not_an_emergency(rig):
    rig.kamailio()
    rig.answering_point()
    account = ["--user", "alice@peers.test", "--proxy", "sips:127.0.0.1", "--duration", "0"]
    ordinary = rig.mayday("ordinary", "call", "bob", *account, MAYDAY_PASSWORD="word-alice")
    ordinary.finish(1)
    assert "certificate" in ordinary.events("failed")[0]["reason"]
    emergency = rig.mayday("emergency", "call", "112", *account, MAYDAY_PASSWORD="word-alice")
    emergency.finish()
    assert emergency.events("downgraded")[0]["without"] == "tls"


def test_naptr_and_srv_lead_to_the_server_past_a_dead_target(rig):
    rig.kamailio()
    rig.start(
        *["dns", "dnsmasq", "--no-daemon", "--no-resolv", "--no-hosts", "--local=/test/"],
        "--naptr-record=peers.test,20,1,s,SIP+D2U,,_sip._udp.peers.test",
        "--naptr-record=peers.test,10,1,s,SIPS+D2T,,secure.peers.test",
        "--srv-host=secure.peers.test,a.peers.test,5999,1",
        "--srv-host=secure.peers.test,b.peers.test,5061,2",
        "--host-record=a.peers.test,b.peers.test,127.0.0.1",
    )
    rig.wait_for_port(53)
    assert rig.subscriber("bob", "answer", proxy="").events("registered")[0]["transport"] == "tls"


def test_a_password_saved_in_the_keyring_registers_after_a_restart(rig):
    rig.kamailio()
    rig.env["DBUS_SESSION_BUS_ADDRESS"] = bus = f"unix:path={rig.folder}/bus"
    rig.env["MAYDAY_HOME"] = str(rig.folder / "bob")
    rig.start("bus", "dbus-daemon", "--session", f"--address={bus}", "--print-address").wait_for(
        "unix"
    )
    unlock = "printf unlock | exec gnome-keyring-daemon --foreground --unlock --components=secrets"
    rig.start("keyring", "bash", "-c", unlock)
    names = ["dbus-send", "--session", "--print-reply", "--dest=org.freedesktop.DBus", "/"]
    wait_until(lambda: "secrets" in rig.run(*names, "org.freedesktop.DBus.ListNames"), str)
    add = ["account", "add", "Desk", "--user", "bob@peers.test", "--proxy", "127.0.0.1"]
    rig.start("add", MAYDAY, *add, MAYDAY_PASSWORD="word-bob").finish()

    contacts = []
    for run in ("first", "second"):
        phone = rig.mayday(run, "answer", "--pcap", "r.pcap", MAYDAY_HOME=rig.env["MAYDAY_HOME"])
        phone.wait_for('"registered"')
        phone.stop()
        contacts += re.findall(rb"urn:uuid:[0-9a-f-]{36}", (rig.folder / "r.pcap").read_bytes())
    assert len(set(contacts)) == 1, "the instance ID must survive a restart"


def test_answer_ends_with_a_call_that_never_named_a_codec(rig):
    rig.kamailio()
    phone = rig.subscriber("alice", "answer", "--listen", "127.0.0.1:5062")
    rig.start(
        *["sipp", "sipp", "127.0.0.1:5062", "-sf", str(HERE / "hasty_caller.xml")],
        *["-i", "127.0.0.1", "-p", "5080", "-m", "1", "-nostdin"],
    ).finish()
    phone.finish()
    assert phone.events("ended")[0]["by"] == "remote"
