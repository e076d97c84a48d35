"""Holds the archive and the alerts against the verdicts that witnesses saw."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import sqlalchemy as sa

from bmrc_core.incidents import Incident
from bmrc_journal import schema
from bmrc_journal.database import open_reader


class Record(NamedTuple):
    source: str
    boot: str
    seq: int
    kind: str
    incident: str | None
    subject: str | None = None


class Run(NamedTuple):
    """Events that the journal took in one after another. Those that hold only values get no row."""

    source: str
    boot: str
    first_seq: int
    last_seq: int


class Archive(NamedTuple):
    # In the order of writing.
    events: Sequence[Record]
    # Incidents that a silent node or service explains, and that by design alert nobody.
    hidden: Collection[str] = ()
    runs: Collection[Run] = ()


@dataclass
class Report:
    seed: int = 0
    seconds: int = 0
    kills: dict[str, int] = field(default_factory=dict)
    verdicts_made: int = 0
    verdicts_heard_live: int = 0
    verdicts_archived_once: int = 0
    breaks_named: int = 0
    incidents: int = 0
    incidents_alerted: int = 0
    incidents_hidden: int = 0
    alerts: int = 0
    repeated_alerts: int = 0
    events: int = 0
    events_out_of_order: int = 0
    findings: list[str] = field(default_factory=list)


def read_archive(path: Path) -> Archive:
    engine, events = open_reader(path), schema.events
    try:
        with engine.connect() as connection:
            rows = connection.execute(sa.select(*(events.c[name] for name in Record._fields)).order_by("id"))
            records = [Record(*row) for row in rows]
            incidents = map(
                Incident.model_validate_json, connection.scalars(sa.select(schema.incidents.c.body))
            )
            hidden = {incident.id for incident in incidents if incident.hidden_by}
            runs = connection.execute(sa.select(*(schema.runs.c[name] for name in Run._fields)))
            return Archive(records, hidden, [Run(*row) for row in runs])
    finally:
        engine.dispose()


def judge(heard: Sequence[str], logged: Collection[str], archive: Archive, alerts: Sequence[str]) -> Report:
    """`heard` and `logged` are verdicts' ids; `alerts` are texts, with incidents' ids in brackets."""
    made = {*heard, *logged}
    verdicts = [(f"{row.boot}-{row.seq}", row.incident) for row in archive.events if row.kind == "Verdict"]
    copies = Counter(verdict for verdict, _ in verdicts)
    incidents = {incident for verdict, incident in verdicts if incident and verdict in made}
    # A refusal is the interlocking at work, and no incident.
    unfiled = [
        f"{row.boot}-{row.seq}"
        for row in archive.events
        if row.kind == "Verdict" and not row.incident and not str(row.subject).startswith("refused:")
    ]
    alerted, repeats = _alerted(alerts)
    disordered = _disordered(archive.events, archive.runs)
    wrongs: dict[str, Collection[str]] = {
        "verdicts not archived": made - copies.keys(),
        "verdicts archived more than once": [verdict for verdict, count in copies.items() if count > 1],
        "verdicts published more than once": [verdict for verdict, n in Counter(heard).items() if n > 1],
        "verdicts that became no incident": unfiled,
        "incidents never alerted": incidents - alerted - set(archive.hidden),
        "events out of order or after a hole": disordered,
    }
    findings = [f"{what}: {len(ids)} ({', '.join(sorted(ids)[:5])})" for what, ids in wrongs.items() if ids]
    if not incidents:
        findings.append("no verdict became an incident, so the run proves nothing")
    return Report(
        verdicts_made=len(made),
        verdicts_heard_live=len(set(heard)),
        verdicts_archived_once=sum(copies[verdict] == 1 for verdict in made),
        incidents=len(incidents),
        incidents_alerted=len(incidents & alerted),
        incidents_hidden=len((incidents - alerted).intersection(archive.hidden)),
        alerts=len(alerts),
        repeated_alerts=repeats,
        events=len(archive.events),
        events_out_of_order=len(disordered),
        findings=findings,
    )


def incidents_in(alert: str) -> list[str]:
    return re.findall(r"^\[(.+)\]$", alert, re.MULTILINE)


def _alerted(alerts: Iterable[str]) -> tuple[set[str], int]:
    """A repeat says of its incidents just what the last alert about them said."""
    latest: dict[str, str] = {}
    repeats = 0
    for text in alerts:
        named = incidents_in(text)
        repeats += bool(named) and all(latest.get(incident) == text for incident in named)
        latest |= dict.fromkeys(named, text)
    return set(latest), repeats


def _disordered(events: Iterable[Record], runs: Collection[Run]) -> list[str]:
    """Each boot must count up from 1, and never return once the next has begun."""
    latest: dict[str, Record] = {}
    boots: set[tuple[str, str]] = set()
    wrong = []
    for event in events:
        last = latest.get(event.source)
        goes_on = last is not None and last.boot == event.boot
        expected = last.seq + 1 if last and goes_on else 1
        unbroken = event.seq == expected or any(
            run[:2] == event[:2] and run.first_seq <= expected < event.seq <= run.last_seq for run in runs
        )
        if not unbroken or (not goes_on and (event.source, event.boot) in boots):
            wrong.append(f"{event.source}/{event.boot}-{event.seq}")
        latest[event.source] = event
        boots.add((event.source, event.boot))
    return wrong
