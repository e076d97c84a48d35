"""For how long the archive would have recorded a station's failures."""

from collections.abc import Collection
from datetime import UTC, datetime
from typing import NamedTuple

import sqlalchemy as sa

from bmrc_core.logic import DIAGNOSIS
from bmrc_journal import schema
from bmrc_journal.book import id_prefix
from bmrc_journal.findings import BROKER, silence_cause

_EVENTS, _INCIDENTS, _ACTIONS = schema.events.c, schema.incidents.c, schema.actions.c
_NEVER = datetime.max.replace(tzinfo=UTC)


class Exposure(NamedTuple):
    # Count incidents from here: later than was asked, if retention has deleted earlier ones.
    since: datetime | None
    hours: float


def exposure(
    db: sa.Connection, station: str, nodes: Collection[str], since: datetime | None, until: datetime | None
) -> Exposure:
    """The journal's running time within the period, less the time for which the monitor was blind."""
    row = db.execute(schema.stations.select().filter_by(id=station)).one_or_none()
    if row is None:
        return Exposure(since, 0.0)
    own = _INCIDENTS.station == station
    numbered = _INCIDENTS.id.startswith(id_prefix(row.archive))
    if db.execute(sa.select(sa.func.count()).where(own, numbered)).scalar_one() < row.opened:
        # Retention deletes in order of closing, so the record is whole from the oldest closing left.
        whole_from = db.scalar(sa.select(sa.func.min(_INCIDENTS.closed_at)).where(own))
        if whole_from is None:
            return Exposure(_NEVER, 0.0)
        since = max(since or whole_from, whole_from)

    def running_s(moment: datetime) -> _Running:
        return _running_s(db, station, moment, row.running_s)

    def blind_s(began: datetime, ended: datetime) -> float:
        began, ended = max(began, since or began), min(ended, until or ended)
        # The journal may have been down for part of the spell, and that time is already left out.
        return max(0.0, min((ended - began).total_seconds(), running_s(ended).most - running_s(began).least))

    blinding = {silence_cause(node): 1 / len(nodes) for node in nodes}
    blinding |= {silence_cause(DIAGNOSIS): 1, BROKER: 1}
    blind = sum(
        share * blind_s(*spell) for cause, share in blinding.items() for spell in _spells(db, station, cause)
    )
    start = running_s(since).likely if since else 0.0
    end = running_s(until).likely if until else row.running_s
    return Exposure(since, max(0.0, end - start - blind) / 3600)


class _Running(NamedTuple):
    least: float
    likely: float
    most: float


def _running_s(db: sa.Connection, station: str, moment: datetime, in_all: int) -> _Running:
    """How long the journal had run by then, from the events on either side."""
    stamps = sa.select(_EVENTS.received_at, _EVENTS.running_s).where(_EVENTS.station == station).limit(1)
    before = db.execute(stamps.where(_EVENTS.time < moment).order_by(_EVENTS.time.desc())).first()
    after = db.execute(stamps.where(_EVENTS.time >= moment).order_by(_EVENTS.time)).first()
    least, most = before.running_s if before else 0, after.running_s if after else in_all
    nearest = before or after
    reckoned = nearest.running_s + (moment - nearest.received_at).total_seconds() if nearest else 0
    return _Running(least, min(max(reckoned, least), most), most)


def _spells(db: sa.Connection, station: str, cause: str) -> list[tuple[datetime, datetime]]:
    """An incident that nobody acknowledges gathers many short spells, so its own two ends will not do."""
    its_own = (_INCIDENTS.station == _ACTIONS.station) & (_INCIDENTS.id == _ACTIONS.incident)
    query = (
        sa.select(_ACTIONS.at, _ACTIONS.what)
        .join_from(schema.actions, schema.incidents, its_own)
        .where(_ACTIONS.station == station, _INCIDENTS.cause == cause)
        .where(_ACTIONS.what.in_(("opened", "repeated", "returned", "closed")))
        .order_by(_ACTIONS.id)
    )
    spells: list[tuple[datetime, datetime]] = []
    began: datetime | None = None
    for at, what in db.execute(query):
        if what in ("opened", "repeated"):
            began = began or at
        elif began:
            spells.append((began, at))
            began = None
    return [*spells, (began, _NEVER)] if began else spells
