"""The error of band currents on synthetic recordings: `python benchmarks/interference.py [TRIALS]`."""

import sys
from pathlib import Path

import numpy as np

from bmrc_workshop.interference.bands import BANDS
from bmrc_workshop.interference.levels import measure
from bmrc_workshop.interference.recording import evenly_sampled

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.rail_current import KINDS, interference, traction

RATE = 12_800


def broadband(rng, t, band):
    """White noise, and what an ideal filter that ran before and after the recording would pass."""
    noise = rng.normal(size=len(t) + 16 * RATE)
    hz = np.fft.rfftfreq(len(noise), 1 / RATE)
    inside = np.fft.irfft(np.fft.rfft(noise) * (hz >= band.low_hz) * (hz <= band.high_hz))[: len(t)]
    return noise[: len(t)] * band.limit / inside.std(), band.limit


def error(rng, seconds, kind):
    t = np.arange(round(seconds * RATE)) / RATE
    supply = rng.choice(["ac", "dc"])
    band = BANDS[supply][rng.integers(len(BANDS[supply]))]
    wave, truth = broadband(rng, t, band) if kind == "broad" else interference(rng, t, band, kind)
    level = measure(evenly_sampled("synthetic", RATE, traction(rng, t, supply) + wave), band).level
    return abs(level.amps / truth - 1), f"{supply} {band.hz} Hz"


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 100
    rng = np.random.default_rng(1)
    for seconds in (1, 2, 10, 0.5):
        for kind in (*KINDS, "broad"):
            errors = sorted(error(rng, seconds, kind) for _ in range(trials))
            missed = sum(size > 0.03 for size, _ in errors)
            print(
                f"{seconds} s {kind:6} median {errors[trials // 2][0]:.2%}, "
                f"worst {errors[-1][0]:.2%} ({errors[-1][1]}), beyond 3%: {missed} of {trials}"
            )
