"""Feeds `Live` from the broker. This is the dashboard's only way out, and it leads only to the journal."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator

from bmrc_core import messages as m
from bmrc_core import topics
from bmrc_core.deliveries import Deliveries
from bmrc_core.description import Description
from bmrc_core.echo import ECHO_S
from bmrc_core.endpoint import Endpoint
from bmrc_core.incidents import Changes, ChangesRequest, Incident
from bmrc_core.link import Link
from bmrc_core.logic import JOURNAL
from bmrc_core.logs import Throttle, get_logger
from bmrc_core.vitals import Vitals
from bmrc_dashboard.live import JournalRequest, Live

TICK_S, CENTRE_TICK_S = 0.25, 1.0
# A centre lets packets gather, since waking for each of a district's heartbeats costs more than reading it.
GATHER_S = 0.02
ANSWER = f"/answer/{JOURNAL}/changes"


def subscriptions(station_id: str) -> list[topics.Subscription]:
    """Levels start from the live view: a broker may cut short its replay of one topic a channel."""
    levels = (m.Presence, m.ButtonState, m.InputState, m.BatteryState, m.Measured)
    passing = (m.Heartbeat, m.Progress, m.Verdict, m.ScanResult, m.Reply, Changes)
    return [
        *topics.subscribe(station_id, m.Status, Incident, Deliveries),
        topics.LIVE_READINGS.subscription(station_id),
        *topics.subscribe(station_id, *levels, *passing, replays=False),
    ]


def centre_subscriptions() -> list[topics.Subscription]:
    """What crosses a bridge, but for the stations' copies, which are large and fetched one at a time."""
    passing = (each for each in topics.TOPICS if each.carries in (m.Heartbeat, m.Reply, Changes))
    return [
        *topics.subscribe(topics.ANY, Description, m.Status, Incident),
        *(topics.Subscription(each.filter(topics.ANY, source=JOURNAL), replays=False) for each in passing),
    ]


@contextlib.contextmanager
def following(live: Live, broker: Endpoint, vitals: Vitals | None = None) -> Iterator[None]:
    ids = live.ids()
    wanted = centre_subscriptions() if live.centre else [each for one in ids for each in subscriptions(one)]
    asks = topics.requests_to(ids[0] if len(ids) == 1 else topics.ANY, JOURNAL)
    link = Link(broker, f"bmrc-dashboard-{os.urandom(6).hex()}", wanted, live, asks=asks)
    link.admits = lambda topic: not topic.endswith(ANSWER) or live.awaits_changes(topic.split("/")[1])
    if vitals:
        vitals.link = link
    stopping, throttle = threading.Event(), Throttle(get_logger())

    def send(station_id: str, request: JournalRequest) -> None:
        if not isinstance(request, JournalRequest) or request.to != JOURNAL:
            raise ValueError("the dashboard speaks only to the journal")
        link.post(lambda: link.publish(station_id, request))

    def probe() -> None:
        """Only a request that comes back ends the trouble, and there may be nothing else to ask."""
        for station_id in live.ids()[:1]:
            link.publish(station_id, ChangesRequest(id="dashboard-probe", to=JOURNAL, after=2**62 - 1))

    def follow() -> None:
        tick_at = probe_at = 0.0
        while not stopping.is_set():
            try:
                if not link.poll(0 if live.centre else TICK_S) and live.centre:
                    time.sleep(GATHER_S)
                if (now := time.monotonic()) >= tick_at:
                    tick_at = now + (CENTRE_TICK_S if live.centre else TICK_S)
                    live.behind = live.centre and now - link.drained_at > ECHO_S
                    live.trouble = link.trouble
                    live.tick()
                    if link.online and link.trouble and now >= probe_at:
                        probe_at = now + ECHO_S
                        probe()
                    if vitals:
                        vitals.turn()
            except Exception:
                throttle.warning("could not handle a message", exc_info=True)
        link.close()
        live.link_down()

    live.send = send
    thread = threading.Thread(target=follow, name="dashboard-mqtt", daemon=True)
    thread.start()
    try:
        yield
    finally:
        link.post(stopping.set)
        thread.join()
