"""What is known of the track circuits now, and what a rule may conclude from it."""

from dataclasses import dataclass
from typing import Literal

from bmrc_core.tracks.pace import reading_s
from bmrc_core.tracks.plan import REACH_M, RECEIVER_STEP_V, Track, front_end
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.tracks.traffic import Traffic

# Generators are set between 1 and 6 V.
DEAD_GENERATOR_V = 0.5
# The least supply of a ПП receiver, where its measurement gives no `low`.
LEAST_SUPPLY_V = 15.7


@dataclass(frozen=True, slots=True)
class Suspicion:
    """It is reported once it has held without a break for `hold_s`."""

    cause: str
    reason: str
    hold_s: float
    # The level at issue, by its name in `Station.gauges`.
    gauge: str
    value: float
    limit: float | None
    # The circuits concerned, where there are several.
    tracks: tuple[str, ...] = ()
    # Keys of `PLACES`, in the order of the search.
    places: tuple[str, ...] = ()
    kind: Literal["track_circuit", "warning", "monitor_fault"] = "track_circuit"


def cause(subject: str, what: str) -> str:
    return f"track:{what}:{subject}"


def unseen_generator(track: Track) -> str:
    return f"monitor:generator/{track.feed_end}"


class Scene:
    def __init__(self, room: Room) -> None:
        self._station, self._gauges = room.layout.station, room.picture.gauges
        self.tracks, self.standing = self._station.tracks, room.reporter.standing
        between_s = reading_s(self._station)
        self.traffic = Traffic(self._station, room.picture, between_s)
        self.sections = self.traffic.sections
        # Longer than a node's silence and two readings, so a stale level ends before it counts.
        self.hold_s = front_end(self._station).hold_s + 2 * between_s
        self.within_reach = {name: self._within_reach(track) for name, track in self.tracks.items()}

    def level(self, name: str) -> float | None:
        return self._gauges[self.tracks[name].receiver].value

    def has_signal(self, name: str) -> bool:
        """Enough to pick up a sound receiver's relay."""
        level, least = self.level(name), self.tracks[name].spec.min_v
        return level is not None and least is not None and level >= least

    def above_residual(self, name: str, level: float | None) -> bool:
        return level is not None and level > self.tracks[name].spec.residual_v + RECEIVER_STEP_V

    def generator_reading(self, track: Track) -> float | None:
        return self._gauges[track.generator].value if track.generator else None

    def generator(self, track: Track) -> float | None:
        """None too where the monitor's own channel has been caught out."""
        return None if unseen_generator(track) in self.standing else self.generator_reading(track)

    def generator_dead(self, track: Track) -> bool:
        volts = self.generator(track)
        return volts is not None and volts < DEAD_GENERATOR_V

    def supply(self, track: Track) -> tuple[float, float] | None:
        """The receiver's supply and its lower limit."""
        name = track.spec.supply
        if name is None or (volts := self._gauges[name].value) is None:
            return None
        return volts, self._station.measurements[name].low or LEAST_SUPPLY_V

    def undisturbed(self, name: str) -> bool:
        """No watched circuit may hold a train near enough to lower this one's level."""
        sections = (self.sections[other] for other in (name, *self.within_reach[name]))
        return self.sections[name].occupied is False and not any(each.may_hold_train for each in sections)

    def sheltered(self, name: str) -> bool:
        """Nor can a train on unwatched track come near enough."""
        track = self.tracks[name]
        return all(each.spec.enclosed for each in (track, *self._short_neighbours(track)))

    def _short_neighbours(self, track: Track) -> list[Track]:
        beside = (self.tracks[other] for other in track.neighbours)
        return [other for other in beside if (other.spec.length_m or 0) < REACH_M]

    def _within_reach(self, track: Track) -> tuple[str, ...]:
        beyond = (name for other in self._short_neighbours(track) for name in other.neighbours)
        return tuple(name for name in dict.fromkeys((*track.neighbours, *beyond)) if name != track.name)
