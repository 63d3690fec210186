"""A local network: a veth whose far end is in a namespace of its own."""

from rig import Rig, wait_until

OWN, OWN_V6 = "198.18.0.1", "2001:db8:67::1"


class Lan:
    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        holder = rig.start("namespace", "unshare", "--net", "sh", "-c", "echo made; exec sleep 99")
        holder.wait_for("made")
        # Before a command, this runs it at the far end.
        self.far = ["nsenter", "--net", "--target", str(holder.process.pid)]
        rig.run("ip", "link", "add", "lan0", "type", "veth", "peer", "lan1", "netns", self.far[-1])
        for prefix, link, host in [([], "lan0", "1"), (self.far, "lan1", "2")]:
            for command in [
                # A random address would look like a virtual router's.
                f"link set {link} addrgenmode none address 00:1b:21:00:00:0{host}",
                f"address add {OWN[:-1]}{host}/24 dev {link}",
                f"address add {OWN_V6[:-1]}{host}/64 dev {link} nodad",
                f"address add fe80::{host}/64 dev {link} nodad",
                f"link set {link} up",
            ]:
                rig.run(*prefix, "ip", *command.split())

    def serve_dhcp(self, *options: str) -> None:
        ranges = ["--dhcp-range=198.18.0.0,static", "--dhcp-range=2001:db8:67::,static"]
        command = ["dnsmasq", "--no-daemon", "--port=0", "--leasefile-ro", *ranges, *options]
        self.rig.start("dhcp", *self.far, *command)
        listening = [*self.far, "ss", "-Hlnu", "sport = :547"]
        wait_until(lambda: self.rig.run(*listening), lambda: "no DHCP server")

    def serve_dns(self, *options: str) -> None:
        command = ["dnsmasq", "--no-daemon", "--no-resolv", "--no-hosts", "--local=/test/"]
        self.rig.start("dns", *command, *options)
        self.rig.wait_for_port(53)
