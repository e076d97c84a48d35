"""Axes whose ticks fall on round numbers, and on round times of the local calendar."""

import math
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import count, dropwhile, takewhile
from typing import NamedTuple

from babel.dates import format_date

from bmrc_dashboard.i18n import language

MOST_STEPS, MOST_TIME_TICKS = 6, 9
_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)
_DAYS, _MONTHS = (1, 2, 7, 14), (1, 2, 3, 6, 12, 24, 60, 120)


class ValueAxis(NamedTuple):
    bottom: float
    top: float
    ticks: tuple[float, ...]
    digits: int

    def y(self, value: float) -> float:
        """In percent from the top."""
        return (self.top - value) / (self.top - self.bottom) * 100


class TimeAxis(NamedTuple):
    start: datetime
    end: datetime

    def x(self, at: datetime) -> float:
        """In percent from the left."""
        return (at - self.start) / (self.end - self.start) * 100

    def ticks(self) -> list[tuple[datetime, str]]:
        # Naive local times, so that a tick stays at midnight when the clocks change.
        start, end = (each.astimezone().replace(tzinfo=None) for each in self)
        moments, pattern = _round_times(start, end)
        inside = takewhile(lambda at: at <= end, dropwhile(lambda at: at < start, moments))
        return [(at.astimezone(), _tick_words(at, pattern)) for at in inside]


def value_axis(values: Iterable[float]) -> ValueAxis:
    """With room above and below. A flat series is not magnified until its last digit looks like a swing."""
    given = list(values) or [0.0]
    lowest, highest = min(given), max(given)
    span = max(highest - lowest, abs(highest) / 50, abs(lowest) / 50, 1e-9) if any(given) else 1.0
    middle = (lowest + highest) / 2
    bottom, top = middle - span * 0.62, middle + span * 0.62
    if lowest >= 0:
        bottom = max(bottom, 0)
    power = math.floor(math.log10((top - bottom) / MOST_STEPS))
    step = next(
        each * 10.0**power for each in (1, 2, 5, 10, 20) if top - bottom <= MOST_STEPS * each * 10.0**power
    )
    ticks = tuple(each * step for each in range(math.ceil(bottom / step), math.floor(top / step) + 1))
    return ValueAxis(bottom, top, ticks, max(0, -math.floor(math.log10(step) + 1e-9)))


def _round_times(start: datetime, end: datetime) -> tuple[Iterator[datetime], str]:
    least_h = (end - start) / timedelta(hours=MOST_TIME_TICKS)
    midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
    if minutes := next((each for each in _MINUTES if each >= least_h * 60), 0):
        return (midnight + timedelta(minutes=minutes * n) for n in count()), ""
    if days := next((each for each in _DAYS if each * 24 >= least_h), 0):
        monday = midnight - timedelta(days=midnight.weekday())
        return (monday + timedelta(days=days * n) for n in count()), "d MMM"
    months = next((each for each in _MONTHS if each * 730 >= least_h), _MONTHS[-1])
    firsts = (datetime(start.year + n // 12, n % 12 + 1, 1) for n in count(0, months))
    return firsts, "LLL"


def _tick_words(at: datetime, pattern: str) -> str:
    if pattern == "LLL" and at.month == 1:
        return str(at.year)
    if not pattern and (at.hour or at.minute):
        return f"{at:%H:%M}"
    return format_date(at, pattern or "d MMM", locale=language())
