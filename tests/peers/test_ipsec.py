"""IPsec against the Linux kernel's ESP, in a user-mode guest, with tshark as the judge."""

import re
import subprocess
import sys
from pathlib import Path

import aka_vector
import pytest
from rig import HERE, MAYDAY, Rig, wait_until

HOST, GUEST, GUEST_V6 = "203.0.113.1", "203.0.113.2", "2001:db8:77::2"
KEYS = {"MAYDAY_AKA_K": aka_vector.K, "MAYDAY_AKA_OP": aka_vector.OP}
KAMAILIO_HAS = [
    "hmac-sha-1-96/aes-cbc",
    "hmac-sha-1-96/null",
    "hmac-md5-96/aes-cbc",
    "hmac-md5-96/null",
]
MODULES = """crc-ccitt ipv6 hmac cbc ctr gf128mul ghash-generic gcm sha512_generic jitterentropy_rng
drbg seqiv crypto_null authenc echainiv xfrm_algo xfrm_user esp4 esp6"""
INIT = f"""#!/bin/sh
export PATH=/usr/sbin:/usr/bin
mount -t proc proc /proc
mount -t tmpfs run /run
for module in $MODULE_FILES; do busybox insmod $module; done
ip link set lo up
ip link set vec0 up
ip address add {GUEST}/24 dev vec0
ip address add {GUEST_V6}/64 dev vec0 nodad
kamailio -DD -E -m 32 -f $FOLDER/kamailio.cfg -Y /run -w /run &
(until ss -Hlnu | grep -q :6103; do sleep 0.2; done; sleep 1; echo Kamailio is ready) &
exec /usr/bin/python3 -S -B {HERE}/kernel_pcscf.py
"""


@pytest.fixture(scope="module")
def guest(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("guest"))
    for command in [
        "tuntap add tap0 mode tap",
        f"address add {HOST}/24 dev tap0",
        "address add 2001:db8:77::1/64 dev tap0 nodad",
        "link set tap0 up",
    ]:
        rig.run("ip", *command.split())
    config = (HERE / "ims_pcscf.cfg").read_text().replace("ADDRESS", GUEST)
    config = config.replace("NONCE", aka_vector.NONCE).replace("CIPHER_KEY", aka_vector.CK)
    (rig.folder / "kamailio.cfg").write_text(config.replace("INTEGRITY_KEY", aka_vector.IK))
    files = {path.stem: str(path) for path in Path("/usr/lib/uml/modules").rglob("*.ko")}
    modules = " ".join(files[name] for name in MODULES.split() if name in files)
    init = rig.folder / "init"
    init.write_text(INIT.replace("$MODULE_FILES", modules).replace("$FOLDER", str(rig.folder)))
    init.chmod(0o755)
    # It ends by signalling its whole process group, so it gets one of its own.
    guest = rig.start(
        *["guest", "setsid", "linux.uml", "mem=512M", "rootfstype=hostfs", "root=/dev/root", "ro"],
        *["quiet", f"init={init}", f"uml_dir={rig.folder}", "vec0:transport=tap,ifname=tap0"],
        *["con=null", "con0=null,fd:1", "ssl=null"],
    )
    guest.wait_for("is ready", times=2)
    yield guest
    guest.stop()
    subprocess.run(["pkill", "-KILL", "-s", str(guest.process.pid)], check=False)
    rig.run("ip", "link", "delete", "tap0")


def phone(rig, name, target, proxy, *options, **env):
    account = ["--user", f"sip:{name}@ims.test", "--proxy", proxy, "--profile", "ims"]
    capture = ["--pcap", f"{name}.pcap", "--pcap-esp", f"{name}.keys"]
    return rig.mayday(name, "call", target, *account, *capture, *options, **(env or KEYS))


def read_by_tshark(rig, name):
    """The methods and statuses that tshark finds in ESP, having found every ICV good."""
    profile = rig.folder / f"{name}-wireshark"
    profile.mkdir()
    (profile / "esp_sa").write_bytes((rig.folder / f"{name}.keys").read_bytes())
    rows = rig.run(
        *["env", f"WIRESHARK_CONFIG_DIR={profile}", "tshark", "-r", f"{name}.pcap", "-Y", "esp"],
        *["-o", "esp.enable_encryption_decode:TRUE", "-o", "esp.enable_authentication_check:TRUE"],
        *["-T", "fields", "-e", "esp.icv_good", "-e", "sip.Method", "-e", "sip.Status-Code"],
    ).splitlines()
    assert rows and all(row.split("\t")[0] in ("1", "True") for row in rows), rows
    return {word for row in rows for word in row.split()[1:]}


