"""Track circuits with their shared ends and neighbours worked out, and their channels."""

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bmrc_core.station.measure_tables import Measurement
from bmrc_core.station.track_tables import TrackCircuit, TrackLevels

if TYPE_CHECKING:
    from bmrc_core.station.model import Station

UNIT = "V"
# A move of this much is published, so the last published level may be off by as much.
RECEIVER_STEP_V, GENERATOR_STEP_V = 0.01, 0.05
# A generator may be set to its table value exactly, so the monitor's own error must not count.
GENERATOR_TOLERANCE = 0.03
# With no insulated joints, a train is taken to lower the level from this far outside the circuit.
REACH_M = 300


@dataclass(frozen=True, slots=True)
class Track:
    name: str
    spec: TrackCircuit
    # The level of the contact `spec.relay` that shows the track occupied.
    occupied_when: bool
    # Names in `Station.gauges`.
    receiver: str
    generator: str | None
    # The lowest table value among the branches of its feed end.
    generator_v: float | None
    feed_end: str
    # The circuits on each of its ends, itself among them.
    same_feed: tuple[str, ...]
    same_receiver_end: tuple[str, ...]
    neighbours: tuple[str, ...]


def front_end(station: "Station") -> TrackLevels:
    return station.track_levels or TrackLevels()


def tracks(station: "Station") -> dict[str, Track]:
    circuits = station.track_circuits
    feeds: dict[str, list[str]] = defaultdict(list)
    ends: dict[str, list[str]] = defaultdict(list)
    named_by: dict[str, list[str]] = defaultdict(list)
    for name, spec in circuits.items():
        feeds[spec.feed_end or name].append(name)
        if spec.receiver_end:
            ends[spec.receiver_end].append(name)
        for other in spec.neighbours:
            named_by[other].append(name)
    found = {}
    for name, spec in circuits.items():
        feed = spec.feed_end or name
        branches = [circuits[each] for each in feeds[feed]]
        end = ends[spec.receiver_end] if spec.receiver_end else [name]
        beside = dict.fromkeys((*spec.neighbours, *named_by[name], *feeds[feed], *end))
        found[name] = Track(
            name,
            spec,
            occupied_when=spec.relay in station.inputs,
            receiver=f"{name} receiver",
            generator=f"{feed} generator" if any(each.generator for each in branches) else None,
            generator_v=min((each.generator_v for each in branches if each.generator_v), default=None),
            feed_end=feed,
            same_feed=tuple(feeds[feed]),
            same_receiver_end=tuple(end),
            neighbours=tuple(other for other in beside if other != name and other in circuits),
        )
    return found


def track_gauges(station: "Station") -> dict[str, Measurement]:
    """They have no bands: what a level should be depends on trains, which only diagnosis follows."""
    levels, gauges = front_end(station), dict[str, Measurement]()

    def gauge(at: str, scale: float, step: float, uk: str, en: str, place: str) -> Measurement:
        return Measurement(
            at=at,
            unit=UNIT,
            scale=scale,
            zero_v=levels.zero_v,
            period_s=levels.period_s,
            step=step,
            name=uk[:120],
            name_en=en[:120],
            place=place,
        )

    for track in station.tracks.values():
        spec = track.spec
        scale = spec.receiver_scale or levels.receiver_scale
        titles = f"Приймач {track.name}", f"Receiver {track.name}"
        gauges[track.receiver] = gauge(spec.receiver, scale, RECEIVER_STEP_V, *titles, spec.place)
        if spec.generator and track.generator and track.generator not in gauges:
            scale = spec.generator_scale or levels.generator_scale
            titles = f"Генератор {track.feed_end}", f"Generator {track.feed_end}"
            gauges[track.generator] = gauge(spec.generator, scale, GENERATOR_STEP_V, *titles, spec.place)
    return gauges
