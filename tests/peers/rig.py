"""Starts the built program and its peers, and reads what they say and hear."""

import json
import os
import subprocess
import time
import wave
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

HERE = Path(__file__).parent
MAYDAY = os.environ.get("MAYDAY", str(HERE.parents[1] / "target/debug/mayday"))
PATIENCE = 30


def wait_until(condition: Callable[[], Any], what: Callable[[], str]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, what()
        time.sleep(0.05)


def write_tone(path: Path, hertz: int, rate: int = 16000, seconds: int = 30) -> str:
    samples = 8000 * np.sin(2 * np.pi * hertz * np.arange(seconds * rate) / rate)
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        file.writeframes(samples.astype("<i2").tobytes())
    return str(path)


def tone_blocks(path: Path, hertz: int) -> list[bool]:
    """For each tenth of a second of a 16-bit recording, whether it is mostly that tone."""
    data = path.read_bytes()
    # Read by hand, because a peer that is stopped leaves the lengths in its header at zero.
    channels, rate = data[22], int.from_bytes(data[24:28], "little")
    body = data[data.index(b"data") + 8 :]
    samples = np.frombuffer(body[: len(body) // 2 * 2], "<i2")[::channels]
    blocks = samples[: len(samples) // (rate // 10) * (rate // 10)].reshape(-1, rate // 10)
    power = np.abs(np.fft.rfft(blocks * np.hanning(rate // 10))) ** 2
    near = power[:, hertz // 10 - 3 : hertz // 10 + 4].sum(axis=1)
    return list((near > 0.8 * power.sum(axis=1)) & (np.abs(blocks).max(axis=1) > 300))


def hears(path: Path, hertz: int) -> bool:
    return sum(tone_blocks(path, hertz)) >= 5


class Program:
    """A process whose output goes to files."""

    def __init__(self, folder: Path, name: str, command: list[str], env: dict[str, str]) -> None:
        self.out, self.err = folder / f"{name}.out", folder / f"{name}.err"
        self.heard = folder / f"{name}.wav"
        with self.out.open("wb") as out, self.err.open("wb") as err:
            self.process = subprocess.Popen(
                command, cwd=folder, env=env, stdin=subprocess.PIPE, stdout=out, stderr=err
            )

    def output(self) -> str:
        return self.out.read_text(errors="replace") + self.err.read_text(errors="replace")

    def wait_for(self, text: str, times: int = 1) -> None:
        wait_until(
            lambda: self.output().count(text) >= times, lambda: f"no {text} in\n{self.output()}"
        )

    def type(self, line: str) -> None:
        assert self.process.stdin
        self.process.stdin.write(f"{line}\n".encode())
        self.process.stdin.flush()

    def finish(self, status: int = 0) -> None:
        wait_until(lambda: self.process.poll() is not None, self.output)
        assert self.process.returncode == status, self.output()

    def stop(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(5)
        except subprocess.TimeoutExpired:
            self.process.kill()

    def events(self, name: str) -> list[dict[str, Any]]:
        lines = (json.loads(line) for line in self.out.read_text().splitlines())
        return [line for line in lines if line["event"] == name]


class Rig:
    """Everything that one test has started."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.programs: list[Program] = []
        self.env = {"PATH": os.environ["PATH"], "HOME": str(folder), "LANG": "C.UTF-8"}

    def start(self, name: str, *command: str, **env: str) -> Program:
        self.programs.append(Program(self.folder, name, list(command), self.env | env))
        return self.programs[-1]

    def run(self, *command: str) -> str:
        done = subprocess.run(
            command, cwd=self.folder, env=self.env, capture_output=True, check=False
        )
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode()

    def wait_for_port(self, port: int) -> None:
        wait_until(lambda: self.run("ss", "-Hlnu", f"sport = :{port}"), lambda: f"no port {port}")

    def mayday(
        self, name: str, *arguments: str, hertz: int = 700, seconds: int = 30, **env: str
    ) -> Program:
        """A call or answer that plays a tone, and records what it hears."""
        tone = write_tone(self.folder / f"{name}-tone.wav", hertz, seconds=seconds)
        files = ["--no-devices", "--play", tone, "--record", f"{name}.wav"]
        env = {"MAYDAY_HOME": str(self.folder / name)} | env
        return self.start(name, MAYDAY, *arguments, "--json", *files, **env)

    def subscriber(
        self, name: str, *arguments: str, proxy: str = "sip:127.0.0.1", hertz: int = 700
    ) -> Program:
        """The same, once it has registered with Kamailio."""
        account = ["--user", f"sip:{name}@peers.test", "--ca-file", "ca.pem"]
        account += ["--proxy", proxy] if proxy else []
        phone = self.mayday(name, *arguments, *account, hertz=hertz, MAYDAY_PASSWORD=f"word-{name}")
        phone.wait_for('"registered"')
        return phone

    def lab(self, *arguments: str) -> Program:
        """`mayday lab` on its usual port, writing lab.pcap."""
        lab = self.start("lab", MAYDAY, "lab", "--json", "--pcap", "lab.pcap", *arguments)
        lab.wait_for('"listening"')
        return lab

    def certificates(self, names: str) -> None:
        """Writes ca.pem, and server.pem with its key for those alternative names."""
        new = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2"]
        self.run(*new, "-subj", "/CN=Test authority", "-keyout", "ca.key", "-out", "ca.pem")
        self.run(
            *new,
            *["-subj", "/CN=peers.test", "-CA", "ca.pem", "-CAkey", "ca.key"],
            *["-addext", f"subjectAltName={names}"],
            *["-addext", "basicConstraints=CA:false"],
            *["-keyout", "server.key", "-out", "server.pem"],
        )

    def kamailio(self) -> None:
        self.certificates("DNS:peers.test,IP:127.0.0.1")
        config = (HERE / "kamailio.cfg").read_text().replace("FOLDER", str(self.folder))
        (self.folder / "kamailio.cfg").write_text(config)
        folder = str(self.folder)
        self.start(
            "kamailio", "kamailio", "-DD", "-E", "-f", "kamailio.cfg", "-w", folder, "-Y", folder
        )
        self.wait_for_port(5060)

    def answering_point(self) -> Program:
        """SIPp on port 5080, which sends each RTP packet back."""
        sipp = self.start(
            "sipp",
            *["sipp", "-sf", str(HERE / "answering_point.xml"), "-i", "127.0.0.1", "-p", "5080"],
            *["-m", "1", "-rtp_echo", "-nostdin", "-trace_msg", "-message_file", "sipp.log"],
        )
        self.wait_for_port(5080)
        return sipp

    def baresip(
        self, account: str, *options: str, address: str = "127.0.0.1", prefix: Sequence[str] = ()
    ) -> Program:
        """On port 5090. It answers by itself, and plays 440 Hz."""
        folder = self.folder / "baresip"
        folder.mkdir()
        modules = ["opus", "g722", "g711", "ausine", "aubridge", "sndfile", "srtp", "stdio"]
        modules += ["ice", "dtls_srtp", "amr"]
        config = [
            "module_path /usr/lib/baresip/modules",
            f"sip_listen {address}:5090",
            f"net_interface {address}",
            "audio_source ausine,440",
            "audio_player aubridge,out",
            "audio_alert aubridge,alert",
            "ausrc_srate 48000\nauplay_srate 48000\nausrc_channels 2\nauplay_channels 2",
            f"snd_path {folder}",
            *[f"module {module}.so" for module in modules],
            "module_tmp account.so\nmodule_app menu.so",
        ]
        (folder / "config").write_text("\n".join(config) + "\n")
        (folder / "accounts").write_text(f"{account};answermode=auto\n")
        baresip = self.start(
            "baresip", *prefix, "stdbuf", "-o0", "baresip", "-f", str(folder), *options
        )
        baresip.wait_for("baresip is ready")
        return baresip

    def baresip_hears(self, hertz: int) -> bool:
        return any(hears(dump, hertz) for dump in self.folder.glob("baresip/*-dec.wav"))

    def linphonec(self, domain: str = "peers.test", *options: str) -> Program:
        """Registered as lin with the server on port 5060. It answers by itself, and plays 440 Hz."""
        (self.folder / ".local/share/linphone").mkdir(parents=True)
        config = [
            "[sip]\nsip_port=5092\nsip_tcp_port=0\nsip_tls_port=0\nuse_ipv6=0\ndefault_proxy=0",
            "[sound]\nechocancellation=0",
            f"[auth_info_0]\nusername=lin\npasswd=word-lin\ndomain={domain}",
            f"[proxy_0]\nreg_identity=sip:lin@{domain}\nreg_sendregister=1",
            # With no route it would look the domain up in DNS for each call.
            "reg_proxy=<sip:127.0.0.1>\nreg_route=<sip:127.0.0.1;lr>",
        ]
        (self.folder / "linphonerc").write_text("\n".join(config) + "\n")
        command = ["linphonec", "-a", "-c", "linphonerc", *options]
        linphonec = self.start("lin", "stdbuf", "-o0", *command)
        linphonec.type("soundcard use files")
        linphonec.type(f"play {write_tone(self.folder / 'lin-tone.wav', 440)}")
        linphonec.type(f"record {linphonec.heard}")

        def registered() -> bool:
            linphonec.type("status register")
            time.sleep(0.3)
            return "registered, identity" in linphonec.output()

        wait_until(registered, linphonec.output)
        return linphonec
