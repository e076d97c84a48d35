"""What `bmrc guide` asks of a running monitor. It connects anew for each look, as people take their time."""

import contextlib
import time
from datetime import UTC, datetime

from bmrc_cli.caller import Caller, RefusedError, login_name, new_id
from bmrc_core import topics
from bmrc_core.endpoint import Endpoint
from bmrc_core.errors import InputError
from bmrc_core.guide.facts import Aged, Evidence, Filled, aged_incident
from bmrc_core.incidents import ActionRequest, Incident
from bmrc_core.link import Link
from bmrc_core.logic import JOURNAL
from bmrc_core.messages import Message, Readings, Text
from bmrc_core.station.model import Station
from bmrc_core.text import printable

# Retained incidents come at once; a node's live view, every two seconds.
CONNECT_S, RETAINED_S, LIVE_VIEW_S = 1.5, 0.4, 2.5


class Monitor:
    def __init__(self, broker: Endpoint, station: Station, incident_id: str | None, who: str | None) -> None:
        self.incident_id, self.reached = incident_id, False
        self.trouble: Text | None = None
        self.incidents: dict[str, Incident] = {}
        self._broker, self._station, self._who = broker, station, who
        self._views: dict[str, tuple[Readings, float]] = {}

    def fill(self, fact: str) -> Filled | None:
        return self._evidence().fill(fact) if self.reached and self.look(fact) else None

    def look(self, fact: str | None = None) -> bool:
        """Listens until `fact` is known or every node has been heard. False without a broker."""
        self.incidents, self._views = {}, {}
        wanted = [
            topics.INCIDENTS.subscription(self._station.id),
            # A retained view may be of any age.
            topics.LIVE_READINGS.subscription(self._station.id, replays=False),
        ]
        with contextlib.closing(Link(self._broker, f"bmrc-guide-{new_id()}", wanted, self)) as link:
            began = time.monotonic()
            while not link.online and time.monotonic() < began + CONNECT_S:
                link.poll(0.05)
            began = time.monotonic()
            while link.online and (waited := time.monotonic() - began) < LIVE_VIEW_S:
                if waited > RETAINED_S and not self._awaits(fact):
                    break
                link.poll(0.05)
            online, self.trouble = link.online, link.trouble
        self.reached |= online
        return online

    def save(self, incident_id: str, note: str) -> None:
        who = (self._who or login_name()).strip()
        request = ActionRequest(
            id=new_id(), to=JOURNAL, incident=incident_id, action="note", who=who, note=note
        )
        try:
            with contextlib.closing(Caller(self._broker, self._station.id)) as caller:
                caller.ask(request)
        except (RefusedError, InputError) as error:
            raise InputError(
                f"{printable(str(error))}\nThe journal has not confirmed this note:\n{note}"
            ) from None

    def link_up(self) -> None:
        """`look` watches the link itself."""

    def link_down(self) -> None:
        """`look` watches the link itself."""

    def received(self, station_id: str, message: Message) -> None:
        if isinstance(message, Readings) and message.source in self._station.nodes:
            self._views[message.source] = message, time.monotonic()
        elif isinstance(message, Incident) and message.state != "closed":
            self.incidents[message.id] = message

    def _awaits(self, fact: str | None) -> bool:
        return bool(fact) and len(self._views) < len(self._station.nodes) and not self._evidence().fill(fact)

    def _evidence(self) -> Evidence:
        incident = self.incidents.get(self.incident_id or "")
        return Evidence(
            self._station,
            [Aged(view, time.monotonic() - heard) for view, heard in self._views.values()],
            incident=aged_incident(incident, datetime.now(UTC)) if incident else None,
        )
