"""The journal on a real database, in virtual time, among senders that the test plays."""

import os

import sqlalchemy as sa

from bmrc_core import messages as m
from bmrc_core import topics
from bmrc_core.clock import Now, Stamper
from bmrc_core.feed import Batch, Confirm, Entry
from bmrc_core.incidents import ActionRequest, Incident, Withdrawn
from bmrc_journal import database
from bmrc_journal.journal import Journal
from bmrc_journal.keeper import moment
from bmrc_journal.retention import Retention
from support.virtual import demo

TEXT = m.Text(uk="Обрив", en="Open")


def batch_of(*events, source=None):
    entries = [
        Entry(position=number, kind=type(event).__name__, body=event.model_dump(mode="json"))
        for number, event in enumerate(events, 1)
    ]
    return Batch(source=source or events[0].source, outbox=os.urandom(4).hex(), entries=entries)


def verdict_of(stamp, part="НСС 7/9", **fields):
    usual = {"kind": "open_circuit", "reason": "break", "cause": f"part:{part}", "breaks": [[part]]}
    return m.Verdict(**stamp, id=f"v{stamp['seq']}", summary=TEXT, advice=TEXT, **usual | fields)


class Office:
    """`retained` is what a broker would hold. The journal hears its own incidents back, as it would."""

    def __init__(self, location, station=None, **retention):
        self.location, self.station, self._retention = location, station or demo(), Retention(**retention)
        self.now = Now(100.0, 1_800_000_000.0)
        self.stampers = {name: Stamper(name, "b1") for name in (*self.station.nodes, "diagnosis")}
        self.quiet, self.problems, self.skew = set(), {}, 0
        self.said, self.retained, self.journal = [], {}, None
        self.press = None
        self.restart()

    @property
    def at(self):
        return moment(self.now)

    def restart(self):
        if self.journal:
            self.journal.close()
        url = database.locate(self.location)
        self.journal = Journal(self.station, "j", url, self._retention, self.now, self.press)
        replays = list(self.retained.values())
        self.take(self.journal.connected(self.now), first=replays)
        self.run(0.5)

    def take(self, messages, first=()):
        echoes = list(first)
        for message in messages:
            packet = topics.encode(self.station.id, message)
            heard = topics.decode(packet.topic, packet.payload).message
            self.said.append(heard)
            if isinstance(heard, Withdrawn):
                self.retained.pop(heard.id, None)
            elif packet.retain:
                self.retained[heard.id] = heard
            echoes += [heard] if isinstance(heard, Incident | Withdrawn) else []
        for echo in echoes:
            self.journal.handle(echo, self.now)

    def run(self, seconds):
        for _ in range(int(seconds * 4)):
            self.now = Now(self.now.mono + 0.25, self.now.wall + 0.25)
            for name in self.stampers.keys() - self.quiet:
                stamp = self.stampers[name].latest(self._senders_now())
                self.journal.handle(m.Heartbeat(**stamp, problems=self.problems.get(name, {})), self.now)
            self.take(self.journal.tick(self.now))

    def jump(self, mono=0.0, wall=0.0):
        self.now = Now(self.now.mono + mono, self.now.wall + wall)
        self.run(1)

    def tell(self, message, kind=m.Message):
        """Returns what the journal says of that kind within half a second."""
        before = len(self.said)
        self.take(self.journal.handle(message, self.now))
        self.run(0.5)
        return [each for each in self.said[before:] if isinstance(each, kind)]

    def feed(self, *events, source=None):
        return self.tell(batch_of(*events, source=source), Confirm)

    def stamp(self, source="diagnosis"):
        return self.stampers[source].event(self._senders_now())

    def presses(self, count):
        node = next(iter(self.station.nodes))
        return [m.ButtonState(**self.stamp(node), button="Н", pressed=True) for _ in range(count)]

    def fail(self, part="НСС 7/9", **fields):
        verdict = verdict_of(self.stamp(), part, **fields)
        self.feed(verdict)
        return self.incident(verdict.cause)

    def recover(self, cause, **fields):
        self.feed(m.Recovery(**self.stamp(), cause=cause, **fields))
        return self.incident(cause)

    def incident(self, cause):
        return next((i for i in reversed(self.said) if isinstance(i, Incident) and i.cause == cause), None)

    def act(self, incident, action, **fields):
        usual = {"id": os.urandom(4).hex(), "to": "journal", "who": "ШН"}
        (reply,) = self.tell(ActionRequest(incident=incident.id, action=action, **usual | fields), m.Reply)
        return reply

    def rows(self, table):
        engine = database.open_reader(self.location)
        with engine.connect() as db:
            rows = db.execute(sa.select(table).order_by(*table.primary_key)).all()
        engine.dispose()
        return rows

    def _senders_now(self):
        return Now(self.now.mono, self.now.wall + self.skew)
