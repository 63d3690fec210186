"""A small internet in network namespaces: servers here, and homes behind routers that do NAT."""

import itertools
import time
from collections.abc import Sequence

from rig import HERE, MAYDAY, Program, Rig, tone_blocks, wait_until, write_tone

SERVER = "203.0.113.1"
TURN_PASSWORD = "word-turn"
MASQUERADE = {"cone": "masquerade", "symmetric": "masquerade fully-random"}


class Namespace:
    """A network stack that lasts as long as the test."""

    def __init__(self, rig: Rig, name: str) -> None:
        holder = rig.start(name, "unshare", "--net", "sh", "-c", "echo ready; exec cat")
        holder.wait_for("ready")
        self.rig, self.pid = rig, holder.process.pid
        self.prefix = ["nsenter", f"--net=/proc/{self.pid}/ns/net"]
        self.run("ip link set lo up")

    def run(self, *commands: str) -> None:
        self.rig.run(*self.prefix, "sh", "-ec", "; ".join(commands))

    def nft(self, *commands: str) -> None:
        self.rig.run(*self.prefix, "nft", "; ".join(commands))

    def phone(
        self, name: str, *arguments: str, hertz: int, transport: str = "udp", **env: str
    ) -> Program:
        """A subscriber who gives an address and a password, once registered."""
        rig = self.rig
        files = ["--no-devices", "--play", write_tone(rig.folder / f"{name}-tone.wav", hertz)]
        account = ["--user", f"sip:{name}@{SERVER};transport={transport}"]
        phone = rig.start(
            name,
            *[*self.prefix, MAYDAY, *arguments, *account, *files],
            *["--json", "--record", f"{name}.wav"],
            **{"MAYDAY_TURN_PASSWORD": TURN_PASSWORD, "MAYDAY_PASSWORD": f"word-{name}"} | env,
            MAYDAY_HOME=str(rig.folder / name),
        )
        phone.wait_for('"registered"')
        return phone


class Home(Namespace):
    """A computer at 10.NUMBER.0.2, behind a router at 203.0.113.1NUMBER."""

    def __init__(self, internet: "Internet", number: int, nat: str) -> None:
        super().__init__(internet.rig, f"home{number}")
        self.number, self.router = number, Namespace(internet.rig, f"router{number}")
        outer = f"wan{number}"
        internet.run(f"ip link add {outer} type veth peer name wan netns {self.router.pid}")
        internet.run(f"ip link set {outer} master internet up")
        self.router.run(f"ip link add lan type veth peer name lan netns {self.pid}")
        self.router.run(f"ip address add 203.0.113.1{number}/24 dev wan", "ip link set wan up")
        self.router.run(f"ip address add 10.{number}.0.1/24 dev lan", "ip link set lan up")
        self.router.run("sysctl -qw net.ipv4.ip_forward=1")
        # A router that answered strangers would keep their ports, and give ours others.
        self.router.nft(
            "add table ip home",
            "add chain ip home out { type nat hook postrouting priority 100; }",
            f"add rule ip home out oifname wan {MASQUERADE[nat]}",
            "add chain ip home in { type filter hook input priority 0; policy drop; }",
            "add chain ip home through { type filter hook forward priority 0; }",
        )
        self.join(2)

    def join(self, host: int) -> None:
        """Gives the computer this address, in place of any other."""
        self.run(
            "ip address flush dev lan",
            f"ip address add 10.{self.number}.0.{host}/24 dev lan",
            "ip link set lan up",
            f"ip route add default via 10.{self.number}.0.1",
        )

    def block_udp(self) -> None:
        self.router.nft("add rule ip home through meta l4proto udp drop")

    def restart_router(self) -> None:
        self.router.run("conntrack -F")


class Internet(Namespace):
    """203.0.113.0/24, with the servers at its first address."""

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig, "internet")
        self.homes = 0
        self.run("ip link add internet type bridge", "ip link set internet up")
        self.run(f"ip address add {SERVER}/24 dev internet")

    def home(self, nat: str) -> Home:
        self.homes += 1
        return Home(self, self.homes, nat)

    def serve(self, name: str, port: int, *command: str) -> Program:
        server = self.rig.start(name, *self.prefix, *command)
        listing = [*self.prefix, "ss", "-Hlnu", f"sport = :{port}"]
        wait_until(lambda: self.rig.run(*listing), server.output)
        return server

    def kamailio(self, *, rtpengine: bool = False) -> None:
        """A provider that knows its subscribers to be behind NATs, and may relay their media."""
        folder = str(self.rig.folder)
        options = ["-DD", "-E", "-m", "16", "-f", str(HERE / "nat.cfg"), "-w", folder, "-Y", folder]
        if rtpengine:
            relay = ["--config-file=none", "--table=-1", "--foreground", "--log-stderr"]
            relay += [f"--interface={SERVER}", "--listen-ng=127.0.0.1:2223", "--num-threads=1"]
            self.serve("rtpengine", 2223, "rtpengine", *relay)
            options += ["-A", "WITH_RTPENGINE"]
        self.serve("kamailio", 5060, "kamailio", *options)

    def coturn(self) -> Program:
        """STUN and TURN on the usual ports. Its certificate is turn.pem."""
        self.rig.run(
            *["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"],
            *["-nodes", "-subj", f"/CN={SERVER}", "-keyout", "turn.key", "-out", "turn.pem"],
        )
        return self.serve(
            "coturn",
            3478,
            *["turnserver", "-n", "-v", "--no-cli", "--no-dtls", "--log-file=stdout", "-m", "1"],
            *["-L", SERVER, "--lt-cred-mech", "--realm=peers.test", f"--user=me:{TURN_PASSWORD}"],
            *["--cert=turn.pem", "--pkey=turn.key", "--pidfile=turn.pid", "--userdb=turn.db"],
        )


class Call:
    """A call between two phones of ours. The caller plays 700 Hz, and the callee 1000 Hz."""

    numbers = itertools.count(1)

    def __init__(
        self,
        caller: Namespace,
        callee: Namespace,
        *,
        ours: Sequence[str] = (),
        theirs: Sequence[str] = (),
        number: str | None = None,
        names: tuple[str, str] | None = None,
        transport: str = "udp",
    ) -> None:
        serial = next(self.numbers)
        names = names or (f"caller{serial}", "psap" if number else f"callee{serial}")
        self.callee = callee.phone(names[1], "answer", *theirs, hertz=1000, transport=transport)
        dial = ["call", number or names[1], "--location", "geo:48.2,16.37", *ours]
        self.caller = caller.phone(names[0], *dial, hertz=700, transport=transport)


def talk(calls: list[Call], seconds: int = 3) -> None:
    for call in calls:
        call.caller.wait_for('"connected"')
    time.sleep(seconds)


def silent_ones(calls: list[Call], *, both_hang_up: bool = False) -> list[str]:
    """Hangs up, and names the phones that did not hear the other for most of the last two seconds."""
    for call in calls:
        call.caller.process.terminate()
        if both_hang_up:
            call.callee.process.terminate()
    silent = []
    for call in calls:
        for phone, hertz in (call.caller, 1000), (call.callee, 700):
            phone.finish()
            if sum(tone_blocks(phone.heard, hertz)[-20:]) < 10:
                silent.append(phone.heard.stem)
    return silent
