"""The printable report: one HTML file that needs nothing else."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from bmrc_core.printing import page_template
from bmrc_workshop.interference.levels import Reading, Survey
from bmrc_workshop.interference.recording import Samples
from bmrc_workshop.interference.spectrum import spectrum
from bmrc_workshop.interference.words import Words

# In the units of the drawing.
WIDTH, HEIGHT = 680, 138
COURSE_WIDTH, COURSE_HEIGHT = 120, 20
# Powers of ten, in amperes.
DECADES = range(-3, 4)


class Panel(NamedTuple):
    low_hz: int
    high_hz: int
    tick_hz: int

    def x(self, hz: Samples) -> Samples:
        return np.round((hz - self.low_hz) / (self.high_hz - self.low_hz) * WIDTH, 1)

    def trace(self, hz: Samples, amps: Samples) -> str:
        shown = (hz >= self.low_hz) & (hz <= self.high_hz)
        x, tallest = _tallest(self.x(hz[shown]), amps[shown])
        return _points(x, _y(tallest))


PANELS = (Panel(0, 160, 20), Panel(350, 850, 50), Panel(4400, 5700, 100))


def page(survey: Survey, say: Words) -> str:
    return page_template(Path(__file__).with_name("page.html")).render(
        language=say.language,
        survey=survey,
        say=say,
        spectrum=spectrum(survey.recording),
        panels=PANELS,
        decades=[10.0**power for power in DECADES],
        y=_y,
        course=lambda reading: _course(reading, survey.recording.seconds),
        width=WIDTH,
        height=HEIGHT,
        course_width=COURSE_WIDTH,
        course_height=COURSE_HEIGHT,
    )


def _y(amps: Samples) -> Samples:
    power = np.log10(np.clip(amps, 10.0 ** DECADES[0], 10.0 ** DECADES[-1]))
    return np.asarray(np.round((DECADES[-1] - power) / (DECADES[-1] - DECADES[0]) * HEIGHT, 1))


def _course(reading: Reading, seconds: float) -> tuple[float, list[str]]:
    """The height of the limit, and a line for each piece of the recording."""
    assert reading.level
    per_amp = COURSE_HEIGHT / max(reading.level.worst_amps, reading.band.limit)
    lines = []
    for times, amps in reading.level.course:
        x, tallest = _tallest(times / seconds * COURSE_WIDTH, amps)
        lines.append(_points(x, COURSE_HEIGHT - tallest * per_amp))
    return round(COURSE_HEIGHT - reading.band.limit * per_amp, 1), lines


def _tallest(x: Samples, values: Samples) -> tuple[Samples, Samples]:
    """One value for each unit of width, so that thinning loses no peak."""
    columns, starts = np.unique(np.round(x), return_index=True)
    return columns, np.maximum.reduceat(values, starts)


def _points(x: Samples, y: Samples) -> str:
    return " ".join(f"{across:.0f},{down:.1f}" for across, down in zip(x, y, strict=True))
