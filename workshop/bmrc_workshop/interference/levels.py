"""Each band's current against its limit."""

from typing import NamedTuple

import numpy as np

from bmrc_workshop.interference.bands import BANDS, Band
from bmrc_workshop.interference.filtering import band_power
from bmrc_workshop.interference.recording import Doubt, Recording, Samples

# A whole number of periods of keying at 8 Hz and at 12 Hz.
STRETCH_S = 0.5
# Below this length a keyed tone, or one at a band's edge, may be more than 3% out.
TRUSTED_S = 0.99


class Level(NamedTuple):
    amps: float
    worst_amps: float
    # Where the worst stretch begins.
    worst_at_s: float
    # For each piece of the recording: the middle of every stretch, and its RMS.
    course: list[tuple[Samples, Samples]]


class Reading(NamedTuple):
    band: Band
    level: Level | None
    # Why there is no level: "sample_rate" or "length".
    unmeasured: str | None = None

    @property
    def over(self) -> bool | None:
        return None if self.level is None else self.level.worst_amps > self.band.limit


class Survey(NamedTuple):
    recording: Recording
    traction: str
    stretch_s: float
    readings: list[Reading]
    doubts: list[Doubt]

    @property
    def verdict(self) -> str:
        if any(reading.over for reading in self.readings):
            return "over"
        if not any(reading.level for reading in self.readings):
            return "unmeasured"
        if self.doubts:
            return "doubtful"
        return "within" if all(reading.level for reading in self.readings) else "incomplete"


def survey(recording: Recording, traction: str, stretch_s: float = STRETCH_S) -> Survey:
    readings = [measure(recording, band, stretch_s) for band in BANDS[traction]]
    short = [piece for piece in recording.pieces if len(piece.amps) < TRUSTED_S * recording.rate]
    doubts = [Doubt("short", short[0].start_s, len(short))] if short else []
    return Survey(recording, traction, stretch_s, readings, recording.doubts + doubts)


def measure(recording: Recording, band: Band, stretch_s: float = STRETCH_S) -> Reading:
    rate = recording.rate
    if rate < band.needs_rate:
        return Reading(band, None, "sample_rate")
    pieces = [piece for piece in recording.pieces if len(piece.amps) + 1 >= band.needs_s * rate]
    if not pieces:
        return Reading(band, None, "length")
    course, worsts, means = [], [], []
    for start_s, amps in pieces:
        power = band_power(amps, rate, band)
        step_s = len(amps) / rate / len(power)
        width = min(len(power), round(stretch_s / step_s))
        total = np.concatenate([[0], np.cumsum(power)])
        stretches = np.sqrt((total[width:] - total[:-width]) / width)
        starts = start_s + step_s * np.arange(len(stretches))
        course.append((starts + width * step_s / 2, stretches))
        worsts.append((float(stretches.max()), float(starts[stretches.argmax()])))
        means.append(power.mean())
    whole = float(np.sqrt(np.average(means, weights=[len(piece.amps) for piece in pieces])))
    worst, at_s = max(worsts)
    return Reading(band, Level(whole, max(worst, whole), at_s, course))
