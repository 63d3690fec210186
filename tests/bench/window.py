"""The window's weight beside Twinkle's, under Xvfb. Prints a Markdown table.

Usage: window.py MAYDAY [--runs N]. Needs Linux, Xvfb and twinkle.

Each phone starts in turn, with one account that does not register. The clock stops when the
screen's own pixels show a drawn window. Memory and CPU are read once it has been left to settle.
Exit status 1 means that a target was missed.
"""

import argparse
import mmap
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import NamedTuple

from figures import spread
from processes import cpu_seconds, stopping, x_server

WIDTH, HEIGHT = 1280, 800
# After 3 s Mayday finds that its proxy is silent, and draws that once. That is no cost of idling.
SETTLE_SECONDS, IDLE_SECONDS = 5, 6
# For each field of a Weight: its name, its format, and the most that it may be of Twinkle's.
ROWS = [
    ("Start to a drawn window (ms)", ".0f", 0.5),
    ("Idle memory (RSS, MiB)", ".1f", 0.35),
    ("Idle CPU (% of a core)", ".2f", None),
]

FILES = {
    "mayday/settings.toml": """version = 1
[window]
first_run_done = true
[[accounts]]
name = "Bench"
proxies = ["sip:127.0.0.1:15070"]
""",
    ".twinkle/bench.cfg": "user_name=bench\nuser_domain=127.0.0.1\nregister_at_startup=no\n",
    ".twinkle/twinkle.sys": "validate_audio_dev=no\nsip_port=15060\nstart_user_profile=bench\n",
}


class Screen(NamedTuple):
    display: str
    pixels: mmap.mmap

    def shades(self) -> int:
        """Of a sample of the pixels. An empty screen has one, and a blank window adds one."""
        return len(set(self.pixels[-WIDTH * HEIGHT * 4 :: 4 * 67]))


class Weight(NamedTuple):
    milliseconds: float
    mebibytes: float
    cpu_percent: float


@contextmanager
def xvfb(folder: Path) -> Iterator[Screen]:
    options = ["-br", "-nocursor", "-noreset", "-fbdir", str(folder)]
    with (
        x_server(*options, "-screen", "0", f"{WIDTH}x{HEIGHT}x24") as display,
        (folder / "Xvfb_screen0").open("rb") as file,
    ):
        yield Screen(display, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ))


def wait_until(condition: Callable[[], bool], failure: str) -> None:
    deadline = time.monotonic() + 30
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(failure)
        time.sleep(0.002)


def weigh(command: list[str], home: Path, screen: Screen) -> Weight:
    wait_until(lambda: screen.shades() == 1, "the screen did not clear")
    env = {
        "PATH": os.environ["PATH"],
        "LANG": "C.UTF-8",
        "DISPLAY": screen.display,
        "HOME": str(home),
        "XDG_RUNTIME_DIR": str(home),
        "MAYDAY_HOME": str(home / "mayday"),
        # Neither phone meets the services of the desktop that this runs on.
        "DBUS_SESSION_BUS_ADDRESS": f"unix:path={home}/none",
        "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={home}/none",
    }
    quiet = subprocess.DEVNULL
    start = time.monotonic()
    with stopping(subprocess.Popen(command, env=env, stdout=quiet, stderr=quiet)) as phone:
        wait_until(lambda: screen.shades() > 8, f"{command[0]} drew no window")
        seconds = time.monotonic() - start
        time.sleep(SETTLE_SECONDS)
        before = cpu_seconds(phone.pid)
        time.sleep(IDLE_SECONDS)
        busy = cpu_seconds(phone.pid) - before
        pages = int(Path(f"/proc/{phone.pid}/statm").read_text().split()[1])
        return Weight(seconds * 1000, pages * mmap.PAGESIZE / 2**20, 100 * busy / IDLE_SECONDS)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mayday", type=Path, help="a release build")
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    commands = [[str(arguments.mayday.resolve(strict=True))], ["twinkle"]]
    with tempfile.TemporaryDirectory() as name, xvfb(Path(name)) as screen:
        home = Path(name)
        for path, content in FILES.items():
            (home / path).parent.mkdir(exist_ok=True)
            (home / path).write_text(content)
        # The first round fills the disk cache and makes each phone's files, and is not counted.
        rounds = [
            [weigh(each, home, screen) for each in commands] for _ in range(arguments.runs + 1)
        ]
    print(f"| {arguments.runs} runs | Mayday | Twinkle | Ratio | Target |\n|---|---|---|---|---|")
    missed = False
    for field, (name, form, target) in enumerate(ROWS):
        ours, theirs = ([both[phone][field] for both in rounds[1:]] for phone in (0, 1))
        verdict = "|"
        if target:
            ratio = median(ours) / median(theirs)
            verdict = f"{ratio:.3f} | {target}"
            missed |= ratio > target
        print(f"| {name} | {spread(ours, form)} | {spread(theirs, form)} | {verdict} |")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
