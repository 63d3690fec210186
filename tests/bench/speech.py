"""Recorded speech from Debian's pocketsphinx-testdata, and measures of what became of it."""

import wave
from pathlib import Path
from statistics import median

import numpy as np
from numpy.typing import NDArray
from pesq import pesq

Samples = NDArray[np.float64]

RATE = 16000
# A LibriVox volunteer reads five sentences of Sense and Sensibility.
RECORDINGS = sorted(Path("/usr/share/pocketsphinx/test/data/librivox").glob("*.wav"))


def read(*paths: Path) -> Samples:
    pieces = []
    for path in paths:
        with wave.open(str(path)) as file:
            pieces.append(file.readframes(file.getnframes()))
    return np.frombuffer(b"".join(pieces), "<i2").astype(np.float64)


def decibels(sound: Samples) -> float:
    # Silence counts as the noise of rounding to 16 bits.
    return float(10 * np.log10(np.mean(sound**2) + 1 / 12))


def lag(said: Samples, heard: Samples) -> int:
    """How many samples later `said` comes in `heard`, by their envelopes."""
    window, size = np.hanning(RATE // 200), 2 * len(heard)
    first, second = (np.convolve(np.abs(each), window, "same") for each in (said, heard))
    match = np.fft.irfft(
        np.fft.rfft(second, size) * np.conj(np.fft.rfft(first - first.mean(), size))
    )
    return int(np.argmax(match[: len(heard) - len(said)]))


def delay(said: Samples, heard: Samples) -> int:
    """A second at a time, since a playout buffer may change the delay as it goes."""
    seconds = range(0, len(said) - RATE, RATE)
    return int(median(lag(said[at : at + RATE], heard[at : at + 2 * RATE]) for at in seconds))


def quality(said: Samples, heard: Samples, narrowband: bool = False) -> float:
    return float(pesq(RATE, said, heard[: len(said)], "nb" if narrowband else "wb"))
