"""The archived series, in the spans in which they are plotted."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Literal, NamedTuple

from bmrc_core.series import Series, catalogue, is_held
from bmrc_core.station import Station
from bmrc_dashboard.archive import Archive
from bmrc_dashboard.i18n import N_
from bmrc_dashboard.pictures.chart import Span
from bmrc_journal.series.reading import SeriesReader
from bmrc_journal.trends.history import read_days
from bmrc_journal.trends.outlook import least_current

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
MOST_KEPT = 500


class Period(NamedTuple):
    words: str
    length: timedelta
    step: timedelta


PeriodName = Literal["1h", "24h", "7d", "30d", "90d", "1y", "3y"]
PERIODS: dict[PeriodName, Period] = {
    "1h": Period(N_("Hour"), HOUR, timedelta(seconds=10)),
    "24h": Period(N_("Day"), DAY, HOUR),
    "7d": Period(N_("Week"), 7 * DAY, HOUR),
    "30d": Period(N_("Month"), 30 * DAY, DAY),
    "90d": Period(N_("3 months"), 90 * DAY, DAY),
    "1y": Period(N_("Year"), 365 * DAY, DAY),
    "3y": Period(N_("3 years"), 1096 * DAY, DAY),
}


def period_over(length: timedelta) -> PeriodName:
    """The shortest that also shows some of the time before."""
    return next((name for name, period in PERIODS.items() if period.length >= length * 1.2), "3y")


class Past:
    """An open page asks several times a second, so an answer is kept for a little while. Thread-safe."""

    def __init__(self, archive: Archive, clock: Callable[[], float] = time.monotonic) -> None:
        self._archive, self._clock = archive, clock
        self._lock = threading.Lock()
        self._catalogues: dict[str, tuple[Station, dict[str, Series]]] = {}
        self._spans: dict[object, tuple[float, list[Span]]] = {}
        self._keys: dict[str, tuple[float, frozenset[str]]] = {}
        self._least: dict[tuple[str, str], tuple[float, float | None]] = {}

    def catalogue(self, station: Station | None) -> dict[str, Series]:
        if station is None:
            return {}
        held = self._catalogues.get(station.id)
        if held is None or held[0] is not station:
            held = self._catalogues[station.id] = station, catalogue(station)
        return held[1]

    def recorded(self, station: str) -> frozenset[str]:
        """The keys that have ever had a value. Raises `ArchiveUnavailableError`, as `spans` does."""
        until, keys = self._keys.get(station, (0.0, frozenset()))
        if self._clock() >= until:
            with self._archive.connect() as connection:
                keys = frozenset(SeriesReader(connection, station).keys())
            self._keys[station] = self._clock() + 5, keys
        return keys

    def least_current(self, station: str, series: Series) -> float | None:
        """A circuit's limit, as the journal's warnings take it."""
        if series.key not in self.recorded(station):
            return series.low
        until, least = self._least.get((station, series.key), (0.0, None))
        if self._clock() >= until:
            with self._archive.connect() as connection:
                least = least_current(series, read_days(connection, station, series.key, datetime.now(UTC)))
            self._least[station, series.key] = self._clock() + 60, least
        return least

    def spans(self, station: str, key: str, name: PeriodName, until: datetime | None = None) -> list[Span]:
        """Up to now, unless `until` is given."""
        asked, period = (station, key, name, until), PERIODS[name]
        good_until, spans = self._spans.get(asked, (0.0, []))
        if self._clock() >= good_until:
            with self._archive.connect() as connection:
                spans = _read(SeriesReader(connection, station), key, period, until or datetime.now(UTC))
            with self._lock:
                self._spans.pop(asked, None)
                self._spans[asked] = self._clock() + (20 if period.step >= HOUR else 2), spans
                if len(self._spans) > MOST_KEPT:
                    del self._spans[next(iter(self._spans))]
        return spans


def _read(reader: SeriesReader, key: str, period: Period, until: datetime) -> list[Span]:
    since, step = until - period.length, period.step
    if step < HOUR:
        return list(_in_steps(_stretches(reader.values(key, since, until), is_held(key), until), step))
    found = (reader.hours if step == HOUR else reader.days)(key, since, until)
    return [Span(each.start, each.start + step, each.mean, each.low, each.high) for each in found]


def _stretches(
    values: Sequence[tuple[datetime, float | None]], held: bool, until: datetime
) -> Iterator[tuple[float, float, float]]:
    """From and to, in seconds, and the value. A single reading is given a moment, so that it has weight."""
    for (start, value), (end, _) in pairwise([*values, (until, None)]):
        if value is not None:
            begins = start.timestamp()
            yield begins, max(end.timestamp() if held else 0, begins + 1e-3), value


def _in_steps(stretches: Iterable[tuple[float, float, float]], step: timedelta) -> Iterator[Span]:
    size, steps = step.total_seconds(), dict[int, list[tuple[float, float]]]()
    for start, end, value in stretches:
        for index in range(int(start // size), int(-(-end // size))):
            share = min(end, (index + 1) * size) - max(start, index * size)
            steps.setdefault(index, []).append((value, share))
    for index, shares in steps.items():
        mean = sum(value * share for value, share in shares) / sum(share for _, share in shares)
        begins = datetime.fromtimestamp(index * size, UTC)
        yield Span(begins, begins + step, mean, min(shares)[0], max(shares)[0])
