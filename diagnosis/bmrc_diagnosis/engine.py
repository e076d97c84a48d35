"""The diagnosis service's logic: messages and the time in, messages out."""

from collections.abc import Collection
from math import inf

from bmrc_core import messages
from bmrc_core.clock import Now
from bmrc_core.description import copy_of, describe
from bmrc_core.logic import DIAGNOSIS, HEARTBEAT_S, JOURNAL
from bmrc_core.messages import (
    Heartbeat,
    Message,
    Reply,
    Request,
    RouteRequest,
    Stamped,
    Status,
    Text,
    Unreadable,
)
from bmrc_core.station import Station
from bmrc_core.topics import MAX_PAYLOAD_BYTES
from bmrc_core.typed import suggestion
from bmrc_diagnosis.gauges.health import Health
from bmrc_diagnosis.gauges.limits import Limits
from bmrc_diagnosis.layout import Layout
from bmrc_diagnosis.memory import Memory, OpenCause, SavedAttempt
from bmrc_diagnosis.nodes import Nodes
from bmrc_diagnosis.picture import Picture
from bmrc_diagnosis.points.watcher import Points
from bmrc_diagnosis.post import Post
from bmrc_diagnosis.relays.watch import RelayWatch
from bmrc_diagnosis.reporter import Reporter
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.routes import Routes
from bmrc_diagnosis.stream import Stream
from bmrc_diagnosis.tracks.watch import TrackWatch

MOST_OPEN_ATTEMPTS = 1_000
# A search for the nearest name takes a while, so a flood of wrong ones gets few.
SUGGESTION_GAP_S = 0.1

FOLLOWING = Text(uk="діагностика стежить за маршрутом", en="diagnosis is following the route")
ONLY_ROUTE = Text(
    uk="діагностика виконує лише route; цю команду надішліть вузлу або журналу",
    en="diagnosis takes only route; send this to a node or to the journal",
)


