"""Reads a batch's entries, and enters what they say in the book."""

import hashlib
from dataclasses import dataclass
from datetime import datetime

from pydantic import ValidationError
from pydantic_core import to_json

from bmrc_core import messages as m
from bmrc_core.feed import Batch, Entry, Gap
from bmrc_core.logic import DIAGNOSIS
from bmrc_journal import findings
from bmrc_journal.book import Book
from bmrc_journal.schema import UNREADABLE

# With 50 of the longest notes, its incident still fits a payload.
MAX_VERDICT_BYTES = 200_000

# Each kind, and the field that is its subject.
_SUBJECTS: dict[type[m.Event], str] = {
    m.Presence: "sensor",
    m.ButtonState: "button",
    m.InputState: "input",
    m.BatteryState: "",
    m.ScanResult: "circuit",
    m.Verdict: "cause",
    m.Recovery: "cause",
    m.Progress: "route",
    m.Throw: "point",
    m.Measured: "measurement",
    m.Sampled: "",
    Gap: "",
}
_KINDS = {kind.__name__: kind for kind in _SUBJECTS}
_OF_DIAGNOSIS = (m.Verdict, m.Recovery, m.Progress, m.Throw, m.Sampled)


@dataclass(slots=True)
class Record:
    """A row of `events`. `event` is None for an unreadable entry, and `subject` then says why."""

    source: str
    boot: str
    seq: int
    kind: str
    body: str
    time: datetime
    subject: str | None
    event: m.Event | None = None
    incident: str | None = None


def read(batch: Batch, received_at: datetime) -> list[Record]:
    return [_read(batch.source, entry, received_at) for entry in batch.entries]


def enter(record: Record, book: Book) -> None:
    incident = None
    match event := record.event:
        case m.Verdict():
            incident = book.report(event, record.time)
        case m.Recovery():
            incident = book.recover(event.cause, record.time, late=event.late)
        case m.Progress(state="set"):
            book.route_set(event, record.time)
        case Gap():
            finding = findings.dropped(event)
            book.report(finding, record.time)
            incident = book.recover(finding.cause, record.time)
    record.incident = incident.id if incident else None


def _read(source: str, entry: Entry, at: datetime) -> Record:
    body = to_json(entry.body, inf_nan_mode="strings")
    # A kind from a newer sender is kept whole, if it is stamped like any event.
    kind = _KINDS.get(entry.kind, m.Event)
    try:
        event = kind.model_validate_json(body, strict=True)
    except ValidationError as error:
        first = error.errors(include_url=False, include_input=False)[0]
        flaw = f"{'.'.join(map(str, first['loc']))[:80]}: {first['msg']}"
    else:
        if not (flaw := _flaw(source, event, len(body))):
            subject = getattr(event, _SUBJECTS.get(kind, ""), None)
            return Record(source, event.boot, event.seq, entry.kind, body.decode(), at, subject, event)
    digest = hashlib.sha256(entry.kind.encode() + body).hexdigest()[:16]
    return Record(source, digest, entry.position, UNREADABLE, body.decode(), at, f"{entry.kind}: {flaw}")


def _flaw(source: str, event: m.Event, size: int) -> str:
    if event.source != source:
        return "a batch may hold only its sender's own events"
    if isinstance(event, _OF_DIAGNOSIS) and source != DIAGNOSIS:
        return "only diagnosis may send this"
    if isinstance(event, m.Verdict) and size > MAX_VERDICT_BYTES:
        return f"longer than {MAX_VERDICT_BYTES} bytes"
    if abs(event.mono) > 1e12:
        return "mono: no clock has run so long"
    return "boot: it holds a NUL" if "\0" in event.boot + source else ""
