"""The P-CSCF that dnsmasq names, from the far end of a veth, gets the emergency call."""

import pytest
from lan import OWN, OWN_V6
from rig import HERE


@pytest.mark.parametrize(
    ("option", "address"),
    [
        (f"120,{OWN}", OWN),
        ("120,gone.lan.test,pcscf.lan.test", OWN),
        (f"option6:22,[{OWN_V6}]", OWN_V6),
        ("option6:21,pcscf.lan.test", OWN),
    ],
)
def test_the_server_that_dhcp_names_gets_112(rig, lan, option, address):
    lan.serve_dhcp(f"--dhcp-option={option}")
    lan.serve_dns(
        f"--host-record=pcscf.lan.test,{OWN}",
    )
    sipp = rig.start(
        *["sipp", "sipp", "-sf", str(HERE / "answering_point.xml"), "-i", address, "-p", "5060"],
        *["-m", "1", "-nostdin", "-trace_msg", "-message_file", "sipp.log"],
    )
    rig.wait_for_port(5060)
    rig.mayday("phone", "call", "112", "--proxy", "dhcp", "--duration", "0").finish()
    sipp.finish()
    arrived = (rig.folder / "sipp.log").read_text()
    assert "INVITE sip:112@" in arrived and "dhcp.invalid" not in arrived


def test_with_no_account_dhcp_is_asked_only_if_the_user_has_allowed_it(rig, lan):
    lan.serve_dhcp(f"--dhcp-option=120,{OWN}")
    lab = rig.lab("--listen", f"{OWN}:5060")
    rig.mayday("phone", "call", "112", "--duration", "0").finish(1)
    assert "DHCPINFORM" not in (rig.folder / "dhcp.err").read_text()

    (rig.folder / "phone").mkdir(exist_ok=True)
    (rig.folder / "phone/settings.toml").write_text("[emergency]\nuse_network_proxy = true\n")
    rig.mayday("phone", "call", "echo", "--duration", "0").finish(1)
    rig.mayday("phone", "call", "112", "--duration", "0").finish()
    assert [call["procedure"] for call in lab.events("call")] == ["anonymous"]
