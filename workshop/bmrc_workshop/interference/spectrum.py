"""The spectrum for the plot. No verdict rests on it."""

from typing import NamedTuple

import numpy as np

from bmrc_workshop.interference.recording import Recording, Samples

FRAME_S, TOP_HZ, KAISER_BETA = 1.0, 6_000, 11.0


class Spectrum(NamedTuple):
    """Scaled so that a tone's peak is its RMS current."""

    hz: Samples
    mean: Samples
    highest: Samples


def spectrum(recording: Recording) -> Spectrum:
    size = max(2, min(round(FRAME_S * recording.rate), max(len(piece.amps) for piece in recording.pieces)))
    window = np.kaiser(size, KAISER_BETA)
    window *= np.sqrt(2) / window.sum()
    # Padding keeps a tone that lies between two lines from looking lower than it is.
    padded = 1 << (3 * size // 2).bit_length()
    hz = np.fft.rfftfreq(padded, 1 / recording.rate)
    hz = hz[hz <= TOP_HZ].astype(np.float64)
    total, highest, frames = np.zeros(len(hz)), np.zeros(len(hz)), 0
    for _, amps in recording.pieces:
        if (spare := len(amps) - size) < 0:
            continue
        for start in np.linspace(0, spare, 1 + -(-3 * spare // size)).astype(int):
            frame = amps[start : start + size]
            power = (
                np.abs(np.fft.rfft((frame - np.average(frame, weights=window)) * window, padded)[: len(hz)])
                ** 2
            )
            total, highest, frames = total + power, np.maximum(highest, power), frames + 1
    return Spectrum(hz, np.sqrt(total / max(frames, 1)), np.sqrt(highest))
