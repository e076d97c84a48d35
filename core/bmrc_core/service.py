"""Runs one `Logic` against the broker and the real clock."""

import os
import time
from collections import deque
from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple
from urllib.parse import quote

from paho.mqtt.client import topic_matches_sub

from bmrc_core import topics
from bmrc_core.clock import Now
from bmrc_core.endpoint import Endpoint
from bmrc_core.feed import Batch, Confirm, Entry
from bmrc_core.link import Link
from bmrc_core.logic import JOURNAL, Logic
from bmrc_core.logs import Throttle, get_logger, log_message
from bmrc_core.messages import Event, Heartbeat, Message, Request, Stamped, Status, prepare
from bmrc_core.outbox import Outbox
from bmrc_core.vitals import Vitals

# The build reads the version from here.
VERSION = "0.1.0"

# The processor time that waiting messages may take from a tick that is due.
CATCH_UP_S = 0.005
# How long a verdict waits for the disk before it is published regardless.
DISK_WAIT_S = 0.2


class _Held(NamedTuple):
    messages: Sequence[Message]
    position: int
    until: float


def now() -> Now:
    return Now(time.monotonic(), time.time())


class Service:
    """`stop` and `post` may be called from any thread or a signal handler."""

    def __init__(
        self,
        broker: Endpoint,
        station_id: str,
        source: str,
        make_logic: Callable[[str], Logic],
        subscriptions: Sequence[topics.Subscription],
        outbox: Outbox | None = None,
        vitals: Vitals | None = None,
    ) -> None:
        prepare(Batch, Confirm, Entry)
        boot = os.urandom(6).hex()
        self._station_id, self._source = station_id, source
        self._logic = make_logic(boot)
        self._running = Status(source=source, online=True, state="running", boot=boot, version=VERSION)
        self._log = get_logger(station=station_id, source=source)
        self._throttle = Throttle(self._log)
        self._errors = 0
        self._stopping = False
        self._outbox = outbox
        self._held: deque[_Held] = deque()
        if outbox:
            subscriptions = _with(subscriptions, topics.for_outbox(station_id, source))
        # The same at every start, so that the broker ends a dead predecessor's session first.
        client_id = f"bmrc:{quote(station_id, safe='')}:{quote(source, safe='')}"
        will = topics.encode(station_id, self._offline("lost"))
        self._link = Link(broker, client_id, subscriptions, self, will)
        self._vitals = vitals or Vitals(station_id, source)
        self._vitals.link = self._link

    def run(self) -> None:
        """Until `stop`. An exception from a tick ends the service, and others see it as lost."""
        self._log.info("started", version=VERSION, boot=self._running.boot)
        if self._outbox:
            self._outbox.start(self._post_batch, lambda: self._link.post(self._release))
        self._vitals.ready("outbox")
        drained = False
        try:
            while self._held or not self._stopping:
                self._vitals.turn()
                self._release()
                wait_s = self._logic.wake_at() - time.monotonic()
                if wait_s > 0 or self._stopping:
                    release_s = self._held[0].until - time.monotonic() if self._held else inf
                    wait_s = DISK_WAIT_S / 10 if self._stopping else min(wait_s, release_s)
                    drained = not self._link.poll(wait_s)
                else:
                    if not drained:
                        self._catch_up()
                    drained = False
                    self._publish(self._logic.tick(now()))
        except BaseException:
            self._link.close(cleanly=False)
            raise
        self._vitals.stopping()
        self._publish([self._offline("stopped")])
        self._link.close()
        self._log.info("stopped")

    def stop(self) -> None:
        self._stopping = True
        self._link.post(lambda: None)

    def post(self, work: Callable[[Now], Sequence[Message]]) -> None:
        """Runs `work` on the service's own thread, and publishes what it returns."""
        self._link.post(lambda: self._publish(work(now())))

    def link_up(self) -> None:
        self._publish([*self._logic.connected(now()), self._running])

    def link_down(self) -> None:
        self._publish(self._logic.disconnected(now()))

    def received(self, station_id: str, message: Message) -> None:
        if isinstance(message, Status | Stamped) and message.source == self._source:
            return
        if isinstance(message, Status):
            self._log.info("peer status", peer=message.source, state=message.state)
        if self._outbox and isinstance(message, Status | Heartbeat | Confirm):  # noqa: SIM102
            if isinstance(message, Confirm) or message.source == JOURNAL:
                self._outbox.hear(message)
                return
        try:
            self._publish(self._logic.handle(message, now()))
        except Exception:
            self._errors += 1
            self._throttle.warning("could not handle a message", kind=type(message).__name__, exc_info=True)

    def _catch_up(self) -> None:
        """A deadline must not be judged while the event that meets it waits in the socket."""
        if self._link.poll(0):
            until = time.thread_time() + CATCH_UP_S
            while time.thread_time() < until and self._link.poll(0):
                pass

    def _post_batch(self, batch: Batch) -> None:
        self._link.post(lambda: self._link.publish(self._station_id, batch))

    def _publish(self, messages: Sequence[Message]) -> None:
        """A verdict waits for the disk, and all but requests wait behind it, which keeps `seq` in order."""
        position = self._outbox.add([m for m in messages if isinstance(m, Event)]) if self._outbox else 0
        if not position and not self._held:
            self._send(messages)
        elif messages:
            self._send([each for each in messages if isinstance(each, Request)])
            others = [each for each in messages if not isinstance(each, Request)]
            self._held.append(_Held(others, position, time.monotonic() + DISK_WAIT_S))

    def _release(self) -> None:
        while self._held and self._outbox:
            first = self._held[0]
            if first.position > self._outbox.settled and time.monotonic() < first.until:
                return
            self._send(self._held.popleft().messages)

    def _send(self, messages: Sequence[Message]) -> None:
        for message in messages:
            if isinstance(message, Heartbeat):
                message = self._completed(message)
            self._link.publish(self._station_id, message)
            self._vitals.sent(message)
        # Only now, so that a slow log delays none of them.
        for message in messages:
            log_message(self._log, message)

    def _completed(self, beat: Heartbeat) -> Heartbeat:
        own = {f"mqtt_{name}": count for name, count in self._link.counters.items()}
        counters, problems = beat.counters | own | {"handler_errors": self._errors}, beat.problems
        if self._outbox:
            counters, problems = counters | self._outbox.counters(), problems | self._outbox.problems()
        return beat.model_copy(update={"counters": counters, "problems": problems})

    def _offline(self, state: str) -> Status:
        return self._running.model_copy(update={"online": False, "state": state})


def _with(
    own: Sequence[topics.Subscription], more: Sequence[topics.Subscription]
) -> list[topics.Subscription]:
    """A broker may deliver a message once for each filter that it matches."""
    return [*own, *(new for new in more if not any(topic_matches_sub(old.filter, new.filter) for old in own))]