@pytest.mark.parametrize("suite", KAMAILIO_HAS)
def test_kamailio_registers_the_phone_and_gets_a_protected_invite(rig, guest, suite):
    name = f"kam{KAMAILIO_HAS.index(suite)}"
    # The first has to be chosen from all that the phone offers by default.
    options = ["--ipsec"] + ["--ipsec-algorithms", suite] * (name != "kam0")
    caller = phone(rig, name, "200", f"sip:{GUEST}", *options)
    caller.finish(1)
    assert caller.events("registered")[0]["ipsec"] == suite, guest.output()
    assert caller.events("failed")[0]["status"] == 486
    assert re.search(rf"got INVITE from {name} on (udp|tcp) port 610", guest.output())
    assert {"REGISTER", "200", "INVITE", "486"} <= read_by_tshark(rig, name)


@pytest.mark.parametrize(
    ("name", "server", "encapsulation", "suite"),
    [
        ("gcm", GUEST, "esp", "aes-gcm"),
        ("udp", GUEST, "udp", "hmac-sha-1-96/aes-cbc"),
        ("udpgcm", GUEST, "udp", "aes-gcm"),
        ("ipv6", f"[{GUEST_V6}]", "esp", "hmac-md5-96/aes-cbc"),
    ],
)
def test_the_kernel_takes_our_esp_with_udp_tcp_and_fragments(
    rig, guest, name, server, encapsulation, suite
):
    options = [f"--ipsec={encapsulation}", "--ipsec-algorithms", suite, "--location", "geo:1,2"]
    caller = phone(rig, name, "112", f"sip:{server}:5062", *options)
    guest.wait_for(f"{name}: INVITE urn:service:sos, SIP/2.0 200")
    caller.finish()
    assert caller.events("attempt")[-1]["procedure"] == "registered"
    assert {"REGISTER", "INVITE", "ACK", "BYE"} <= read_by_tshark(rig, name)


def test_a_sim_in_a_reader_gives_the_identity_and_the_keys(rig, guest):
    rig.run("mkdir", "-p", "/run/pcscd")
    rig.run("mount", "-t", "tmpfs", "none", "/run/pcscd")
    rig.start("pcscd", "pcscd", "--foreground")
    wait_until(lambda: rig.run("ss", "-Hlnt", "sport = :35963"), lambda: "no virtual reader")
    card = rig.start("isim", sys.executable, "-B", str(HERE / "simulated_isim.py"))
    card.wait_for("powered")
    call = [
        "call",
        "112",
        "--sim",
        "--ipsec=esp",
        "--proxy",
        f"sip:{GUEST}:5062",
        "--profile",
        "ims",
    ]
    rig.mayday("no-pin", *call).finish(1)
    assert "tries left" not in card.output()

    caller = rig.mayday("card", *call, "--location", "geo:1,2", MAYDAY_SIM_PIN="1234")
    guest.wait_for("card: INVITE urn:service:sos, SIP/2.0 200")
    caller.finish()


def test_without_privilege_the_lab_call_goes_in_udp_and_plain_esp_says_what_it_needs(rig):
    unprivileged = [
        "setpriv",
        "--bounding-set=-net_raw,-net_admin",
        MAYDAY,
        "call",
        "--json",
        "--lab",
    ]
    unprivileged += ["--no-devices", "--duration", "0"]
    home = {"MAYDAY_HOME": str(rig.folder / "home")}
    capture = ["--pcap", "lab.pcap", "--pcap-esp", "lab.keys"]
    caller = rig.start("auto", *unprivileged, "112", "--ipsec", *capture, **home)
    caller.finish()
    assert caller.events("registered")[0]["encapsulation"] == "udp"
    assert {"REGISTER", "INVITE", "BYE"} <= read_by_tshark(rig, "lab")

    refused = rig.start("plain", *unprivileged, "echo", "--ipsec=esp", **home)
    refused.finish(1)
    assert "setcap cap_net_raw+ep" in refused.output()
