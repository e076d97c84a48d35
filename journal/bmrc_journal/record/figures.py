"""What one local day's record says of each track circuit and measurement."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import pairwise

from bmrc_core.series import Series, catalogue, key_of
from bmrc_core.station import Station
from bmrc_core.tracks.plan import GENERATOR_TOLERANCE
from bmrc_journal.series.reading import SeriesReader
from bmrc_journal.series.summary import Summary, merge

# A restart of a node is no gap worth a line.
SHORTEST_GAP = timedelta(minutes=1)
HOUR = timedelta(hours=1)

Period = tuple[datetime, datetime]


@dataclass(frozen=True)
class Line:
    series: Series
    # None if it had no value all day.
    day: Summary | None
    gaps: Sequence[Period] = ()
    # The gaps are known only to the hour: each holds some time without a value.
    rough: bool = False

    @property
    def departs(self) -> bool:
        return bool(self.day and (self.series.departs(self.day.low) or self.series.departs(self.day.high)))


@dataclass(frozen=True)
class TrackLines:
    name: str
    generator: Line | None
    generator_v: float | None
    receiver: Line
    free: Line
    residual: Line


def day_period(day: date) -> Period:
    """From local midnight to the next: 23 or 25 hours when the clocks change."""
    return datetime.combine(day, time()).astimezone(), datetime.combine(
        day + timedelta(1), time()
    ).astimezone()


def figures(reader: SeriesReader, station: Station, period: Period) -> tuple[list[TrackLines], list[Line]]:
    known = catalogue(station)
    for track in station.tracks.values():
        if track.generator and track.generator_v:
            key = key_of("measurement", track.generator)
            known[key] = replace(known[key], high=track.generator_v * (1 + GENERATOR_TOLERANCE))

    def line(key: str, *, with_gaps: bool = True) -> Line:
        hours = [each for each in reader.hours(key, *period) if each.start >= period[0]]
        day = merge(period[0], hours) if hours else None
        if not with_gaps:
            return Line(known[key], day)
        rough = reader.values_from(key) > period[0]
        gaps = _short_hours(hours, period) if rough else _gaps(reader.values(key, *period), period)
        return Line(known[key], day, [gap for gap in _joined(gaps) if gap[1] - gap[0] >= SHORTEST_GAP], rough)

    tracks = [
        TrackLines(
            name,
            line(key_of("measurement", track.generator)) if track.generator else None,
            track.generator_v,
            line(key_of("measurement", track.receiver)),
            line(key_of("free", name)),
            line(key_of("residual", name), with_gaps=False),
        )
        for name, track in station.tracks.items()
    ]
    keys = [key_of("measurement", name) for name in station.measurements]
    battery = [key_of("battery")] if station.battery and not station.battery_gauge else []
    return tracks, [line(key) for key in (*battery, *keys)]


def _gaps(values: Sequence[tuple[datetime, float | None]], period: Period) -> Iterator[Period]:
    for (since, value), (until, _) in pairwise([(period[0], None), *values, (period[1], None)]):
        if value is None:
            yield since, until


def _short_hours(hours: Sequence[Summary], period: Period) -> Iterator[Period]:
    known = {each.start: each.weight for each in hours}
    for number in range(round((period[1] - period[0]) / HOUR)):
        start = period[0] + number * HOUR
        if known.get(start, 0) < (HOUR - SHORTEST_GAP).total_seconds():
            yield start, start + HOUR


def _joined(gaps: Iterator[Period]) -> list[Period]:
    joined: list[Period] = []
    for since, until in gaps:
        joined.append((joined.pop()[0] if joined and joined[-1][1] == since else since, until))
    return joined
