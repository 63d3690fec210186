"""Emergency calls through Asterisk with ordinary dial plans, and SIPp behind its trunk."""

import re

import asterisk
import pytest
from rig import HERE, hears

LOCATION = ["--location", "geo:48.2,16.37;u=25", "--civic", "country=AT", "--civic", "A3=Wien"]
LOCATION += ["--civic", "RD=Harbour", "--civic", "HNO=12"]
TRUNK = """
[trunk]
type=aor
contact=sip:127.0.0.1:5080
[trunk]
type=endpoint
aors=trunk
allow=!all,alaw
direct_media=no
geoloc_outgoing_call_profile=relay
"""
GEOLOCATION = "[relay]\ntype=profile\nprofile_precedence=prefer_incoming\n"
RECORDING = "exten => _X.,1,{}\n same => n,Playtones(info)\n same => n,Wait({})\n same => n,{}\n"


def to_trunk(*numbers):
    return "".join(f"exten => {each},1,Dial(PJSIP/${{CONTEXT}}@trunk)\n" for each in numbers)


# For each dial plan: its extensions, the endpoint's settings, and the number that gets through.
PLANS = {
    "both": (to_trunk("112", "911"), [], "112"),
    "only911": (to_trunk("911"), [], "911"),
    "only9911": (to_trunk("9911"), [], "9911"),
    "early": (to_trunk("911") + RECORDING.format("Progress()", 1, "Hangup(1)"), [], "911"),
    "answers": (to_trunk("911") + RECORDING.format("Answer()", 3, "Hangup()"), [], "911"),
    "sdes": (to_trunk("112"), ["media_encryption=sdes"], "112"),
    "geo": (to_trunk("112"), ["geoloc_incoming_call_profile=relay"], "112"),
}


def dial_112(rig, plan, run, seconds=2):
    """With the plan's stored account, so that a second run knows what the first one met."""
    home = {"MAYDAY_HOME": str(rig.folder / plan), "MAYDAY_PASSWORD": f"word-{plan}"}
    return rig.mayday(f"{plan}-{run}", "call", "112", *LOCATION, "--duration", str(seconds), **home)


def store_account(rig, plan, profile):
    (rig.folder / plan).mkdir()
    lines = ["version = 1", '[emergency]\nhome_country = "AT"', '[[accounts]]\nname = "Desk"']
    lines += [f'user = "sip:{plan}@127.0.0.1"', f'profile = "{profile}"']
    lines += ['outside_line_prefix = "9"'] if plan == "only9911" else []
    (rig.folder / plan / "settings.toml").write_text("\n".join(lines))


@pytest.mark.parametrize("profile", ["sip", "ims"])
def test_112_reaches_the_trunk_through_every_dial_plan(rig, profile):
    asterisk.start(
        rig,
        "127.0.0.1:5060",
        pjsip=TRUNK + "".join(asterisk.endpoint(name, *plan[1]) for name, plan in PLANS.items()),
        extensions="".join(f"[{name}]\n{plan[0]}" for name, plan in PLANS.items()),
        geolocation=GEOLOCATION,
    )
    sipp = rig.start(
        *["sipp", "sipp", "-sf", str(HERE / "answering_point.xml"), "-i", "127.0.0.1"],
        *["-p", "5080", "-m", str(len(PLANS)), "-rtp_echo", "-nostdin"],
        *["-trace_msg", "-message_file", "sipp.log"],
    )
    rig.wait_for_port(5080)
    for plan in PLANS:
        store_account(rig, plan, profile)
    phones = {plan: dial_112(rig, plan, "first", 9 if plan == "answers" else 2) for plan in PLANS}

    # The recording takes the first call. The caller is told, and dials again.
    phones["answers"].finish()
    assert phones["answers"].events("ended")[0]["by"] == "remote"
    assert any("another phone" in each["message"] for each in phones["answers"].events("warning"))
    phones["answers"] = dial_112(rig, "answers", "second")

    for plan, phone in phones.items():
        phone.finish()
        *earlier, last = phone.events("attempt")
        assert last["request_uri"].startswith(f"sip:{PLANS[plan][2]}@"), phone.output()
        assert last["location"] and last["procedure"] == "registered", phone.output()
        assert hears(phone.heard, 700), plan
        assert phone.events("connected")[0]["encrypted"] == (plan == "sdes")
        if plan == "both":
            # Only the URN, which Asterisk ignores, may come before the digits.
            before = [each["request_uri"] for each in earlier if each["request_uri"][:4] != "sip:"]
            assert before == ["urn:service:sos"] * (profile == "ims"), phone.output()
    sipp.finish()

    arrived = (rig.folder / "sipp.log").read_text()
    assert set(re.findall(r"INVITE sip:(\w+)@", arrived)) == set(PLANS)
    (rig.folder / "pidf.xml").write_text(
        re.search(r"<presence.*?</presence>", arrived, re.DOTALL)[0]
    )
    for element, value in [("RD", "Harbour"), ("HNO", "12"), ("A3", "Wien")]:
        path = f"string(//*[local-name()='civicAddress']/*[local-name()='{element}'])"
        assert rig.run("xmllint", "--xpath", path, "pidf.xml").strip() == value
