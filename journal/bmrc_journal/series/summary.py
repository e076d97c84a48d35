"""Sums values up by the hour and by the day."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import groupby, pairwise
from math import inf
from typing import NamedTuple

HOUR_MS = 3_600_000
_EPOCH, _MS = datetime(1970, 1, 1, tzinfo=UTC), timedelta(milliseconds=1)

# A time in ms since 1970, and the value from then on. None is unknown.
Point = tuple[int, float | None]
# From and to, in ms.
Span = tuple[int, int]


class Summary(NamedTuple):
    """An hour or a day. `weight` is the seconds for which the value was known, or the number of readings."""

    start: datetime
    low: float
    mean: float
    high: float
    weight: float


def ms_of(time: datetime) -> int:
    return (time - _EPOCH) // _MS


def time_of(ms: int) -> datetime:
    return _EPOCH + ms * _MS


def hour_of(time: datetime) -> int:
    return ms_of(time) // HOUR_MS


def stretches(points: Sequence[Point], vouched: Sequence[Span]) -> Iterator[tuple[int, int, float]]:
    """A value stands until the next, but no longer than the span in which it was sent. Both are in order."""
    starts = [since for since, _ in vouched]
    for (start, value), (following, _) in pairwise([*points, (2**62, None)]):
        if value is not None:
            index = bisect_right(starts, start) - 1
            yield start, max(start, min(following, vouched[index][1] if index >= 0 else start)), value


def held_hours(points: Sequence[Point], vouched: Sequence[Span], first: int, end: int) -> list[Summary]:
    """Of the hours from `first` to before `end`, those in which the value was known. Weighted by time."""

    def pieces() -> Iterator[tuple[int, float, float]]:
        for start, stop, value in stretches(points, vouched):
            last = max(start, stop - 1) // HOUR_MS
            for hour in range(max(first, start // HOUR_MS), min(end, last + 1)):
                ms = min(stop, (hour + 1) * HOUR_MS) - max(start, hour * HOUR_MS)
                yield hour, value, max(ms, 1) / 1000

    return _by_hour(pieces())


def reading_hours(points: Sequence[Point], first: int, end: int) -> list[Summary]:
    known = ((ms // HOUR_MS, value, 1.0) for ms, value in points if value is not None)
    return _by_hour(each for each in known if first <= each[0] < end)


def merge(start: datetime, parts: Sequence[Summary]) -> Summary:
    weight = sum(each.weight for each in parts)
    low, high = min(each.low for each in parts), max(each.high for each in parts)
    mean = sum(each.mean * each.weight for each in parts) / weight
    return Summary(start, low, min(max(mean, low), high), high, weight)


def by_day(hours: Iterable[Summary]) -> list[Summary]:
    """Each starts at local midnight."""
    days = groupby(hours, lambda each: each.start.astimezone().date())
    return [merge(datetime(day.year, day.month, day.day).astimezone(), list(parts)) for day, parts in days]


def _by_hour(pieces: Iterable[tuple[int, float, float]]) -> list[Summary]:
    hours = []
    for hour, within in groupby(pieces, lambda piece: piece[0]):
        low, high, total, weight = inf, -inf, 0.0, 0.0
        for _, value, share in within:
            low, high = min(low, value), max(high, value)
            total, weight = total + value * share, weight + share
        mean = min(max(total / weight, low), high)
        hours.append(Summary(time_of(hour * HOUR_MS), low, mean, high, round(weight, 3)))
    return hours
