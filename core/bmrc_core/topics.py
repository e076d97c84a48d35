"""Builds and parses every topic, and the payload that travels on it."""

import os
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from pydantic import ValidationError

from bmrc_core import incidents
from bmrc_core import messages as m
from bmrc_core.deliveries import Deliveries
from bmrc_core.description import Description, NodeDescription, StationCopy
from bmrc_core.feed import Batch, Confirm
from bmrc_core.logic import JOURNAL
from bmrc_core.typed import RefusedError, json_fields, typed_fields

ROOT = "bmrc"
ANY = "+"
MAX_PAYLOAD_BYTES = 1 << 20
MAX_REQUEST_BYTES = 1 << 16

# Wildcards, and the characters for which a broker closes the connection.
_UNFIT = re.compile("[+#\x00-\x1f\x7f-\x9f\ufdd0-\ufdef\ufffe\uffff]")
_INCIDENT = re.compile(rf"{ROOT}/(?P<station>[^/]+)/(?P<path>incident/(?P<id>[^/]{{1,200}}))")
_FIELD = re.compile(r"<(\w+)(\*?)>")


class JunkError(ValueError):
    """A payload that is not what its topic carries."""


class Packet(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


class Received(NamedTuple):
    station: str
    message: m.Message


class Subscription(NamedTuple):
    filter: str
    qos: int = 0
    # False drops what the broker replays from its retained store, which may be of any age.
    replays: bool = True


@dataclass(frozen=True)
class Topic:
    """In `pattern`, `<field>` is a field of the message; `<field*>` comes last and may hold `/`."""

    pattern: str
    carries: type[m.Message]
    retain: bool = False
    qos: int = 0

    def path(self, message: m.Message) -> str:
        return _FIELD.sub(lambda field: _escape(getattr(message, field[1])), self.pattern)

    @cached_property
    def shape(self) -> re.Pattern[str]:
        return re.compile(_FIELD.sub(lambda field: ".+" if field[2] else "[^/]+", self.pattern))

    def subscription(self, station_id: str, *, replays: bool = True) -> Subscription:
        """To this topic from every sender. `station_id` may be `ANY`."""
        return Subscription(self.filter(station_id), self.qos, replays)

    def filter(self, station_id: str, **fields: str) -> str:
        """With a wildcard for each field that is not given."""

        def level(field: re.Match[str]) -> str:
            if field[1] in fields:
                return _escape(fields[field[1]])
            return "#" if field[2] else ANY

        return f"{ROOT}/{station_id}/{_FIELD.sub(level, self.pattern)}"


LIVE_READINGS = Topic("readings/<source>", m.Readings, retain=True)
INCIDENTS = Topic("incident/<id>", incidents.Incident, retain=True, qos=1)

# Time-critical traffic goes at QoS 0: sequence numbers show a loss, and a late repeat would be of no use.
TOPICS = (
    Topic("status/<source>", m.Status, retain=True, qos=1),
    Topic("description", Description, retain=True),
    Topic("description/<source>", NodeDescription, retain=True),
    Topic("station", StationCopy, retain=True),
    Topic("heartbeat/<source>", m.Heartbeat),
    Topic("string/<string>/<sensor*>", m.Presence, retain=True),
    Topic("button/<button*>", m.ButtonState, retain=True),
    Topic("input/<input*>", m.InputState, retain=True),
    Topic("battery", m.BatteryState, retain=True),
    Topic("measurement/<measurement*>", m.Measured, retain=True),
    LIVE_READINGS,
    Topic("answer/<source>/read", m.Readings),
    Topic("answer/<source>/scan", m.ScanResult),
    Topic("answer/<source>/zero", m.Zeroed),
    Topic("answer/<source>/reply", m.Reply),
    Topic("verdict", m.Verdict, qos=1),
    Topic("recovery", m.Recovery, qos=1),
    Topic("attempt", m.Progress),
    Topic("throw/<point*>", m.Throw),
    Topic("samples", m.Sampled),
    Topic("deliveries", Deliveries, retain=True),
    Topic("feed/<source>", Batch),
    Topic("confirm/<to>", Confirm),
    INCIDENTS,
    Topic("answer/<source>/changes", incidents.Changes),
)

# A request travels on `<branch>/<to>/<verb>`. Two branches let a broker's access list tell the senders apart.
COMMAND, ORDER = "command", "order"
_NODE_VERBS: dict[str, type[m.Request]] = {
    "scan": m.ScanRequest,
    "selftest": m.SelfTestRequest,
    "read": m.ReadRequest,
}
_SERVICE_VERBS: dict[str, type[m.Request]] = {
    "route": m.RouteRequest,
    "action": incidents.ActionRequest,
    "changes": incidents.ChangesRequest,
}
VERBS = {ORDER: _NODE_VERBS, COMMAND: _NODE_VERBS | {"zero": m.ZeroRequest} | _SERVICE_VERBS}

_TOPIC_OF = {topic.carries: topic for topic in TOPICS if topic is not LIVE_READINGS}
_VERB_OF = {kind: verb for verb, kind in VERBS[COMMAND].items()}


def subscribe(station_id: str, *kinds: type[m.Message], replays: bool = True) -> list[Subscription]:
    """To messages of these classes. `Readings` means the answers; the live view is `LIVE_READINGS`."""
    return [_TOPIC_OF[kind].subscription(station_id, replays=replays) for kind in kinds]


def requests_to(station_id: str, to: str, branch: str = COMMAND) -> Subscription:
    return Subscription(f"{ROOT}/{station_id}/{branch}/{to}/#")


def request_filter(station_id: str, to: str, kind: type[m.Request], branch: str = COMMAND) -> str:
    return f"{ROOT}/{station_id}/{branch}/{to}/{_VERB_OF[kind]}"


def for_node(station_id: str, node: str) -> list[Subscription]:
    return [requests_to(station_id, node, ORDER), requests_to(station_id, node, COMMAND)]


def for_diagnosis(station_id: str) -> list[Subscription]:
    events = (m.Heartbeat, m.Presence, m.ButtonState, m.InputState, m.BatteryState, m.Measured)
    return [
        *subscribe(station_id, m.Status),
        *subscribe(station_id, *events, m.Readings, m.ScanResult, m.Reply, replays=False),
        # Everyone's, so that it can answer for a node that is not there.
        requests_to(station_id, ANY),
    ]


def for_outbox(station_id: str, source: str) -> list[Subscription]:
    """The journal's signs of life, and its confirmations to this source."""
    root = f"{ROOT}/{station_id}"
    return [
        Subscription(f"{root}/status/{JOURNAL}", qos=1),
        Subscription(f"{root}/heartbeat/{JOURNAL}", replays=False),
        Subscription(f"{root}/confirm/{_escape(source)}", replays=False),
    ]


def encode(station_id: str, message: m.Message) -> Packet:
    if isinstance(message, m.Request):
        verb = _VERB_OF[type(message)]
        branch = COMMAND if message.by_hand or verb not in VERBS[ORDER] else ORDER
        payload = message.model_dump_json(exclude={"to", "by_hand"}, exclude_defaults=True)
        return Packet(f"{ROOT}/{station_id}/{branch}/{message.to}/{verb}", payload.encode())
    if isinstance(message, incidents.Withdrawn):
        return Packet(f"{ROOT}/{station_id}/{INCIDENTS.path(message)}", b"", INCIDENTS.qos, retain=True)
    live = isinstance(message, m.Readings) and message.id is None
    topic = LIVE_READINGS if live else _TOPIC_OF[type(message)]
    name = f"{ROOT}/{station_id}/{topic.path(message)}"
    closed = isinstance(message, incidents.Incident) and message.state == "closed"
    payload = message.model_dump_json(exclude_defaults=isinstance(message, StationCopy))
    return Packet(name, payload.encode(), topic.qos, topic.retain and not closed)


def decode(name: str, payload: bytes, *, retained: bool = False) -> Received | None:
    """None for an empty payload, which clears a retained topic; a command still gets a reply.

    Raises `JunkError`.
    """
    if found := _INCIDENT.fullmatch(name):
        return Received(found["station"], _incident(found["path"], found["id"], payload))
    levels = name.split("/", 2)
    if not payload and not levels[-1].startswith(f"{COMMAND}/"):
        return None
    if len(levels) < 3 or levels[0] != ROOT:
        raise JunkError("unknown topic")
    _, station_id, path = levels
    branch, _, rest = path.partition("/")
    if branch in VERBS:
        to, _, verb = rest.partition("/")
        if not 0 < len(to) <= 200:
            raise JunkError("the topic names no node or service")
        return Received(station_id, _request(branch, to, verb, payload, retained))
    return Received(station_id, _message(path, payload))


def _message(path: str, payload: bytes) -> m.Message:
    topic = next((topic for topic in TOPICS if topic.shape.fullmatch(path)), None)
    if topic is None:
        raise JunkError("unknown topic")
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise JunkError(f"longer than {MAX_PAYLOAD_BYTES} bytes")
    try:
        message = topic.carries.model_validate_json(payload, strict=True)
    except ValidationError as error:
        raise JunkError(_explain(error)) from None
    misplaced = isinstance(message, m.Readings) and (message.id is None) != (topic is LIVE_READINGS)
    if misplaced or topic.path(message) != path:
        raise JunkError("the payload disagrees with its topic")
    return message


def _incident(path: str, incident_id: str, payload: bytes) -> m.Message:
    """The journal must learn that a retained incident is gone, whether it was cleared or written over."""
    try:
        return _message(path, payload)
    except JunkError:
        return incidents.Withdrawn(id=incident_id, junk=bool(payload))


def _request(branch: str, to: str, verb: str, payload: bytes, retained: bool) -> m.Request | m.Unreadable:
    fields: dict[str, Any] = {}
    by_hand, kind = branch == COMMAND, VERBS[branch].get(verb)
    try:
        if len(payload) > MAX_REQUEST_BYTES:
            raise RefusedError(
                f"довше за {MAX_REQUEST_BYTES} байтів", f"longer than {MAX_REQUEST_BYTES} bytes"
            )
        try:
            fields = typed_fields(verb, payload) if by_hand else json_fields(payload)
        except RefusedError:
            # A wrong verb is the first thing to mend.
            if kind:
                raise
        if retained:
            raise RefusedError(
                "збережений (retained) запит не виконується: очистіть тему й надішліть його без retain",
                "a retained request is never run: clear the topic, then publish without retain",
            )
        if kind is None:
            verbs = ", ".join(VERBS[branch])
            raise RefusedError(
                f"невідома команда {verb[:40]!r}: є такі: {verbs}",
                f"unknown verb {verb[:40]!r}: use one of {verbs}",
            )
        if by_hand:
            _refuse_unknown_keys(kind, fields)
        defaults = {"id": os.urandom(6).hex()} if by_hand else {}
        return kind.model_validate(defaults | fields | {"to": to, "by_hand": by_hand})
    except ValidationError as error:
        text = m.Text(uk=f"поле відсутнє або має хибне значення ({_explain(error)})", en=_explain(error))
    except RefusedError as error:
        text = error.text
    given = fields.get("id")
    usable = isinstance(given, str) and 0 < len(given) <= 200
    return m.Unreadable(to=to, id=given if usable else None, detail=text.en, text=text)


def _refuse_unknown_keys(kind: type[m.Request], fields: dict[str, Any]) -> None:
    """A mistyped key would otherwise turn a person's request into a different one."""
    for key in fields:
        if key not in kind.model_fields:
            own = [name for name in kind.model_fields if name not in m.Request.model_fields]
            keys = ", ".join([*own, "id", "expires_at"])
            raise RefusedError(
                f"невідомий ключ {key[:40]!r}: є такі: {keys}", f"unknown key {key[:40]!r}: use {keys}"
            )


def _explain(error: ValidationError) -> str:
    first = error.errors(include_url=False, include_input=False)[0]
    place = ".".join(map(str, first["loc"]))[:80]
    return f"{place}: {first['msg']}" if place else first["msg"]


def _escape(name: str) -> str:
    return _UNFIT.sub(lambda letter: "".join(f"%{byte:02X}" for byte in letter[0].encode()), name)
