"""Reads from the archive what a replay needs."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import islice

import sqlalchemy as sa
from pydantic import ValidationError

from bmrc_cli.replay.run import MARGIN_S, Recording
from bmrc_core import messages as m
from bmrc_core.errors import InputError
from bmrc_core.feed import Gap
from bmrc_core.station import Station
from bmrc_journal import queries

MOST_EVENTS = 200_000
LONGEST_PERIOD = timedelta(days=7)
KINDS: dict[str, type[m.Event]] = {
    kind.__name__: kind
    for kind in (
        *(m.Presence, m.ButtonState, m.InputState, m.BatteryState, m.ScanResult),
        *(m.Progress, m.Verdict, m.Recovery, Gap),
    )
}


def load(
    connection: sa.Connection, station: Station, since: datetime, until: datetime
) -> tuple[Recording, list[str]]:
    """Also returns the levels of which the archive knows nothing."""
    if until - since > LONGEST_PERIOD:
        raise InputError(f"a replay covers {LONGEST_PERIOD.days} days at most; choose a shorter period")
    start, end = since - timedelta(seconds=MARGIN_S), until + timedelta(seconds=MARGIN_S)
    rows = list(islice(queries.period(connection, station.id, start, end), MOST_EVENTS + 1))
    if len(rows) > MOST_EVENTS:
        raise InputError(f"a replay takes {MOST_EVENTS:,} events at most; choose a shorter period")
    if not any(since <= row.time < until for row in rows):
        raise InputError(
            f"no event of station {station.id!r} is recorded in this period; see bmrc history events"
        )
    wanted: set[queries.LevelKey] = {
        *(("Presence", name) for name in station.sensors),
        *(("ButtonState", name) for name, button in station.buttons.items() if button.at),
        *(("InputState", name) for name in station.contacts),
        *([("BatteryState", None)] if station.battery else []),
    }
    levels = queries.levels_at(connection, station.id, start, wanted)
    unknown = wanted - {(row.kind, row.subject) for row in (*levels, *rows)}
    standing = [
        each for each in queries.active_at(connection, station.id, start) if each.kind == "monitor_fault"
    ]
    last = next(queries.events(connection, queries.Filter(station=station.id)))
    recording = Recording(list(_parse(rows)), last.time.timestamp(), list(_parse(levels)), standing)
    return recording, sorted(subject or "battery" for _, subject in unknown)


def _parse(rows: Iterable[queries.ArchivedEvent]) -> Iterator[m.Event]:
    """Dated by the journal's clock, which is the same for every sender."""
    for row in rows:
        if row.kind not in KINDS:
            continue
        try:
            event = KINDS[row.kind].model_validate(row.body)
        except ValidationError:
            raise InputError(
                f"the {row.kind} of {row.source!r} archived at {row.time} cannot be read"
            ) from None
        times = {"at": row.time}
        if isinstance(event, Gap):
            times |= {"first_at": row.time - (event.last_at - event.first_at), "last_at": row.time}
        yield event.model_copy(update=times)