class Diagnosis:
    def __init__(self, station: Station, boot: str, memory: Memory | None = None) -> None:
        messages.prepare(*messages.KINDS)
        memory = memory or Memory()
        layout, picture, post = Layout(station), Picture(station), Post(boot)
        streams = {node: Stream(node) for node in station.nodes}
        self._station, self._post = station, post
        self._room = Room(layout, picture, post, Reporter(layout, post, memory), streams)
        self._routes = Routes(self._room)
        self._limits = Limits(self._room, memory)
        self._room.on_gauge += [Health(self._room).gauge, self._limits.gauge]
        self._nodes = Nodes(self._room, self._routes, self._limits)
        self._relays = RelayWatch(self._room, memory) if station.relays else None
        if self._relays:
            self._room.watchers.append(self._relays)
        if station.points:
            self._room.watchers.append(Points(self._room, memory))
        if station.track_circuits:
            self._room.watchers.append(TrackWatch(self._room))
        for sensor in picture.sensors.keys() & memory.deaf:
            picture.sensors[sensor].deaf = True
        self._running: set[str] = set()
        self._suggest_at = -inf
        self._to_restore = memory.attempts if memory.fingerprint == station.fingerprint else []

    def connected(self, now: Now) -> list[Message]:
        self._room.set_time(now)
        while self._to_restore:
            self._routes.attempts.restore(self._to_restore[0])
            self._to_restore = self._to_restore[1:]
        self._nodes.connected()
        self._beat()
        return [*self._finish(), describe(self._station), copy_of(self._station, MAX_PAYLOAD_BYTES)]

    def disconnected(self, now: Now) -> list[Message]:
        self._room.set_time(now)
        self._nodes.disconnected()
        return self._finish()

    def handle(self, message: Message, now: Now) -> list[Message]:
        self._room.set_time(now)
        if isinstance(message, Stamped) and message.source in self._room.streams:
            self._nodes.hear(message)
            return self._finish()
        match message:
            case Status() if message.source in self._room.streams:
                self._nodes.status(message)
                (self._running.add if message.online else self._running.discard)(message.source)
            case Request() | Unreadable() if message.to != DIAGNOSIS:
                if why := self._why_unheard(message.to):
                    self._reply(message.id, why)
            case RouteRequest():
                refusal = self._refusal(message)
                self._reply(message.id, refusal or FOLLOWING, ok=not refusal)
                if not refusal and self._relays and message.route in self._station.relay_routes:
                    self._relays.request(message.route)
                elif not refusal:
                    self._routes.attempts.request(message.route)
            case Request():
                self._reply(message.id, ONLY_ROUTE)
            case Unreadable():
                self._reply(message.id, message.text or Text(uk=message.detail, en=message.detail))
        return self._finish()

    def tick(self, now: Now) -> list[Message]:
        self._room.set_time(now)
        self._post.agenda.run(now.mono)
        return self._finish()

    def wake_at(self) -> float:
        timer, searches = self._post.agenda.earliest(), self._routes.searches
        return min(timer, searches.wake_at()) if searches.running else timer

    def memory(self) -> Memory:
        room = self._room
        attempts = [
            SavedAttempt(
                id=a.id,
                route=a.route,
                marks=a.marks,
                settled=sorted(a.settled),
                doubt=a.doubt,
                rivals=a.rivals,
            )
            for a in room.attempts.values()
            if a.held is not False
        ]
        memory = Memory(
            fingerprint=self._station.fingerprint,
            standing=sorted(room.reporter.standing),
            causes={cause: OpenCause(**vars(failure)) for cause, failure in room.reporter.causes.items()},
            deaf=[name for name, level in room.picture.sensors.items() if level.deaf],
            attempts=[*self._to_restore, *attempts],
            bands=dict(self._limits.reported),
        )
        for watcher in room.watchers:
            watcher.save(memory)
        return memory

    def _reply(self, request_id: str | None, text: Text, *, ok: bool = False) -> None:
        self._post.send(
            Reply(source=DIAGNOSIS, id=request_id, ok=ok, detail="" if ok else text.en, text=text)
        )

    def _why_unheard(self, to: str) -> Text | None:
        """None where the command's own addressee will answer."""
        if to == JOURNAL or to in self._running or to in self._room.online:
            return None
        if to in self._station.nodes:
            return Text(uk=f"вузол {to} не на зв'язку", en=f"node {to} is offline")
        instead = self._suggestion(to, (*self._station.nodes, DIAGNOSIS, JOURNAL))
        return Text(uk=f"вузла {to!r} немає{instead.uk}", en=f"there is no node {to!r}{instead.en}")

    def _suggestion(self, name: str, choices: Collection[str]) -> Text:
        if self._post.now.mono < self._suggest_at:
            return Text(uk="", en="")
        self._suggest_at = self._post.now.mono + SUGGESTION_GAP_S
        return suggestion(name, choices)

    def _refusal(self, request: RouteRequest) -> Text | None:
        station = self._station
        if request.route not in station.routes and request.route not in station.relay_routes:
            instead = self._suggestion(request.route, (*station.routes, *station.relay_routes))
            return Text(
                uk=f"у файлі станції немає маршруту {request.route!r}{instead.uk}",
                en=f"there is no route {request.route!r} in the station file{instead.en}",
            )
        if request.expires_at and request.expires_at.timestamp() < self._post.now.wall:
            return Text(uk="термін запиту минув", en="the request has expired")
        if len(self._room.attempts) >= MOST_OPEN_ATTEMPTS:
            return Text(uk="відстежується забагато маршрутів", en="too many routes are being followed")
        return None

    def _beat(self) -> None:
        post = self._post
        counters = {"attempts": len(self._room.attempts), "nodes_online": len(self._room.online)}
        post.send(
            Heartbeat(
                **post.stamper.latest(post.now), fingerprint=self._station.fingerprint, counters=counters
            )
        )
        post.agenda.set("heartbeat", post.now.mono + HEARTBEAT_S, self._beat)

    def _finish(self) -> list[Message]:
        if self._routes.searches.running:
            self._routes.searches.step()
        return self._post.collect()
