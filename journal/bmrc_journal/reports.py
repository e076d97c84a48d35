"""Figures for an inquiry or a maintenance plan, from a stream of incidents."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from math import ceil
from statistics import median

from bmrc_core.incidents import Incident


@dataclass(frozen=True)
class Spread:
    """Seconds; null where `count` is 0."""

    count: int
    median: float | None
    p90: float | None
    worst: float | None

    @staticmethod
    def of(seconds: Sequence[float]) -> "Spread":
        if not seconds:
            return Spread(0, None, None, None)
        ranked = sorted(seconds)
        return Spread(len(ranked), round(median(ranked), 3), ranked[ceil(0.9 * len(ranked)) - 1], ranked[-1])


@dataclass(frozen=True)
class BlockFailures:
    station: str
    part: str
    type: str
    place: str
    incidents: int
    # Incidents in which it was only one of a group that no tap divides.
    in_group: int
    last_at: datetime


@dataclass(frozen=True)
class TypeFailures:
    type: str
    incidents: int
    in_group: int


@dataclass(frozen=True)
class PointFailures:
    station: str
    point: str
    incidents: int
    last_at: datetime


@dataclass(frozen=True)
class Replacements:
    """Incidents that named a part, by what was then replaced."""

    named: int
    in_group: int
    other: int
    not_recorded: int


@dataclass(frozen=True)
class Report:
    incidents: int
    by_block: list[BlockFailures]
    by_type: list[TypeFailures]
    to_name: Spread
    to_acknowledge: Spread
    to_restore: Spread
    replacements: Replacements
    by_relay: list[BlockFailures]
    by_point: list[PointFailures]


def report(incidents: Iterable[Incident]) -> Report:
    blocks: dict[tuple[str, str], BlockFailures] = {}
    relays: dict[tuple[str, str], BlockFailures] = {}
    points: dict[tuple[str, str], PointFailures] = {}
    types: Counter[tuple[str, bool]] = Counter()
    outcomes: Counter[str] = Counter()
    to_name: list[float] = []
    to_acknowledge: list[float] = []
    to_restore: list[float] = []
    total = 0
    for incident in incidents:
        # Nothing has failed, and its weeks of waiting for a visit are no time to restore.
        if incident.kind == "warning":
            continue
        total += 1
        for times, end in ((to_acknowledge, incident.acknowledged_at), (to_restore, incident.returned_at)):
            # An end before its start means that a clock stepped, so the time is not known.
            if end and end >= incident.opened_at:
                times.append(round((end - incident.opened_at).total_seconds(), 3))
        if incident.point and incident.kind != "monitor_fault":
            key = incident.station, incident.point
            so_far = points.get(key, PointFailures(*key, 0, incident.last_at))
            points[key] = PointFailures(*key, so_far.incidents + 1, max(so_far.last_at, incident.last_at))
        if not incident.breaks:
            continue
        if (seconds := _time_to_name(incident)) is not None:
            to_name.append(seconds)
        outcomes[_replacement(incident)] += 1
        alone = {group[0] for group in incident.breaks if len(group) == 1}
        sure_types = {part.type for part in incident.parts if part.name in alone}
        types.update({(part.type, part.type in sure_types) for part in incident.parts})
        counted = relays if incident.relay else blocks
        for part in incident.parts:
            old = counted.get((incident.station, part.name))
            counted[incident.station, part.name] = BlockFailures(
                incident.station,
                part.name,
                part.type,
                part.place,
                (old.incidents if old else 0) + (part.name in alone),
                (old.in_group if old else 0) + (part.name not in alone),
                max(old.last_at, incident.last_at) if old else incident.last_at,
            )
    by_type = [TypeFailures(name, types[name, True], types[name, False]) for name in {t for t, _ in types}]
    return Report(
        total,
        _worst_first(blocks.values()),
        sorted(by_type, key=lambda row: (-row.incidents, -row.in_group, row.type)),
        Spread.of(to_name),
        Spread.of(to_acknowledge),
        Spread.of(to_restore),
        Replacements(outcomes["named"], outcomes["in_group"], outcomes["other"], outcomes["not_recorded"]),
        _worst_first(relays.values()),
        sorted(points.values(), key=lambda row: (-row.incidents, row.station, row.point)),
    )


def _worst_first(rows: Iterable[BlockFailures]) -> list[BlockFailures]:
    return sorted(rows, key=lambda row: (-row.incidents, -row.in_group, row.station, row.part))


def _time_to_name(incident: Incident) -> float | None:
    """From the attempt's first press to its verdict."""
    deadlines = (each for each in incident.timeline if each.what == "due")
    due = [each.ms for each in deadlines if incident.relay or each.name == incident.circuit]
    return round((due[-1] + incident.search_ms) / 1000, 3) if due and incident.search_ms is not None else None


def _replacement(incident: Incident) -> str:
    if not incident.replaced:
        return "not_recorded"
    sizes = [len(group) for group in incident.breaks if _key(incident.replaced) in map(_key, group)]
    return "other" if not sizes else "named" if min(sizes) == 1 else "in_group"


# A name typed on a Latin keyboard looks the same as the Cyrillic one.
_LOOK_ALIKE = str.maketrans("ABCEHIKMOPTX", "АВСЕНІКМОРТХ")


def _key(name: str) -> str:
    return "".join(name.split()).upper().translate(_LOOK_ALIKE)
