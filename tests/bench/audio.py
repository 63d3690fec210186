"""Delay, PESQ and CPU from microphone to speaker, and the time to an INVITE, beside baresip.

Usage: audio.py MAYDAY [RUNS]
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import numpy as np
from far_end import FarEnd, Network
from numpy.typing import NDArray
from pesq import pesq
from processes import cpu_seconds, run, running, sound_card

Samples = NDArray[np.float64]
# The command that calls the far end at an address.
Phone = Callable[[str], list[str]]

RATE = 16000
SPEECH = (
    "There is a fire at twelve Harbour Street, on the third floor. "
    "Two people are still inside, so please send help quickly."
)
# Longer than the speech, so that no echo canceller meets double talk.
HOLD = 9.0
SETTLING = 3.0


@dataclass
class Result:
    delay_ms: float
    pesq: float
    cpu_percent: float


def baresip(folder: Path) -> Phone:
    config = [
        "module_path /usr/lib/baresip/modules",
        "net_interface 127.0.0.1",
        "audio_source pulse,\naudio_player pulse,\naudio_alert pulse,",
        "module opus.so\nmodule pulse.so\nmodule_tmp account.so\nmodule_app menu.so",
    ]
    (folder / "config").write_text("\n".join(config) + "\n")
    (folder / "accounts").write_text("<sip:phone@127.0.0.1>;regint=0\n")
    return lambda far: ["baresip", "-f", str(folder), "-e", f"/dial sip:far@{far}"]


def lag(said: Samples, heard: Samples) -> int:
    """How many samples later `said` comes in `heard`, by their envelopes."""
    window, size = np.hanning(RATE // 200), 2 * len(heard)
    first, second = (np.convolve(np.abs(each), window, "same") for each in (said, heard))
    match = np.fft.irfft(
        np.fft.rfft(second, size) * np.conj(np.fft.rfft(first - first.mean(), size))
    )
    return int(np.argmax(match[: len(heard) - len(said)]))


def score(recording: Path) -> tuple[float, float]:
    both = np.fromfile(recording, "<i2").astype(np.float64)
    left, right = both[: len(both) // 2 * 2].reshape(-1, 2).T
    start, end = np.flatnonzero(np.abs(left) > 100)[[0, -1]]
    said, heard = left[start:end], right[start + int(HOLD * RATE) :]
    # A second at a time, since a playout buffer may change the delay as it goes.
    seconds = range(0, len(said) - RATE, RATE)
    delay = int(median(lag(said[at : at + RATE], heard[at : at + 2 * RATE]) for at in seconds))
    quality = pesq(RATE, said, heard[delay : delay + len(said)], "wb")
    return 1000 * delay / RATE, float(quality)


def call(phone: Phone, network: Network, folder: Path) -> Result:
    recording = folder / "card.raw"
    record = ["parec", "-d", "card.monitor", f"--rate={RATE}", "--format=s16le", "--channels=2"]
    with (
        FarEnd(HOLD, network) as far,
        running(*record, "--latency-msec=100", str(recording)),
        running(*phone(far.address)) as process,
    ):
        assert far.heard.wait(10), "the phone sent no RTP"
        time.sleep(SETTLING)
        began, used = time.monotonic(), cpu_seconds(process.pid)
        run("paplay", "-d", "mouth", "--latency-msec=100", str(folder / "speech.wav"))
        assert time.monotonic() - began < HOLD
        time.sleep(HOLD + 1.5)
        cpu = (cpu_seconds(process.pid) - used) / (time.monotonic() - began)
    return Result(*score(recording), 100 * cpu)


def milliseconds_to_invite(phone: Phone) -> float:
    with FarEnd(HOLD, Network()) as far:
        began = time.monotonic()
        with running(*phone(far.address)):
            assert far.invited.wait(10), "the phone sent no INVITE"
            return 1000 * (far.invited_at - began)


def measure(phone: Phone, runs: int, folder: Path) -> dict[str, list[float]]:
    clean = [call(phone, Network(), folder) for _ in range(runs)]
    rough = [call(phone, Network(0.1, 0.06, seed), folder) for seed in range(runs)]
    return {
        "Delay, clean network (ms)": [each.delay_ms for each in clean],
        "Delay, 10% loss and 0 to 60 ms jitter (ms)": [each.delay_ms for each in rough],
        "Wideband PESQ, clean": [each.pesq for each in clean],
        "Wideband PESQ, rough": [each.pesq for each in rough],
        "CPU in a call (% of a core)": [each.cpu_percent for each in clean],
        "Start to INVITE (ms)": [milliseconds_to_invite(phone) for _ in range(5 * runs)],
    }


def spread(values: list[float]) -> str:
    return f"{median(values):.3g} ({min(values):.3g} to {max(values):.3g})"


def main(program: str, runs: str = "5") -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ.update(HOME=name, XDG_RUNTIME_DIR=name, MAYDAY_HOME=f"{name}/mayday")
        run("espeak-ng", "-a", "70", "-w", f"{name}/speech.wav", SPEECH)
        phones: list[Phone] = [
            lambda far: [program, "call", f"sip:far@{far}", "--proxy", f"sip:{far}"],
            baresip(folder),
        ]
        with sound_card(folder):
            ours, theirs = (measure(phone, int(runs), folder) for phone in phones)
    print("| | Mayday | baresip | Ratio |\n|---|---|---|---|")
    for row in ours:
        ratio = median(ours[row]) / median(theirs[row])
        print(f"| {row} | {spread(ours[row])} | {spread(theirs[row])} | {ratio:.2f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
