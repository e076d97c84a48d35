import contextlib
import queue
import sqlite3
import threading
import time

import pytest

from bmrc_core import messages as m
from bmrc_core import outbox as module
from bmrc_core import topics
from bmrc_core.clock import Now, Stamper
from bmrc_core.errors import InputError
from bmrc_core.feed import Confirm
from bmrc_core.outbox import Outbox
from bmrc_core.outbox_file import OutboxFile, outbox_path
from support.system import wait_for

TEXT = m.Text(uk="Замініть блок", en="Replace")
ONLINE = m.Status(source="journal", online=True, state="running", boot="j")


class Sender:
    """One run of a service with an outbox; the test plays the journal."""

    def __init__(self, path, boot, limit=1 << 20):
        self.stamper, self.batches = Stamper("pi", boot), queue.Queue()
        self.outbox = Outbox(path, "pi", limit)
        self.outbox.start(self.batches.put, lambda: None)

    def routine(self, count):
        for _ in range(count):
            self.outbox.add([m.ButtonState(**self.stamp(), button="Н", pressed=True)])

    def verdict(self, wait=True, **more):
        fields = {"kind": "open_circuit", "reason": "r", "cause": "c", "summary": TEXT, "advice": TEXT}
        position = self.outbox.add([m.Verdict(**self.stamp(), id="v", **fields | more)])
        wait_for(lambda: not wait or self.outbox.settled >= position)

    def stamp(self):
        return self.stamper.event(Now(5.0, 1_800_000_000.0))

    def drain(self, events):
        entries = []
        self.outbox.hear(ONLINE)
        while sum(entry.body.get("dropped", 1) for entry in entries) < events:
            packet = topics.encode("s", self.batches.get(timeout=10))
            batch = topics.decode(packet.topic, packet.payload).message
            entries += [e for e in batch.entries if not entries or e.position > entries[-1].position]
            self.outbox.hear(Confirm(to="pi", outbox=batch.outbox, position=batch.entries[-1].position))
        assert sum(entry.body.get("dropped", 1) for entry in entries) == events
        return entries


@pytest.fixture
def path(tmp_path):
    return outbox_path(tmp_path, "ст 1", "pi")


@pytest.fixture
def start(path, monkeypatch):
    for name in ("SEND_AFTER_S", "RESEND_S"):
        monkeypatch.setattr(module, name, 0.02)
    with contextlib.ExitStack() as stack:

        def start(boot="b1", **options):
            sender = Sender(path, boot, **options)
            stack.callback(sender.outbox.close)
            return sender

        yield start


def test_events_and_state_outlive_a_restart_and_arrive_in_order_once_the_journal_lives(start):
    first = start()
    first.routine(250)
    first.outbox.remember("open causes")
    first.verdict()
    assert first.batches.empty()
    first.outbox.close()
    second = start("b2")
    second.routine(2)
    assert second.outbox.state == "open causes"
    order = [(entry.body["boot"], entry.body["seq"]) for entry in second.drain(253)]
    assert order == [*(("b1", seq) for seq in range(1, 252)), ("b2", 1), ("b2", 2)]
    second.outbox.close()
    third = start("b3")
    third.routine(1)
    assert third.drain(1)[0].body["boot"] == "b3"


def test_a_batch_is_sent_again_until_its_own_confirmation_comes(start):
    sender = start()
    sender.verdict()
    sender.outbox.hear(ONLINE)
    batch = sender.batches.get(timeout=10)
    sender.outbox.hear(Confirm(to="pi", outbox="another", position=1))
    sender.outbox.hear(Confirm(to="pi", outbox=batch.outbox, position=99))
    assert [sender.batches.get(timeout=10) for _ in range(3)] == [batch] * 3


@pytest.mark.parametrize("journal_exists", [False, True])
def test_a_full_outbox_drops_routine_events_before_verdicts_and_leaves_one_gap(start, journal_exists):
    sender = start(limit=100_000)
    if journal_exists:
        sender.outbox.hear(ONLINE.model_copy(update={"online": False}))
    for _ in range(5):
        sender.routine(600)
        sender.verdict()
    sender.verdict()
    wait_for(lambda: 0 < sender.outbox.counters()["outbox_bytes"] <= 100_000)
    assert list(sender.outbox.problems()) == ["outbox/full"] * journal_exists
    kinds = [entry.kind for entry in sender.drain(3006)]
    assert (kinds.count("Verdict"), kinds.count("Gap")) == (6, 1)
    assert not sender.outbox.problems()


def test_verdicts_that_overflow_are_counted_in_the_gap_and_are_a_problem(start):
    sender = start(limit=100_000)
    for _ in range(30):
        sender.verdict(cause="c" * 8000)
    wait_for(lambda: "outbox/full" in sender.outbox.problems())
    gap, *kept = sender.drain(30)
    assert gap.body["verdicts"] == 30 - len(kept) > 0


def test_an_event_too_long_for_a_batch_becomes_a_gap(start):
    sender = start()
    sender.verdict(cause="c" * topics.MAX_PAYLOAD_BYTES)
    sender.routine(1)
    assert [entry.kind for entry in sender.drain(2)] == ["Gap", "ButtonState"]


def test_with_a_full_disk_events_wait_in_bounded_memory_and_still_reach_the_journal(start, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    sender = start()
    with monkeypatch.context() as patch:
        patch.setattr(OutboxFile, "write", full)
        patch.setattr(module, "MEMORY_BYTES", 60_000)
        sender.verdict()
        sender.routine(2000)
        assert list(sender.outbox.problems()) == ["outbox/disk"]
        assert [entry.kind for entry in sender.drain(2001)][:2] == ["Verdict", "Gap"]
    sender.verdict()
    assert not sender.outbox.problems()


def test_a_stalled_disk_keeps_nobody_waiting_and_is_reported(start, monkeypatch):
    moving = threading.Event()
    write = OutboxFile.write
    monkeypatch.setattr(OutboxFile, "write", lambda *given: moving.wait(20) and write(*given))
    monkeypatch.setattr(module, "STALL_S", 0.01)
    sender = start()
    sender.verdict(wait=False)
    wait_for(lambda: "outbox/disk" in sender.outbox.problems())
    sender.routine(10)
    assert sender.outbox.settled == 0
    moving.set()
    assert len(sender.drain(11)) == 11


def test_a_damaged_file_is_set_aside(start, path):
    path.write_bytes(b"not a database" * 500)
    sender = start()
    sender.verdict()
    assert list(sender.outbox.problems()) == ["outbox/damaged"]
    assert [each.read_bytes()[:5] for each in path.parent.glob("*.damaged-*")] == [b"not a"]
    assert sender.drain(1)[0].kind == "Verdict"


def test_a_second_user_of_the_file_is_refused(start):
    start()
    with pytest.raises(InputError, match="already running"):
        start()


def test_a_newer_format_is_refused_and_left_alone(start, path):
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="newer bmrc"):
        start()
    assert path.exists()


def test_measurements_are_gathered_until_another_event_takes_them_along(path):
    sender = Sender(path, "b")

    def measure():
        sender.outbox.add([m.Measured(**sender.stamp(), measurement="U", value=1, unit="V", band=None)])

    # Those of the first half second after a lull are sent like any other event.
    measure()
    sender.drain(1)
    time.sleep(module.SEND_AFTER_S * 1.1)
    measure()
    with pytest.raises(queue.Empty):
        sender.batches.get(timeout=module.SEND_AFTER_S * 1.5)
    sender.routine(1)
    assert [entry.kind for entry in sender.batches.get(timeout=10).entries] == ["Measured", "ButtonState"]
    sender.outbox.close()
