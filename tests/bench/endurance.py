"""Memory, threads and descriptors of the window over many calls in a row, dialled by keyboard.

Usage: endurance.py MAYDAY [CALLS]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import IO

from far_end import FarEnd, Network
from processes import run, running, sound_card, status, x_server


def wait_for(events: IO[bytes], name: str) -> None:
    while (event := json.loads(events.readline()))["event"] != name:
        assert event["event"] != "failed", event


def dial(pid: int, events: IO[bytes], calls: int) -> None:
    run("xdotool", "search", "--sync", "--onlyvisible", "--name", "Mayday", "windowfocus", "--sync")
    print("| After calls | Memory (MiB) | Threads | Descriptors |\n|---|---|---|---|")
    time.sleep(1)
    for number in range(1, calls + 1):
        run("xdotool", "key", "2", "0", "0", "Return")
        wait_for(events, "connected")
        wait_for(events, "ended")
        time.sleep(0.05)
        if number % max(calls // 5, 1) == 0:
            # The sound devices close a moment after a call.
            time.sleep(3)
            memory, threads = status(pid, "VmRSS") / 1024, status(pid, "Threads")
            descriptors = len(os.listdir(f"/proc/{pid}/fd"))
            print(f"| {number} | {memory:.1f} | {threads} | {descriptors} |", flush=True)


def main(program: str, calls: str = "1000") -> None:
    with (
        tempfile.TemporaryDirectory() as name,
        FarEnd(0, Network(), hang_up_after=0.1) as far,
        x_server() as display,
    ):
        os.environ.update(HOME=name, XDG_RUNTIME_DIR=name, MAYDAY_HOME=name, DISPLAY=display)
        Path(name, "settings.toml").write_text(
            "version = 1\n[window]\nfirst_run_done = true\n"
            f'[[accounts]]\nname = "Desk"\nproxies = ["sip:{far.address}"]\n'
        )
        with (
            sound_card(Path(name)) as server,
            running(
                "env", f"PULSE_SERVER={server}", program, "--json", stdout=subprocess.PIPE
            ) as phone,
        ):
            assert phone.stdout
            dial(phone.pid, phone.stdout, int(calls))


if __name__ == "__main__":
    main(*sys.argv[1:])
