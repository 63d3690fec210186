"""Location from the network: dnsmasq's DHCP and NAPTR records, and lldpd as a switch."""

import json

from lan import OWN
from rig import MAYDAY, wait_until

ADDRESS = b"\x02AT\x03\x04Graz\x22\x04Ring\x13\x017\x1b\x013".hex(":")
# The example of RFC 6225, appendix C.
SYDNEY = bytes.fromhex("4BBC49360D492E6E2EC313C00021B341").hex(":")
DOMAIN = b"\x03lan\x04test\x00".hex(":")


def current(rig, settings="[location]\ndiscover = true\n"):
    (rig.folder / "settings.toml").write_text(settings)
    rig.env["MAYDAY_HOME"] = str(rig.folder)
    return json.loads(rig.run(MAYDAY, "place", "current", "--json"))


def test_dhcp_gives_a_location_only_if_asked_and_never_overrides_a_confirmed_place(rig, lan):
    lan.serve_dhcp(f"--dhcp-option=99,{ADDRESS}", f"--dhcp-option=144,{SYDNEY}")
    rig.start("off", MAYDAY, "place", "current", MAYDAY_HOME=str(rig.folder)).finish(1)
    assert "DHCPINFORM" not in (rig.folder / "dhcp.err").read_text()
    found = current(rig)
    assert (found["source"], found["name"]) == ("network", "DHCP")
    assert "Ring 7" in found["text"] and "33.8570" in found["text"]

    rig.run("ip", "route", "add", "default", "via", "198.18.0.2")
    # A place is tied only to a link of a known kind, which only this namespace's own /sys tells.
    place = ["unshare", "--mount", "sh", "-c", 'mount -t sysfs sysfs /sys; exec "$@"', "-"]
    place += [MAYDAY, "place", "--json"]
    added = rig.run(*place, "add", "Desk", "--civic", "street=Quay", "--civic", "country=AT")
    assert json.loads(added)["networks"] == ["gateway:001b21000002"]
    # One answer could come before DHCP's. This sees every change, up to and past DHCP's answer.
    answers = (rig.folder / "dhcp.err").read_text().count("DHCPACK")
    followed = rig.start("followed", *place, "current", "--follow")
    followed.wait_for("Quay")
    found = json.loads(rig.run(*place, "current"))
    wait_until(
        lambda: (rig.folder / "dhcp.err").read_text().count("DHCPACK") > answers, followed.output
    )
    followed.stop()
    seen = [found, *map(json.loads, followed.out.read_text().splitlines())]
    assert {(each["source"], each["name"]) for each in seen} == {("place", "Desk")}


def test_naptr_leads_to_the_held_server_and_the_lost_server_is_only_offered(rig, lan):
    lan.serve_dhcp(f"--dhcp-option=213,{DOMAIN}", f"--dhcp-option=137,{DOMAIN}")
    rig.lab("--listen", f"{OWN}:5060", "--http-port", "8080")
    lan.serve_dns(
        "--naptr-record=lan.test,10,10,,LIS:HELD,,lis.lan.test",
        f"--naptr-record=lis.lan.test,10,10,u,LIS:HELD,!.*!http://{OWN}:8080/held!",
        f"--naptr-record=lan.test,10,10,u,LoST:http,!.*!http://{OWN}:8080/lost!",
    )
    found = current(rig)
    assert (found["source"], found["name"]) == ("network", OWN) and "Laborgasse" in found["text"]
    assert (found["route"], found["offered_lost_url"]) == (None, f"http://{OWN}:8080/lost")


def test_a_switch_gives_the_address_by_lldp_med(rig, lan):
    lan.serve_dhcp()
    # Its socket is in /run, which must not be the machine's own.
    apart = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none /run; exec "$@"', "-"]
    own = rig.start("own", *apart, "lldpd", "-d", "-M", "3", "-I", "lan0")
    switch = rig.start("switch", *lan.far, *apart, "lldpd", "-d", "-M", "4", "-I", "lan1")
    for daemon in own, switch:
        daemon.wait_for("resume operations")
    beside = ["nsenter", "--mount", "--target"]
    location = "configure med location address country AT city Graz street Ring number 7 floor 3"
    rig.run(*beside, str(switch.process.pid), "lldpcli", *location.split())
    inside = [*beside, str(own.process.pid)]
    wait_until(
        lambda: "Graz" in rig.run(*inside, "lldpcli", "show", "neighbors", "details"), own.output
    )
    (rig.folder / "settings.toml").write_text("[location]\ndiscover = true\n")
    rig.env["MAYDAY_HOME"] = str(rig.folder)
    found = json.loads(rig.run(*inside, MAYDAY, "place", "current", "--json"))
    assert found["name"] == "LLDP-MED" and "Ring 7" in found["text"]
