"""Writes a station's series."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from bmrc_core.logic import SILENCE_S
from bmrc_core.series import is_held, unit_of
from bmrc_journal.schema import runs, series, series_hours, series_sizes, series_values
from bmrc_journal.series.reading import SeriesReader
from bmrc_journal.series.summary import HOUR_MS, Summary, hour_of, ms_of

SERIES_AT_ONCE = 50
# So that a long backlog is summed up in steps that the heartbeat can wait for.
HOURS_AT_ONCE = 48


class Sample(NamedTuple):
    key: str
    time: datetime
    # None is unknown.
    value: float | None
    # Where the key does not tell it.
    unit: str = ""


class SeriesWriter:
    """Lasts for one transaction. What is written can be read at once, in whatever order it came."""

    def __init__(self, db: sa.Connection, station: str) -> None:
        self._db, self._station = db, station

    def add(self, source: str, samples: Sequence[Sample]) -> None:
        """A value that stands counts only for as long as `vouch` covers it."""
        by_key: dict[str, dict[int, float | None]] = {}
        for key, time, value, _ in samples:
            by_key.setdefault(key, {})[ms_of(time)] = value
        units = {each.key: each.unit for each in samples if each.unit}
        rows = []
        for key, row in self._rows(by_key.keys(), source).items():
            hour = min(by_key[key]) // HOUR_MS
            due = hour if row.due is None else min(hour, row.due)
            wanted = {"due": due, "source": row.source and source, "unit": units.get(key, row.unit)}
            if any(getattr(row, name) != value for name, value in wanted.items()):
                self._db.execute(series.update().filter_by(id=row.id).values(wanted))
            rows += [{"series": row.id, "ms": ms, "value": value} for ms, value in by_key[key].items()]
        self._put(series_values, rows)
        self.count(values=len(rows))

    def add_hours(self, source: str, key: str, hours: Sequence[Summary]) -> None:
        """For a past that has no values, such as a simulated one. It is read like one that was thinned."""
        row = self._rows([key], source)[key]
        self._put_hours(row.id, hours)
        thinned = max([row.thinned, *(hour_of(each.start) + 1 for each in hours)])
        self._db.execute(series.update().filter_by(id=row.id).values(thinned=thinned))

    def vouch(self, source: str, boot: str, seqs: tuple[int, int], since: datetime, until: datetime) -> None:
        """Notes that the events from `seqs[0]` to `seqs[1]` are archived, and all that were sent then."""
        own = {"station": self._station, "source": source, "boot": boot}
        touching = (runs.c.first_seq <= seqs[1] + 1) & (runs.c.last_seq >= seqs[0] - 1)
        others = self._db.execute(runs.select().filter_by(**own).where(touching)).all()
        run = {
            "first_seq": min([seqs[0], *(each.first_seq for each in others)]),
            "last_seq": max([seqs[1], *(each.last_seq for each in others)]),
            "since_ms": min([ms_of(since), *(each.since_ms for each in others)]),
            "until_ms": max([ms_of(until), *(each.until_ms for each in others)]),
        }
        if any(each.first_seq != run["first_seq"] for each in others):
            self._db.execute(runs.delete().filter_by(**own).where(touching))
        self._put(runs, [own | run])
        self._reopen(source, min([ms_of(since), *(each.until_ms for each in others)]))

    def prolong(self, source: str, boot: str, seq: int, until: datetime) -> None:
        """The source was alive at `until`, and had sent nothing after `seq`."""
        own = {"station": self._station, "source": source, "boot": boot}
        holding = (runs.c.first_seq <= seq) & (runs.c.last_seq >= seq) & (runs.c.until_ms < ms_of(until))
        if run := self._db.execute(runs.select().filter_by(**own).where(holding)).first():
            self._db.execute(runs.update().filter_by(**own).where(holding).values(until_ms=ms_of(until)))
            self._reopen(source, run.until_ms)

    def skip(self, since: datetime, until: datetime) -> None:
        """The clock has jumped forward, and no value stood through the time between."""
        reader = SeriesReader(self._db, self._station)
        held = series.select().filter_by(station=self._station).where(series.c.source.is_not(None))
        for row in self._db.execute(held).all():
            # Only one that was vouched for up to the jump goes on after it.
            lately, last = (
                reader.values(row.key, since - timedelta(seconds=SILENCE_S), since),
                reader.latest(row.key),
            )
            if lately and last:
                self.add(row.source, [Sample(row.key, since, None), Sample(row.key, until, last[1])])

    def archived(self, source: str, boot: str) -> list[range]:
        """The numbers of that boot's events that are in the archive, in `events` or not."""
        query = sa.select(runs.c.first_seq, runs.c.last_seq)
        found = self._db.execute(query.filter_by(station=self._station, source=source, boot=boot))
        return [range(first, last + 1) for first, last in found]

    def sum_up(self, at: datetime) -> int:
        """Stores hours that have ended. Returns for how many series; call it again until none."""
        now, reader = hour_of(at), SeriesReader(self._db, self._station)
        behind = series.select().filter_by(station=self._station).where(series.c.due < now)
        rows = self._db.execute(behind.limit(SERIES_AT_ONCE)).all()
        for row in rows:
            end = min(now, row.due + HOURS_AT_ONCE)
            hours = series_hours.c.hour.between(row.due, end - 1) & (series_hours.c.series == row.id)
            fresh = reader.worked_out(row, row.due, end)
            self.count(hours=-self._db.execute(series_hours.delete().where(hours)).rowcount)
            self._put_hours(row.id, fresh)
            self._db.execute(series.update().filter_by(id=row.id).values(due=self._next_due(row, end)))
        return len(rows)

    def count(self, values: int = 0, hours: int = 0) -> None:
        """Notes rows gained or lost."""
        size = series_sizes.c
        grown = {"value_rows": size.value_rows + values, "hour_rows": size.hour_rows + hours}
        own = series_sizes.update().filter_by(station=self._station)
        if (values or hours) and not self._db.execute(own.values(grown)).rowcount:
            self._put(series_sizes, [{"station": self._station, "value_rows": values, "hour_rows": hours}])

    def _next_due(self, row: sa.Row[Any], hour: int) -> int | None:
        start = hour * HOUR_MS
        alive = sa.select(runs.c.boot).filter_by(station=self._station, source=row.source)
        if row.source and self._db.scalar(alive.where(runs.c.until_ms > start).limit(1)):
            return hour
        later = sa.select(sa.func.min(series_values.c.ms)).filter_by(series=row.id)
        ms = self._db.scalar(later.where(series_values.c.ms >= start))
        return None if ms is None else int(ms) // HOUR_MS

    def _reopen(self, source: str, ms: int) -> None:
        hour = ms // HOUR_MS
        own = series.update().filter_by(station=self._station, source=source)
        self._db.execute(own.where(series.c.due.is_(None) | (series.c.due > hour)).values(due=hour))

    def _rows(self, keys: Collection[str], source: str) -> dict[str, sa.Row[Any]]:
        """Of `series`, where a new one is entered."""
        known = series.select().filter_by(station=self._station).where(series.c.key.in_(list(keys)))
        rows = {row.key: row for row in self._db.execute(known)}
        for key in keys:
            if key not in rows:
                new = {"station": self._station, "key": key, "unit": unit_of(key), "thinned": 0}
                entered = series.insert().values(**new, source=source if is_held(key) else None)
                rows[key] = self._db.execute(entered.returning(series)).one()
        return rows

    def _put_hours(self, series_id: int, hours: Iterable[Summary]) -> None:
        rows = [
            {"series": series_id, "hour": hour_of(start), "low": low, "mean": mean, "high": high, "weight": w}
            for start, low, mean, high, w in hours
        ]
        self._put(series_hours, rows)
        self.count(hours=len(rows))

    def _put(self, table: sa.Table, rows: Sequence[dict[str, Any]]) -> None:
        if rows:
            insert = (sqlite if self._db.dialect.name == "sqlite" else postgresql).insert(table)
            others = {each.name: insert.excluded[each.name] for each in table.c if not each.primary_key}
            self._db.execute(
                insert.on_conflict_do_update(index_elements=table.primary_key, set_=others), rows
            )
