"""One band's share of a current.

A window would blur the band's edges and hide whatever happens near the ends of the recording. With no
window, the cut ends of 200 A would leak into every band. So the recording is continued past both ends by
linear prediction, only the continuation is faded, and a filter with steep sides does the rest.
"""

import numpy as np
from numpy.typing import NDArray

from bmrc_workshop.interference.bands import Band
from bmrc_workshop.interference.recording import Samples

Phasors = NDArray[np.complex128]

# The least rate of a band moved down to 0 Hz, and the filter that keeps aliases 110 dB down at that rate.
SLOW_RATE, SLOW_TAPS, KAISER_BETA = 250, 12, 11.5
LEARN_S, CONTINUE_S, MAX_ORDER = 1.5, 10.0, 100
# The gain is 1 up to the band's edge, and falls to 0 between these distances beyond it.
FLAT_HZ, STOP_HZ = 0.1, 0.25


def band_power(amps: Samples, rate: float, band: Band) -> Samples:
    """The band's mean square, in A², at even steps from the start of `amps` to its end."""
    step = max(1, int(rate / SLOW_RATE))
    slow_rate = rate / step
    slow = _move_down(amps, (band.low_hz + band.high_hz) / 2 / rate, step)
    learn, extra = round(LEARN_S * slow_rate), round(CONTINUE_S * slow_rate)
    fade = np.cos(np.linspace(0, np.pi / 2, extra) ** 2 * 2 / np.pi) ** 2
    before = _continue(slow[:learn][::-1], extra) * fade
    after = _continue(slow[-learn:], extra) * fade
    whole = np.concatenate([before[::-1], slow, after])
    size = 1 << len(whole).bit_length()
    beyond = np.abs(np.fft.fftfreq(size, 1 / slow_rate)) - (band.high_hz - band.low_hz) / 2
    gain = np.cos(np.pi / 2 * np.clip((beyond - FLAT_HZ) / (STOP_HZ - FLAT_HZ), 0, 1)) ** 2
    inside = np.fft.ifft(np.fft.fft(whole, size) * gain)
    count = len(amps) // step
    first = extra - (count - len(slow)) // 2
    return np.asarray(2 * np.abs(inside[first : first + count]) ** 2)


def _move_down(amps: Samples, cycles_per_sample: float, step: int) -> Phasors:
    """Moves a frequency to 0 Hz, and keeps every `step`th sample for which the filter is full."""
    turn = -2j * np.pi * cycles_per_sample
    if step == 1:
        return np.asarray(amps * np.exp(turn * np.arange(len(amps))))
    places = np.arange(SLOW_TAPS * step)
    lowpass = np.sinc((places - places.mean()) / step) * np.kaiser(len(places), KAISER_BETA)
    taps = (lowpass / lowpass.sum() * np.exp(turn * places)).reshape(SLOW_TAPS, step).T
    rows = amps[: len(amps) // step * step].reshape(-1, step)
    # A complex matrix seen as pairs of reals spares a complex copy of the recording.
    parts = (rows @ np.ascontiguousarray(taps).view(np.float64)).view(np.complex128)
    count = len(rows) - SLOW_TAPS + 1
    summed = sum(parts[tap : tap + count, tap] for tap in range(SLOW_TAPS))
    return np.asarray(summed * np.exp(turn * step * np.arange(count)))


def _continue(known: Phasors, count: int) -> Phasors:
    order = min(MAX_ORDER, len(known) // 3)
    weights = -_burg(known, order)[:0:-1]
    run = np.concatenate([known[-order:], np.zeros(count, np.complex128)])
    for place in range(count):
        run[place + order] = weights.dot(run[place : place + order])
    return run[order:]


def _burg(known: Phasors, order: int) -> Phasors:
    """A stable prediction-error filter. The parabolic weights take the bias off a tone's frequency."""
    forward, backward = known[1:], known[:-1]
    taps = np.zeros(order + 1, np.complex128)
    taps[0] = 1
    # With no floor a noiseless signal would be fitted down to its rounding errors, which then grow.
    floor = 1e-12 * np.vdot(known, known).real + 1e-30
    for stage in range(1, order + 1):
        weight = 1 - np.linspace(-1, 1, len(forward) + 2)[1:-1] ** 2
        energy = weight.dot(np.abs(forward) ** 2 + np.abs(backward) ** 2)
        reflection = -2 * np.vdot(backward, weight * forward) / (energy + floor)
        taps[: stage + 1] += reflection * taps[stage::-1].conj()
        forward, backward = (
            (forward + reflection * backward)[1:],
            (backward + reflection.conjugate() * forward)[:-1],
        )
    return taps
