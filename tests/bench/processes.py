"""Starts programs for a benchmark, and reads what they use."""

import os
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path


@contextmanager
def stopping(process: subprocess.Popen[bytes]) -> Iterator[subprocess.Popen[bytes]]:
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(5)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def running(
    *command: str, stdout: int = subprocess.DEVNULL
) -> AbstractContextManager[subprocess.Popen[bytes]]:
    quiet = subprocess.DEVNULL
    return stopping(subprocess.Popen(command, stdin=quiet, stdout=stdout, stderr=quiet))


def run(*command: str) -> None:
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def cpu_seconds(pid: int) -> float:
    # The clock of the whole process, which is far finer than the ticks in /proc.
    return time.clock_gettime(~pid << 3 | 2)


def status(pid: int, field: str) -> int:
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    assert found
    return int(found[1])


@contextmanager
def x_server(*options: str) -> Iterator[str]:
    """Gives the name of its display."""
    with running("Xvfb", "-displayfd", "1", *options, stdout=subprocess.PIPE) as server:
        assert server.stdout
        yield f":{int(server.stdout.readline())}"


@contextmanager
def sound_card(folder: Path) -> Iterator[None]:
    """One stereo null sink. Its left channel is the microphone, and its right the speaker."""
    os.environ["PULSE_SERVER"] = f"unix:{folder}/card"
    mono = "channels=1 channel_map=mono remix=no"
    modules = [
        f"native-protocol-unix auth-anonymous=1 socket={folder}/card",
        "null-sink sink_name=card channels=2 rate=48000 norewinds=1",
        f"remap-sink sink_name=mouth master=card master_channel_map=front-left {mono}",
        f"remap-sink sink_name=speaker master=card master_channel_map=front-right {mono}",
        f"remap-source source_name=mic master=card.monitor master_channel_map=front-left {mono}",
    ]
    loads = [f"--load=module-{module}" for module in modules]
    with running("pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", *loads):
        for _ in range(100):
            if (folder / "card").exists():
                break
            time.sleep(0.1)
        run("pactl", "set-default-source", "mic")
        run("pactl", "set-default-sink", "speaker")
        yield
