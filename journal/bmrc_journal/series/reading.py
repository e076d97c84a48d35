"""Reads a station's series. An archive that has not been migrated has none."""

from datetime import datetime
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from bmrc_journal.schema import runs, series, series_hours, series_values
from bmrc_journal.series import summary
from bmrc_journal.series.summary import HOUR_MS, Point, Span, Summary, hour_of, ms_of, time_of

_value, _hour = series_values.c, series_hours.c
# Built once, since they run for every series in turn.
_WITHIN = (_value.series == sa.bindparam("id"), _value.ms < sa.bindparam("until"))
_POINTS = sa.select(_value.ms, _value.value).where(*_WITHIN, _value.ms >= sa.bindparam("since"))
_POINTS = _POINTS.order_by(_value.ms)
_LAST = sa.select(_value.ms, _value.value).where(*_WITHIN).order_by(_value.ms.desc()).limit(1)
_HOURS = (
    sa.select(_hour.hour, _hour.low, _hour.mean, _hour.high, _hour.weight)
    .where(_hour.series == sa.bindparam("id"))
    .where(_hour.hour >= sa.bindparam("first"), _hour.hour < sa.bindparam("end"))
    .order_by(_hour.hour)
)


class SeriesReader:
    """Lasts for one transaction. A period takes in `since` and not `until`. Results are oldest first."""

    def __init__(self, db: sa.Connection, station: str) -> None:
        self._db, self._station = db, station
        self._vouched: dict[str, list[Span]] = {}

    def keys(self) -> list[str]:
        """Of the series that have ever had a value."""
        query = sa.select(series.c.key).filter_by(station=self._station)
        return sorted(self._db.scalars(query)) if self._migrated else []

    def unit(self, key: str) -> str:
        row = self._row(key)
        return str(row.unit) if row else ""

    def hours(self, key: str, since: datetime, until: datetime) -> list[Summary]:
        """Those that overlap the period, the unfinished one included. An hour with no value is left out."""
        if not (row := self._row(key)):
            return []
        first, end = hour_of(since), -(-ms_of(until) // HOUR_MS)
        if row.due is None or row.due >= end:
            return self._stored(row, first, end)
        behind = max(first, row.due)
        return self._stored(row, first, behind) + self.worked_out(row, behind, end)

    def days(self, key: str, since: datetime, until: datetime) -> list[Summary]:
        """The same hours by local day."""
        return summary.by_day(self.hours(key, since, until))

    def values(self, key: str, since: datetime, until: datetime) -> list[tuple[datetime, float | None]]:
        """Every change or reading, as far back as they are kept. None begins a gap.

        A value that stands is given at `since` too, and is followed by None where it is last vouched for.
        """
        if not (row := self._row(key)):
            return []
        start, end = max(ms_of(since), row.thinned * HOUR_MS), ms_of(until)
        points = self._points(row, start, end)
        if row.source is not None:
            known = list(summary.stretches(points, self._spans(row.source)))
            begins, points = {each[0] for each in known}, []
            for begin, stop, value in known:
                if begin >= start or stop > start:
                    points.append((max(begin, start), value))
                    if stop < end and (stop == begin or stop not in begins):
                        points.append((stop, None))
        return [(time_of(ms), value) for ms, value in points if ms < end]

    def values_from(self, key: str) -> datetime:
        """Before this, only its hours are kept."""
        row = self._row(key)
        return time_of(row.thinned * HOUR_MS if row else 0)

    def latest(self, key: str) -> tuple[datetime, float | None] | None:
        """The last change or reading, however old."""
        row = self._row(key)
        last = self._db.execute(_LAST, {"id": row.id, "until": 2**62}).first() if row else None
        return (time_of(last.ms), last.value) if last else None

    def worked_out(self, row: sa.Row[Any], first: int, end: int) -> list[Summary]:
        """The hours of a row of `series`, from its values."""
        points = self._points(row, first * HOUR_MS, end * HOUR_MS)
        if row.source is None:
            fresh = summary.reading_hours(points, first, end)
        else:
            fresh = summary.held_hours(points, self._spans(row.source), first, end)
        if first >= row.thinned:
            return fresh
        # Where the other values are gone, a latecomer can only widen its hour.
        hours = {each.start: each for each in fresh}
        late = {each.start: each for each in summary.reading_hours(points, first, end)}
        for old in self._stored(row, first, min(end, row.thinned)):
            new = late.get(old.start, old)
            hours[old.start] = old._replace(low=min(old.low, new.low), high=max(old.high, new.high))
        return sorted(hours.values())

    @cached_property
    def _migrated(self) -> bool:
        return sa.inspect(self._db).has_table(series.name)

    def _row(self, key: str) -> sa.Row[Any] | None:
        query = series.select().filter_by(station=self._station, key=key)
        return self._db.execute(query).first() if self._migrated else None

    def _stored(self, row: sa.Row[Any], first: int, end: int) -> list[Summary]:
        found = self._db.execute(_HOURS, {"id": row.id, "first": first, "end": end})
        return [Summary(time_of(hour * HOUR_MS), *figures) for hour, *figures in found]

    def _points(self, row: sa.Row[Any], since: int, until: int) -> list[Point]:
        """For a value that stands, with the last one before."""
        found = list(self._db.execute(_LAST, {"id": row.id, "until": since})) if row.source else []
        found += self._db.execute(_POINTS, {"id": row.id, "since": since, "until": until})
        return [(ms, value) for ms, value in found]

    def _spans(self, source: str) -> list[Span]:
        if source not in self._vouched:
            query = sa.select(runs.c.since_ms, runs.c.until_ms)
            found = self._db.execute(query.filter_by(station=self._station, source=source))
            self._vouched[source] = sorted((since, until) for since, until in found)
        return self._vouched[source]
