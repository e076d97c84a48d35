"""A synthetic recording, for those who have none of their own."""

import numpy as np

from bmrc_workshop.interference.recording import Recording, Samples, evenly_sampled

RATE, SECONDS = 12_800, 10
# Amperes RMS, by multiple of the supply's frequency.
HARMONICS = {"ac": {1: 200, 3: 36, 5: 18, 7: 9, 9: 5, 11: 3, 13: 2, 15: 1}, "dc": {6: 10, 12: 3, 18: 1}}


def example(traction: str) -> Recording:
    """200 A, steady tones within their limits, and 0.6 A at 483 Hz for 0.8 s."""
    t = np.arange(RATE * SECONDS) / RATE

    def tone(hz: float, amps: float) -> Samples:
        return np.asarray(np.sqrt(2) * amps * np.sin(2 * np.pi * hz * t))

    amps = np.random.default_rng(0).normal(200 if traction == "dc" else 0, 0.15, len(t))
    amps += sum(tone(49.9 * multiple, size) for multiple, size in HARMONICS[traction].items())
    amps += tone(26, 0.4) + tone(775, 0.2) + tone(5010, 0.08) + tone(483, 0.6) * ((t >= 6) & (t < 6.8))
    return evenly_sampled("", RATE, amps)
