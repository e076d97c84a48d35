"""Synthetic rail currents. The truth comes from how each is built, never from a filter."""

import numpy as np

KINDS = ("tone", "edge", "keyed", "noise")


def traction(rng, t, kind):
    """200 A, from a supply that is off frequency and drifts by up to 0.05 Hz a second."""
    hz, swing, pace = rng.uniform(49.6, 50.4), rng.uniform(0, 0.1), rng.uniform(0.1, 0.5)
    phase = 2 * np.pi * (hz * t + swing / pace * np.sin(pace * t + rng.uniform(0, 7)))
    harmonics = {6: 10, 12: 3, 18: 1.5, 24: 1}
    if kind == "ac":
        harmonics = {1: 200, 2: 1, 3: 40, 5: 20, 7: 10, 8: 0.3, 9: 6, 11: 4, 12: 0.3, 13: 3, 15: 2, 17: 1}
    waves = sum(2**0.5 * amps * np.sin(n * phase + rng.uniform(0, 7)) for n, amps in harmonics.items())
    return waves + (200 if kind == "dc" else 0) + rng.normal(0, 0.01, len(t))


def interference(rng, t, band, kind):
    """A current at about the band's limit, and the RMS of its part inside the band."""
    low, high = band.low_hz, band.high_hz
    if kind == "tone":
        lines = {rng.uniform(low, high): 1}
    elif kind == "edge":
        lines = {rng.choice([low + 0.2, high - 0.2]): 1}
    elif kind == "keyed":
        # The Fourier series of a carrier switched on and off.
        keying, shift = rng.choice([8, 12]), rng.uniform(0, 7)
        lines = {band.hz + n * keying: np.sinc(n / 2) * np.exp(1j * n * shift) for n in range(-15, 16)}
        lines = {hz: size for hz, size in lines.items() if hz > 0}
    else:
        lines = {hz: (rng.normal() + 1j * rng.normal()) / 9 for hz in rng.uniform(low, high, 40)}
    turn = band.limit * 2**0.5 * np.exp(1j * rng.uniform(0, 7))
    whole, inside = np.zeros(len(t)), np.zeros(len(t))
    for hz, size in lines.items():
        wave = abs(turn * size) * np.cos(2 * np.pi * hz * t + np.angle(turn * size))
        whole += wave
        inside += wave * (low <= hz <= high)
    return whole, np.sqrt(np.mean(inside**2))
