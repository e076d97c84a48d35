"""What a station and its nodes say of themselves, so that a client needs no station file."""

from typing import Literal

from bmrc_core.messages import Id, Message, Text
from bmrc_core.station.model import Station


class Description(Message):
    """A station in brief. It stays small, since a district centre holds one for every station."""

    format: Literal[1]
    station: Id
    name: str
    fingerprint: str
    nodes: tuple[str, ...]
    counts: dict[str, int]
    # The strings that have a sensor, with their names.
    strings: dict[str, Text]


class StationCopy(Message):
    """The station file, from which a centre can draw the station. Null where it is too long to send."""

    format: Literal[1]
    fingerprint: str
    station: Station | None


class Command(Message):
    """Each example is a whole payload, to be published on `topic` as it stands."""

    topic: str
    answered_on: str
    does: Text
    examples: tuple[str, ...]


class NodeDescription(Message):
    """What one node is wired to, and what it can be asked."""

    format: Literal[1]
    source: Id
    fingerprint: str
    commands: dict[str, Command]
    channels: dict[str, str]
    # Those with a tap on this node.
    circuits: tuple[str, ...]


def describe(station: Station) -> Description:
    tables = ("parts", "sensors", "buttons", "inputs", "circuits", "routes")
    small = (
        table for table in ("relays", "relay_routes", "points", "measurements") if getattr(station, table)
    )
    taps = {tap for circuit in station.circuits.values() for tap in circuit.taps}
    rules = map(station.rule, dict.fromkeys(sensor.string for sensor in station.sensors.values()))
    return Description(
        format=1,
        station=station.id,
        name=station.name,
        fingerprint=station.fingerprint,
        nodes=tuple(station.nodes),
        counts={table: len(getattr(station, table)) for table in (*tables, *small)} | {"taps": len(taps)},
        strings={rule.id: Text(uk=rule.name_uk, en=rule.name_en) for rule in rules},
    )


def copy_of(station: Station, most_bytes: int) -> StationCopy:
    copy = StationCopy(format=1, fingerprint=station.fingerprint, station=station)
    fits = len(copy.model_dump_json(exclude_defaults=True).encode()) <= most_bytes
    return copy if fits else copy.model_copy(update={"station": None})
