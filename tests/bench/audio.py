"""Delay, PESQ, echo and CPU from microphone to speaker, and the time to an INVITE, beside baresip.

Usage: audio.py MAYDAY [RUNS [CONDITION...]]

The two phones run at the same moment, each with a sound server and a far end of its own.
"""

import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import opus
import speech
from far_end import FarEnd, Network
from figures import spread
from processes import cpu_seconds, run, running, sound_card
from speech import RATE, RECORDINGS

# From a folder of its own and the far end's address, the command that calls there.
Phone = Callable[[Path, str], list[str]]
# Scoring waits until both calls are over, so that it does not take their CPU.
Score = Callable[[], dict[str, float]]

# Longer than the speech, so that it does not meet itself.
HOLD = 7.5
SETTLING = 3.5
# The far end speaks alone for so many seconds, and the echo is measured in the last of them.
ALONE, MEASURED = 8, 5
# It takes away the right to raise a thread's priority, as for a user with no rtkit.
UNPRIVILEGED = ["setpriv", "--bounding-set=-sys_nice", "prlimit", "--nice=0", "--rtprio=0"]


@dataclass(frozen=True)
class Condition:
    network: Network = field(default_factory=Network)
    g711: bool = False
    echo: bool = False
    busy: bool = False
    privileged: bool = True


WIFI = Network(loss=0.05, burst=3, stall=0.15)
CONDITIONS = {
    "clean": Condition(),
    "rough": Condition(Network(loss=0.1, jitter=0.06)),
    "wifi": Condition(WIFI),
    "wifi-g711": Condition(WIFI, g711=True),
    "echo": Condition(echo=True),
    "busy": Condition(busy=True),
    "busy-no-priority": Condition(busy=True, privileged=False),
    "busy-echo": Condition(busy=True, echo=True),
}


def baresip(folder: Path, far: str) -> list[str]:
    config = [
        "module_path /usr/lib/baresip/modules",
        "net_interface 127.0.0.1",
        "audio_source pulse,\naudio_player pulse,\naudio_alert pulse,",
        "module opus.so\nmodule g711.so\nmodule plc.so\nmodule pulse.so",
        "module_tmp account.so\nmodule_app menu.so",
    ]
    (folder / "config").write_text("\n".join(config) + "\n")
    (folder / "accounts").write_text("<sip:phone@127.0.0.1>;regint=0\n")
    return ["baresip", "-f", str(folder), "-e", f"/dial sip:far@{far}"]


@contextmanager
def desk(phone: Phone, far: FarEnd, echo: bool) -> Iterator[tuple[str, list[str]]]:
    """Gives a sound server, and the command that calls `far` with it."""
    with tempfile.TemporaryDirectory() as name, sound_card(Path(name), echo) as server:
        homes = [f"{variable}={name}" for variable in ("HOME", "XDG_RUNTIME_DIR", "MAYDAY_HOME")]
        yield server, ["env", f"PULSE_SERVER={server}", *homes, *phone(Path(name), far.address)]


def say(server: str) -> None:
    run("paplay", "-s", server, "-d", "mouth", "--latency-msec=200", str(RECORDINGS[0]))


def one_way(phone: Phone, condition: Condition) -> Score:
    record = ["parec", "-d", "card.monitor", f"--rate={RATE}", "--format=s16le", "--channels=2"]
    with (
        tempfile.NamedTemporaryFile() as recording,
        FarEnd(HOLD, condition.network, g711=condition.g711) as far,
        desk(phone, far, echo=False) as (server, command),
        running(*record, "-s", server, "--latency-msec=100", recording.name),
        running(*([] if condition.privileged else UNPRIVILEGED), *command) as process,
    ):
        assert far.heard.wait(10), "the phone sent no RTP"
        time.sleep(SETTLING)
        began, used = time.monotonic(), cpu_seconds(process.pid)
        say(server)
        time.sleep(HOLD + 1.5)
        cpu = (cpu_seconds(process.pid) - used) / (time.monotonic() - began)
        both = np.fromfile(recording.name, "<i2").astype(np.float64)

    def score() -> dict[str, float]:
        left, right = both[: len(both) // 2 * 2].reshape(-1, 2).T
        start, end = np.flatnonzero(np.abs(left) > 100)[[0, -1]]
        said, heard = left[start:end], right[start + int(HOLD * RATE) :]
        delay = speech.delay(said, heard)
        return {
            "delay (ms)": 1000 * delay / RATE,
            "PESQ": speech.quality(said, heard[delay:], narrowband=condition.g711),
            "CPU (% of a core)": 100 * cpu,
        }

    return score


def double_talk(phone: Phone, _: Condition) -> Score:
    near, spoken = speech.read(RECORDINGS[0]), speech.read(*RECORDINGS[1:])
    payloads = opus.encode(spoken)
    with (
        FarEnd(None, Network()) as far,
        desk(phone, far, echo=True) as (server, command),
        running(*command),
    ):
        assert far.heard.wait(10), "the phone sent no RTP"
        start = time.monotonic() + 0.5
        far.speak(payloads, start)
        time.sleep(0.5 + ALONE)
        say(server)
        time.sleep(1)

    def score() -> dict[str, float]:
        sent = opus.decode([payload for _, payload in far.payloads])
        interrupted = opus.PACKET * sum(at < start + ALONE for at, _ in far.payloads)
        echo = spoken[(ALONE - MEASURED) * RATE : ALONE * RATE] / 2
        left, both = sent[interrupted - MEASURED * RATE : interrupted], sent[interrupted:]
        return {
            "echo's fall (dB)": speech.decibels(echo) - speech.decibels(left),
            "PESQ of the near voice": speech.quality(near, both[speech.lag(near, both) :]),
        }

    return score


def milliseconds_to_invite(phone: Phone) -> float:
    with FarEnd(HOLD, Network()) as far, desk(phone, far, echo=False) as (_, command):
        began = time.monotonic()
        with running(*command):
            assert far.invited.wait(10), "the phone sent no INVITE"
            return 1000 * (far.invited_at - began)


def side_by_side(phones: list[Phone], condition: Condition) -> list[dict[str, float]]:
    call = double_talk if condition.echo else one_way
    with ExitStack() as stack, ThreadPoolExecutor() as pool:
        for _ in range(6 if condition.busy else 0):
            stack.enter_context(running("sh", "-c", "while :; do :; done"))
        scores = list(pool.map(lambda phone: call(phone, condition), phones))
    return [score() for score in scores]


def print_row(name: str, *cells: list[float]) -> None:
    print(f"| {name} | {' | '.join(map(spread, cells))} |", flush=True)


def main(program: str, runs: str = "5", *chosen: str) -> None:
    phones: list[Phone] = [
        lambda _, far: [program, "call", f"sip:far@{far}", "--proxy", f"sip:{far}"],
        baresip,
    ]
    print("| | Mayday | baresip |\n|---|---|---|")
    for name in chosen or CONDITIONS:
        condition = CONDITIONS[name]
        rows: dict[str, list[list[float]]] = defaultdict(lambda: [[] for _ in phones])
        for seed in range(int(runs)):
            seeded = replace(condition, network=replace(condition.network, seed=seed))
            for column, figures in enumerate(side_by_side(phones, seeded)):
                for figure, value in figures.items():
                    rows[figure][column].append(value)
        for figure, cells in rows.items():
            print_row(f"{name}: {figure}", *cells)
    if not chosen:
        times = ([milliseconds_to_invite(phone) for _ in range(25)] for phone in phones)
        print_row("start to INVITE (ms)", *times)


if __name__ == "__main__":
    main(*sys.argv[1:])
