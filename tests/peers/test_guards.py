"""An emergency call among the guards that ban a phone, each in its stock configuration."""

import re
import socket
from pathlib import Path

import asterisk
import pytest
from lan import OWN
from rig import HERE, wait_until

SERVER = "198.18.0.2"
LOCATION = ["--civic", "country=US", "--civic", "RD=Harbour", "--civic", "HNO=12"]
LOCATION += ["--civic", "A3=Salem"]
# Inserted into Debian's kamailio.cfg where it would route to the PSTN. 112 is a desk, and the trunk
# is down for 3 s from the first call.
OFFICE = f"""
    if (is_method("INVITE")) {{
        if (!pv_proxy_authenticate("office", "word-$fU", "0")) {{
            proxy_challenge("office", "0");
            exit;
        }}
        if ($rU == "112") {{
            xlog("L_ALERT", "the desk rings\\n");
            sl_send_reply("180", "Ringing");
            exit;
        }}
        if ($rU == "911") {{
            $var(now) = ($TV(sn) mod 100000) * 1000 + $TV(un) / 1000;
            if ($sht(ipban=>outage) == $null) $sht(ipban=>outage) = $var(now);
            if ($var(now) >= $sht(ipban=>outage) && $var(now) < $sht(ipban=>outage) + 3000) {{
                sl_send_reply("503", "The trunk is down");
                exit;
            }}
            $du = "sip:{SERVER}:5080";
            route(RELAY);
        }}
    }}
"""


def start_kamailio(rig, lan):
    rig.run(*lan.far, "ip", "link", "set", "lo", "up")
    stock = Path("/etc/kamailio/kamailio.cfg").read_text()
    config = stock.replace("\troute(PSTN);", OFFICE)
    config = config.replace('loadmodule "pv.so"', 'loadmodule "pv.so"\nloadmodule "auth.so"')
    config = re.sub(r'(?m)^(loadmodule |modparam\()"(ctl|jsonrpcs)[".].*', "", config)
    (rig.folder / "kamailio.cfg").write_text(config)
    folders = ["-w", str(rig.folder), "-Y", str(rig.folder)]
    kamailio = rig.start(
        *["kamailio", *lan.far, "kamailio", "-DD", "-E", "-f", "kamailio.cfg", *folders],
        *["-A", "WITH_ANTIFLOOD", "-l", SERVER, "-n", "1", "-N", "1"],
    )
    wait_until(lambda: rig.run(*lan.far, "ss", "-Hlnt", "sport = :5060"), kamailio.output)
    return kamailio


def dial_911(rig, name, server, profile, password="word-anna"):
    """Each call is a process of its own, with the same folder for what it remembers."""
    account = ["--user", f"sip:anna@{server}", "--profile", profile]
    env = {"MAYDAY_HOME": str(rig.folder / "home"), "MAYDAY_PASSWORD": password}
    return rig.mayday(name, "call", "911", *account, *LOCATION, "--duration", "1", **env)


def send_anonymous_invites(source, server, count):
    """What a guard must ban, or it would prove nothing that it has spared Mayday."""
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind((source, 0))
        for number in range(count):
            lines = [
                f"INVITE sip:200@{server} SIP/2.0",
                f"Via: SIP/2.0/UDP {source}:{sender.getsockname()[1]};branch=z9hG4bKflood{number}",
                "From: <sip:anonymous@anonymous.invalid>;tag=1",
                f"To: <sip:200@{server}>\r\nCall-ID: {number}\r\nCSeq: 1 INVITE\r\nMax-Forwards: 9",
                f"Contact: <sip:anonymous@{source}>\r\nContent-Length: 0",
            ]
            sender.sendto("\r\n".join([*lines, "", ""]).encode(), (server, 5060))


@pytest.mark.parametrize("profile", ["sip", "ims"])
def test_911_outlasts_a_trunk_failure_behind_kamailios_flood_guard(rig, lan, profile):
    kamailio = start_kamailio(rig, lan)
    trunk = rig.start(
        *["sipp", *lan.far, "sipp", "-sf", str(HERE / "answering_point.xml"), "-i", SERVER],
        *["-p", "5080", "-m", "1", "-nostdin", "-trace_msg", "-message_file", "sipp.log"],
    )
    wait_until(lambda: rig.run(*lan.far, "ss", "-Hlnu", "sport = :5080"), trunk.output)
    phone = dial_911(rig, "phone", SERVER, profile)
    wait_until(
        lambda: phone.process.poll() is not None or "ALERT" in kamailio.output(), phone.output
    )
    assert "ALERT" not in kamailio.output(), kamailio.output()
    phone.finish()
    trunk.finish()

    attempts = phone.events("attempt")
    assert len(attempts) > 2 and all(each["location"] for each in attempts), phone.output()
    invite = (rig.folder / "sipp.log").read_text()
    assert "INVITE sip:911@" in invite and f"From: <sip:anna@{SERVER}>" in invite
    assert ">Harbour<" in invite and "m=text" in invite

    send_anonymous_invites(OWN, SERVER, 80)
    kamailio.wait_for("pike blocking")


def failures_for_fail2ban(rig):
    log, stock = "asterisk/messages", "/etc/fail2ban/filter.d/asterisk.conf"
    return len(rig.run("fail2ban-regex", "--out", "ip", log, stock).split())


@pytest.mark.parametrize("password", ["word-anna", "wrong"])
def test_three_presses_of_call_stay_below_fail2bans_limit(rig, password):
    jail = Path("/etc/fail2ban/jail.conf").read_text().split("\n[asterisk]\n")[1]
    limit = int(re.search(r"maxretry *= *(\d+)", jail)[1])
    asterisk.start(
        rig,
        "127.0.0.1:5060",
        pjsip=asterisk.endpoint("anna"),
        # Cause 21 is 403, which points to the identity and so invites the anonymous call.
        extensions="[anna]\nexten => _X.,1,Hangup(21)",
        logger="[logfiles]\nconsole=verbose\nmessages=notice,warning,error",
    )
    for press in range(3):
        phone = dial_911(rig, f"press{press}", "127.0.0.1", "sip", password)
        phone.finish(1)
        assert phone.events("attempt") and "another phone" in phone.output()
    failures = failures_for_fail2ban(rig)
    assert 0 < failures < limit, (rig.folder / "asterisk/messages").read_text()

    send_anonymous_invites("127.0.0.1", "127.0.0.1", limit)
    wait_until(lambda: failures_for_fail2ban(rig) >= failures + limit, lambda: "nothing is counted")
