"""The P-CSCF that dnsmasq names, from the far end of a veth, gets the emergency call."""

import pytest
from rig import HERE, wait_until

OWN, OWN_V6 = "198.18.0.1", "2001:db8:67::1"


@pytest.fixture
def dnsmasq(rig):
    """Starts dnsmasq in a namespace of its own, with these DHCP options."""
    holder = rig.start("namespace", "unshare", "--net", "sh", "-c", "echo made; exec sleep 99")
    holder.wait_for("made")
    far = ["nsenter", "--net", "--target", str(holder.process.pid)]
    rig.run("ip", "link", "add", "lan0", "type", "veth", "peer", "lan1", "netns", far[-1])
    for prefix, link, host in [([], "lan0", "1"), (far, "lan1", "2")]:
        for command in [
            f"link set {link} addrgenmode none",
            f"address add {OWN[:-1]}{host}/24 dev {link}",
            f"address add {OWN_V6[:-1]}{host}/64 dev {link} nodad",
            f"address add fe80::{host}/64 dev {link} nodad",
            f"link set {link} up",
        ]:
            rig.run(*prefix, "ip", *command.split())

    def start(*options):
        ranges = ["--dhcp-range=198.18.0.0,static", "--dhcp-range=2001:db8:67::,static"]
        command = ["dnsmasq", "--no-daemon", "--port=0", "--leasefile-ro", *ranges, *options]
        rig.start("dhcp", *far, *command)
        wait_until(lambda: rig.run(*far, "ss", "-Hlnu", "sport = :547"), lambda: "no DHCP server")

    yield start
    rig.run("ip", "link", "delete", "lan0")


@pytest.mark.parametrize(
    ("option", "address"),
    [
        (f"120,{OWN}", OWN),
        ("120,gone.lan.test,pcscf.lan.test", OWN),
        (f"option6:22,[{OWN_V6}]", OWN_V6),
        ("option6:21,pcscf.lan.test", OWN),
    ],
)
def test_the_server_that_dhcp_names_gets_112(rig, dnsmasq, option, address):
    dnsmasq(f"--dhcp-option={option}")
    rig.start(
        *["dns", "dnsmasq", "--no-daemon", "--no-resolv", "--no-hosts", "--local=/test/"],
        f"--host-record=pcscf.lan.test,{OWN}",
    )
    rig.wait_for_port(53)
    sipp = rig.start(
        *["sipp", "sipp", "-sf", str(HERE / "answering_point.xml"), "-i", address, "-p", "5060"],
        *["-m", "1", "-nostdin", "-trace_msg", "-message_file", "sipp.log"],
    )
    rig.wait_for_port(5060)
    rig.mayday("phone", "call", "112", "--proxy", "dhcp", "--duration", "0").finish()
    sipp.finish()
    arrived = (rig.folder / "sipp.log").read_text()
    assert "INVITE sip:112@" in arrived and "dhcp.invalid" not in arrived


def test_with_no_account_dhcp_is_asked_only_if_the_user_has_allowed_it(rig, dnsmasq):
    dnsmasq(f"--dhcp-option=120,{OWN}")
    lab = rig.lab("--listen", f"{OWN}:5060")
    rig.mayday("phone", "call", "112", "--duration", "0").finish(1)
    assert "DHCPINFORM" not in (rig.folder / "dhcp.err").read_text()

    (rig.folder / "phone").mkdir(exist_ok=True)
    (rig.folder / "phone/settings.toml").write_text("[emergency]\nuse_network_proxy = true\n")
    rig.mayday("phone", "call", "echo", "--duration", "0").finish(1)
    rig.mayday("phone", "call", "112", "--duration", "0").finish()
    assert [call["procedure"] for call in lab.events("call")] == ["anonymous"]
