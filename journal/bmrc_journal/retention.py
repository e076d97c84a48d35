"""Deletes what is too old or too much, a little at a time."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

import sqlalchemy as sa

from bmrc_journal.archive import ROW_BYTES
from bmrc_journal.schema import actions, events, incident_parts, incidents, stations
from bmrc_journal.series.thinning import Thinning

AT_ONCE = 500
_FINDINGS = events.c.kind.in_(("Verdict", "Recovery", "Gap"))
_LEVELS = events.c.kind.in_(("Presence", "ButtonState", "InputState", "BatteryState", "Measured"))


@dataclass(frozen=True)
class Retention:
    """For each station."""

    days: int = 1825
    megabytes: int = 2000
    # By station: how far routine events have been thinned. Years of findings lie before it.
    _thinned_to: dict[str, datetime] = field(default_factory=dict, init=False, repr=False, compare=False)

    def step(self, db: sa.Connection, station: str, at: datetime, running_s: int) -> int:
        """Returns how many rows it deleted; call it again until none."""
        own = incidents.c.station == station
        still_open = sa.select(incidents.c.id).where(own, incidents.c.closed_at.is_(None))
        free = events.c.incident.is_(None) | events.c.incident.not_in(still_open)
        size = db.scalar(sa.select(stations.c.bytes).filter_by(id=station)) or 0
        series, limit = Thinning(db, station, at), self.megabytes * 1_000_000
        if size + series.size > limit:
            if series.size > limit / 2 and (thinned := series.shrink()):
                return thinned
            since = self._thinned_to.pop(station, None)
            onward = _drop_events(db, station, ~_FINDINGS & (events.c.time >= since)) if since else []
            if routine := onward or _drop_events(db, station, ~_FINDINGS):
                self._thinned_to[station] = max(routine)
                return len(routine)
            if thinned := series.shrink():
                return thinned
            if times := _drop_events(db, station, free, most=AT_ONCE // 10):
                return len(times) + _drop_incidents(db, station, incidents.c.closed_at <= max(times))
        if thinned := series.age(self.days, running_s):
            return thinned
        # Both clocks must agree that a row is old, so a wall clock that jumps deletes nothing early.
        age = timedelta(days=self.days)
        before, written_by = at - age, running_s - int(age.total_seconds())
        if written_by < 0:
            return 0
        aged = events.c.running_s <= written_by
        old_events = _drop_events(db, station, free & (events.c.time < before) & aged)
        closed_long_ago = (incidents.c.closed_at < before) & (incidents.c.running_s <= written_by)
        return len(old_events) + _drop_incidents(db, station, closed_long_ago)


def _superseded() -> sa.ColumnElement[bool]:
    """A level's last event is kept however old: nothing else says where that level stands."""
    later = events.alias("later").c
    newer = sa.exists().where(
        later.station == events.c.station,
        later.kind == events.c.kind,
        later.time >= events.c.time,
        (later.time > events.c.time) | (later.id > events.c.id),
    )
    # Two look-ups, since PostgreSQL uses no index for IS NOT DISTINCT FROM. The battery has no subject.
    return newer.where(later.subject == events.c.subject) | (
        events.c.subject.is_(None) & newer.where(later.subject.is_(None))
    )


def _drop_events(
    db: sa.Connection, station: str, which: sa.ColumnElement[bool], most: int = AT_ONCE
) -> list[datetime]:
    oldest = sa.select(events.c.id).where(events.c.station == station, which, ~_LEVELS | _superseded())
    oldest = oldest.order_by(events.c.time)
    ids = db.scalars(oldest.limit(most)).all()
    if not ids:
        return []
    query = events.delete().where(events.c.id.in_(ids))
    gone = db.execute(query.returning(events.c.time, sa.func.length(events.c.body))).all()
    freed = sum(length + ROW_BYTES for _, length in gone)
    db.execute(stations.update().filter_by(id=station).values(bytes=stations.c.bytes - freed))
    return [time for time, _ in gone]


def _drop_incidents(db: sa.Connection, station: str, which: sa.ColumnElement[bool]) -> int:
    ids = db.scalars(sa.select(incidents.c.id).filter_by(station=station).where(which).limit(AT_ONCE)).all()
    if ids:
        for column in (actions.c.incident, incident_parts.c.incident, incidents.c.id):
            db.execute(column.table.delete().filter_by(station=station).where(column.in_(ids)))
    return len(ids)
