"""Starts programs for a benchmark, and reads what they use."""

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


MONO = "channels=1 channel_map=mono remix=no"
# One stereo sink. Its left channel is the microphone, and its right the speaker.
CARD = [
    "null-sink sink_name=card channels=2 rate=48000 norewinds=1",
    f"remap-sink sink_name=mouth master=card master_channel_map=front-left {MONO}",
    f"remap-sink sink_name=speaker master=card master_channel_map=front-right {MONO}",
    f"remap-source source_name=mic master=card.monitor master_channel_map=front-left {MONO}",
]
# The speaker reaches the microphone 30 ms late. A loop within one sink can make PulseAudio spin.
ROOM = [
    "null-sink sink_name=mouth channels=1 rate=48000 norewinds=1",
    "null-sink sink_name=speaker channels=1 rate=48000 norewinds=1",
    "loopback source=speaker.monitor sink=mouth latency_msec=30",
]


@contextmanager
def sound_card(folder: Path, echo: bool = False) -> Iterator[str]:
    """Gives the name of a sound server with a CARD, or with a ROOM whose `echo` is 6 dB down."""
    server = f"unix:{folder}/card"
    listener = f"native-protocol-unix auth-anonymous=1 socket={folder}/card"
    loads = [f"--load=module-{module}" for module in [listener, *(ROOM if echo else CARD)]]
    daemon = ["pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", *loads]
    with running("env", f"HOME={folder}", f"XDG_RUNTIME_DIR={folder}", *daemon):
        for _ in range(100):
            if (folder / "card").exists():
                break
            time.sleep(0.1)
        run("pactl", "-s", server, "set-default-source", "mouth.monitor" if echo else "mic")
        run("pactl", "-s", server, "set-default-sink", "speaker")
        if echo:
            run("pactl", "-s", server, "set-source-volume", "speaker.monitor", "0.5")
        yield server
