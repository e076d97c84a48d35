"""Takes the values of series out of one source's events."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import sqlalchemy as sa
from pydantic_core import from_json

from bmrc_core import messages as m
from bmrc_core.feed import Gap
from bmrc_core.series import BATTERY, key_of
from bmrc_journal.intake import Record
from bmrc_journal.schema import events
from bmrc_journal.series.writing import Sample, SeriesWriter

# No instrument reads so much, and a sum of such values could overflow.
LARGEST = 1e15
LONGEST_UNIT = 12
# These have no row in `events`, but for a measurement that changes its band or its fault.
_COMPACT = (m.Measured, m.Sampled)


class SeriesIntake:
    """Lasts for one batch."""

    def __init__(self, db: sa.Connection, station: str, source: str) -> None:
        self._db, self._station, self._source = db, station, source
        self._writer = SeriesWriter(db, station)
        self._states: dict[str, tuple[object, object]] = {}

    def unseen(self, records: Sequence[Record]) -> list[Record]:
        """Of records that `events` lacks, those that are not in a series either."""
        boots = {each.boot for each in records if isinstance(each.event, _COMPACT)}
        known = {boot: self._writer.archived(self._source, boot) for boot in boots}
        return [
            each
            for each in records
            if not (isinstance(each.event, _COMPACT) and any(each.seq in run for run in known[each.boot]))
        ]

    def take(self, records: Sequence[Record]) -> list[Record]:
        """Stores the values of dated records. Returns those that belong in `events`."""
        if samples := [sample for record in records for sample in _samples(record)]:
            self._writer.add(self._source, samples)
        numbered = [each for each in records if each.event and not isinstance(each.event, Gap)]
        numbered.sort(key=lambda each: (each.boot, each.seq))
        for (boot, _), found in groupby(
            enumerate(numbered), lambda each: (each[1].boot, each[1].seq - each[0])
        ):
            run = [record for _, record in found]
            times = [record.time for record in run]
            self._writer.vouch(self._source, boot, (run[0].seq, run[-1].seq), min(times), max(times))
        return [each for each in records if not isinstance(each.event, _COMPACT) or self._is_news(each)]

    def _is_news(self, record: Record) -> bool:
        if not isinstance(event := record.event, m.Measured):
            return False
        before = self._states.get(event.measurement)
        if before is None:
            own = {"station": self._station, "kind": record.kind, "subject": event.measurement}
            earlier = sa.select(events.c.body).filter_by(**own).where(events.c.time <= record.time)
            body = self._db.scalar(earlier.order_by(events.c.time.desc(), events.c.id.desc()).limit(1))
            before = (last.get("band"), last.get("fault")) if (last := body and from_json(body)) else None
        self._states[event.measurement] = state = (event.band, event.fault)
        return state != before


def _samples(record: Record) -> Iterator[Sample]:
    values: dict[str, float | None] = {}
    unit = ""
    match event := record.event:
        case m.Measured():
            values, unit = {key_of("measurement", event.measurement): event.value}, event.unit[:LONGEST_UNIT]
        case m.BatteryState():
            values = {BATTERY: event.volts}
        case m.Throw():
            values = {key_of("throw", event.point, event.to): event.seconds}
        case m.Sampled():
            values = event.values
    for key, value in values.items():
        sane = value is not None and abs(value) < LARGEST
        yield Sample(key.replace("\0", "\ufffd"), record.time, value if sane else None, unit)
