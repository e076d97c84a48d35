"""Who may read and write what. Every topic comes from the table that the services publish by."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from bmrc_core import messages as m
from bmrc_core import topics
from bmrc_core.deliveries import Deliveries
from bmrc_core.description import Description, NodeDescription, StationCopy
from bmrc_core.feed import Batch, Confirm
from bmrc_core.incidents import ActionRequest, Changes, ChangesRequest, Incident
from bmrc_core.logic import ALERTS, DIAGNOSIS, JOURNAL
from bmrc_core.station.model import Channel, Station
from bmrc_core.topics import ANY, ORDER, ROOT, VERBS, request_filter

DASHBOARD, COMMISSIONING, VIEWER = "dashboard", "commissioning", "viewer"
DISPATCHING, BRIDGE = "dispatching", "bridge"
NOT_FOR_NODES = (COMMISSIONING, VIEWER, DISPATCHING, BRIDGE, ".", "..")


class Rights(NamedTuple):
    """Topic filters. What an account writes it may also read, to hear its own echo."""

    writes: list[str]
    reads: list[str]


def _of(station_id: str, *kinds: type[m.Message], **fields: str) -> list[str]:
    return [each.filter(station_id, **fields) for each in topics.TOPICS if each.carries in kinds]


def _filters(*groups: Iterable[topics.Subscription]) -> list[str]:
    return [each.filter for group in groups for each in group]


def _everything(station_id: str) -> list[str]:
    return [f"{ROOT}/{station_id}/#"]


def _catch_up(station_id: str) -> list[str]:
    return [request_filter(station_id, JOURNAL, ChangesRequest)]


def downward(station_id: str) -> list[str]:
    """All that a centre or a dashboard may ask."""
    return [request_filter(station_id, JOURNAL, ActionRequest), *_catch_up(station_id)]


def upward(station_id: str) -> list[str]:
    """All that a centre hears."""
    return [
        *_of(station_id, Incident, m.Status, Description, NodeDescription, StationCopy),
        *_of(station_id, m.Heartbeat, m.Reply, Changes, source=JOURNAL),
    ]


def _node(station: Station, node: str) -> Rights:
    def here(at: str | None) -> bool:
        return at is not None and Channel.parse(at).node == node

    answers = (m.Readings, m.ScanResult, m.Zeroed, m.Reply)
    writes = _of(station.id, m.Status, m.Heartbeat, NodeDescription, Batch, *answers, source=node)
    for name, sensor in station.sensors.items():
        if here(sensor.at):
            writes += _of(station.id, m.Presence, string=sensor.string, sensor=name)
    for name, button in station.buttons.items():
        if here(button.at):
            writes += _of(station.id, m.ButtonState, button=name)
    for name, contact in station.contacts.items():
        if here(contact.at):
            writes += _of(station.id, m.InputState, input=name)
    for name, gauge in station.gauges.items():
        if here(gauge.at):
            writes += _of(station.id, m.Measured, measurement=name)
    if station.battery and here(station.battery.at):
        writes += _of(station.id, m.BatteryState)
    return Rights(writes, _filters(topics.for_node(station.id, node), topics.for_outbox(station.id, node)))


def at_station(station: Station, *, dispatching: bool) -> dict[str, Rights]:
    here, everything = station.id, _everything(station.id)
    alive, findings = (m.Status, m.Heartbeat), (m.Verdict, m.Recovery, m.Progress, m.Throw, m.Sampled)
    orders = [request_filter(here, ANY, kind, ORDER) for kind in VERBS[ORDER].values()]
    to_nodes: list[type[m.Request]] = [*VERBS[ORDER].values(), m.ZeroRequest]
    by_hand = [request_filter(here, ANY, kind) for kind in to_nodes]
    roles = {node: _node(station, node) for node in station.nodes} | {
        DIAGNOSIS: Rights(
            _of(here, *alive, *findings, Description, StationCopy, Batch, m.Reply, source=DIAGNOSIS) + orders,
            _filters(topics.for_diagnosis(here), topics.for_outbox(here, DIAGNOSIS)),
        ),
        JOURNAL: Rights(_of(here, *alive, Incident, Confirm, Changes, m.Reply, source=JOURNAL), everything),
        ALERTS: Rights(_of(here, *alive, Deliveries, source=ALERTS) + _catch_up(here), everything),
        DASHBOARD: Rights(downward(here), everything),
        COMMISSIONING: Rights(by_hand + downward(here), everything),
        VIEWER: Rights([], everything),
    }
    if dispatching:
        route = request_filter(here, DIAGNOSIS, m.RouteRequest)
        roles[DISPATCHING] = Rights([route], _of(here, m.Reply, source=DIAGNOSIS))
    return roles


def at_centre() -> dict[str, Rights]:
    return {
        JOURNAL: Rights(_catch_up(ANY), _everything(ANY)),
        ALERTS: Rights(_catch_up(ANY), _everything(ANY)),
        DASHBOARD: Rights(downward(ANY), _everything(ANY)),
        VIEWER: Rights([], _everything(ANY)),
    }


def of_bridge(station_id: str) -> Rights:
    """A station's account at the centre."""
    return Rights(upward(station_id), downward(station_id))


def access_list(users: Mapping[str, Rights]) -> str:
    lines = ["# Written by bmrc provision, which overwrites any change."]
    for user, rights in users.items():
        lines += ["", f"user {user}"]
        lines += [f"topic readwrite {each}" for each in rights.writes]
        lines += [f"topic read {each}" for each in rights.reads]
    return "\n".join(lines) + "\n"
