"""A desktop of a test's own: a screen that it reads, a keyboard, a sound card and a bus."""

import re
import subprocess
import unicodedata
from collections.abc import Callable
from pathlib import Path

from rig import MAYDAY, Program, Rig, wait_until

# With the system's Python, which has Debian's python3-dbusmock.
MOCK = ["/usr/bin/python3", "-u", "-m", "dbusmock"]


def squeezed(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFD", text.lower()))


def ask(rig: Rig, *command: str) -> str:
    """The output of a command that may fail while what it asks about is not there yet."""
    done = subprocess.run(command, env=rig.env, capture_output=True, text=True, check=False)
    return done.stdout.strip()


class Window:
    """The window of one running Mayday."""

    def __init__(self, rig: Rig, program: Program) -> None:
        self.rig, self.program = rig, program
        self.wait_for_keyboard()

    def id(self) -> str:
        """Empty while the window is closed or minimised."""
        pid = str(self.program.process.pid)
        return ask(
            self.rig,
            "xdotool",
            "search",
            "--all",
            "--onlyvisible",
            "--pid",
            pid,
            "--name",
            "Mayday",
        )

    def has_keyboard(self) -> bool:
        window = self.id()
        return window != "" and window == ask(self.rig, "xdotool", "getwindowfocus")

    def wait_for_keyboard(self) -> None:
        self.wait(self.has_keyboard, "the keyboard")

    def wait(self, condition: Callable[[], object], what: str) -> None:
        wait_until(condition, lambda: f"waited for {what}:\n{self.text()}\n{self.program.output()}")

    def title(self) -> str:
        return ask(self.rig, "xdotool", "getwindowname", self.id())

    def size(self) -> str:
        return ask(self.rig, "xdotool", "getwindowgeometry", self.id()).split()[-1]

    def press(self, *keys: str) -> None:
        self.rig.run("xdotool", "key", *keys)

    def type(self, text: str) -> None:
        self.rig.run("xdotool", "type", text.replace("\n", "\r"))

    def picture(self, *options: str) -> str:
        """The path of a new picture, or nothing where there is no window."""
        window, path = self.id(), str(self.rig.folder / "screen.pgm")
        if window:
            ask(
                self.rig,
                "convert",
                f"x:{window}",
                "-colorspace",
                "Gray",
                *options,
                "-depth",
                "8",
                path,
            )
        return window and path

    def text(self) -> str:
        """What is written dark on light."""
        path = self.picture("-resize", "200%", "-level", "30%,85%")
        return path and ask(self.rig, "tesseract", path, "-", "--psm", "11")

    def see(self, *phrases: str) -> None:
        def shown() -> bool:
            text = squeezed(self.text())
            return all(squeezed(phrase) in text for phrase in phrases)

        self.wait(shown, f"{phrases} on the screen")

    def is_dark(self) -> bool:
        mean = ask(self.rig, "identify", "-format", "%[fx:mean]", self.picture())
        return float(mean) < 0.5


class Desk:
    def __init__(self, rig: Rig) -> None:
        self.rig, self.home = rig, rig.folder / "mayday"
        screen = rig.start(
            "xvfb", "Xvfb", "-displayfd", "1", "-noreset", "-screen", "0", "1280x1024x24"
        )
        wait_until(lambda: screen.out.read_text().endswith("\n"), screen.output)
        rig.env |= {
            "DISPLAY": f":{screen.out.read_text().strip()}",
            "MAYDAY_HOME": str(self.home),
            "XDG_RUNTIME_DIR": str(rig.folder),
            "DBUS_SESSION_BUS_ADDRESS": f"unix:path={rig.folder}/bus",
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={rig.folder}/bus",
            "PULSE_SERVER": f"unix:{rig.folder}/sound",
            "OMP_THREAD_LIMIT": "1",
            "MAGICK_THREAD_LIMIT": "1",
        }
        (rig.folder / "openbox.xml").write_text(OPENBOX)
        manager = rig.start(
            "openbox", "openbox", "--config-file", "openbox.xml", "--startup", "echo ready"
        )
        manager.wait_for("ready")
        rig.run("xdotool", "mousemove", "0", "0")

    def settle_in(self, user: str = "") -> None:
        """Stores an account on the lab's port, as after a first run."""
        self.home.mkdir()
        account = 'name = "Office"\nproxies = ["sip:127.0.0.1"]\n'
        account += f'user = "sip:{user}@lab.test"\n' if user else ""
        settings = f"version = 1\n[window]\nfirst_run_done = true\n[[accounts]]\n{account}"
        (self.home / "settings.toml").write_text(settings)

    def open(self, name: str, *arguments: str, **env: str) -> Window:
        return Window(self.rig, self.rig.start(name, MAYDAY, *arguments, "--json", **env))

    def lab(self, *arguments: str) -> Program:
        lab = self.rig.start("lab", MAYDAY, "lab", "--json", *arguments)
        lab.wait_for('"listening"')
        return lab

    def sound_card(self) -> Path:
        """What is played to the sink `voice` reaches the microphone. Returns the speaker's recording."""
        modules = [
            f"module-native-protocol-unix auth-anonymous=1 socket={self.rig.folder}/sound",
            "module-null-sink sink_name=speaker norewinds=1",
            "module-null-sink sink_name=voice norewinds=1",
            "module-remap-source source_name=microphone master=voice.monitor",
        ]
        loads = [f"--load={module}" for module in modules]
        card = self.rig.start("pulse", "pulseaudio", "-n", "--exit-idle-time=-1", *loads)
        wait_until(lambda: "microphone" in ask(self.rig, "pactl", "list", "sources"), card.output)
        self.rig.run("pactl", "set-default-source", "microphone")
        self.rig.run("pactl", "set-default-sink", "speaker")
        options = ["--file-format=wav", "--rate=16000", "--channels=1", "--latency-msec=50"]
        heard = self.rig.start(
            "speaker", "parec", "-d", "speaker.monitor", *options, "speaker.wav"
        ).heard
        wait_until(lambda: heard.exists() and heard.stat().st_size > 10_000, card.output)
        return heard

    def bus(self) -> None:
        """One bus stands for the session's and the system's. It starts no service by itself."""
        (self.rig.folder / "bus.conf").write_text(BUS.replace("FOLDER", str(self.rig.folder)))
        self.rig.start("bus", "dbus-daemon", "--config-file=bus.conf", "--print-address").wait_for(
            "unix:"
        )

    def service(self, name: str, *arguments: str) -> Program:
        """A stand-in for one of the desktop's services, which prints each call to it."""
        mock = self.rig.start(
            name, *MOCK, *(arguments if "-t" in arguments else (name, *arguments))
        )
        self.rig.run("gdbus", "wait", "--session", "--timeout=30", name)
        return mock

    def call(self, name: str, path: str, method: str, *arguments: str) -> str:
        return self.rig.run(
            "gdbus", "call", "--session", "-d", name, "-o", path, "-m", method, *arguments
        )


# No key of the window manager's own.
OPENBOX = """<openbox_config xmlns="http://openbox.org/3.4/rc">
  <theme><animateIconify>no</animateIconify></theme>
</openbox_config>"""
BUS = """<busconfig>
  <listen>unix:path=FOLDER/bus</listen>
  <policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>"""
