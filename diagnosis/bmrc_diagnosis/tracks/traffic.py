"""Where a train may be. It errs towards a train, so that a train is never taken for a fault."""

from dataclasses import dataclass, field
from math import inf

from bmrc_core.station import Station
from bmrc_diagnosis.picture import Picture

# A train that has just left one circuit may show in the next only this much later.
HANDOVER_S = 10.0
# Relays that move closer together than this do not show which way a train went.
APART_S = 2.0
# A passage counts only if its level was read this often.
LEAST_READINGS = 5


@dataclass(slots=True)
class Passage:
    """One spell of occupancy, seen from its start."""

    began: float
    came_from: set[str]
    # When the last of `came_from` was left.
    left_behind: float = inf
    ahead: set[str] = field(default_factory=set)
    lowest_v: float = inf
    # Its residual has been found too high, so it cannot also prove the shunt good.
    blamed: bool = False


@dataclass(slots=True)
class Section:
    occupied: bool | None = None
    # With the relay up this is a train that vanished, as one does on rusty rails.
    may_hold_train: bool = True
    left_at: float = -inf
    passage: Passage | None = None
    # The lowest level of the latest passage: if the train went right through, and if it proves a good shunt.
    crossed_v: float | None = None
    shunted_v: float | None = None


class Traffic:
    def __init__(self, station: Station, picture: Picture, reading_s: float) -> None:
        self._tracks, self._picture = station.tracks, picture
        self._least_s = LEAST_READINGS * reading_s
        self.sections = {name: Section() for name in self._tracks}

    def sign(self, name: str) -> bool | None:
        """What the independent sign of a train shows; None without one."""
        contact = self._tracks[name].spec.train
        return self._picture.inputs[contact].on if contact else None

    def train_beside(self, name: str) -> bool:
        return any(self.sections[other].may_hold_train for other in self._tracks[name].neighbours)

    def level(self, name: str, volts: float | None) -> None:
        section = self.sections[name]
        if volts is None:
            section.passage = section.crossed_v = section.shunted_v = None
        elif section.passage:
            section.passage.lowest_v = min(section.passage.lowest_v, volts)

    def forget(self, name: str) -> None:
        """Changes may have been missed."""
        self.sections[name].occupied = None
        self.level(name, None)

    def update(self, name: str, now: float) -> set[str]:
        """Takes in a circuit's contacts. Returns the circuits of which something else is now believed."""
        track, section = self._tracks[name], self.sections[name]
        on = self._picture.inputs[track.spec.relay].on
        before, occupied = section.occupied, None if on is None else on == track.occupied_when
        section.occupied = occupied
        train = section.may_hold_train
        if occupied is None:
            train = True
            self.level(name, None)
        elif before is None:
            train = occupied
        elif occupied and not before:
            train = train or not track.spec.enclosed or self._lately_near(name, now)
            self._entered(name, now)
        elif before and not occupied:
            train = train and track.spec.enclosed and not self._occupied_beside(name)
            self._left(name, now)
        if track.spec.train:
            train = self.sign(name) is not False
        if section.may_hold_train and not train:
            section.left_at = now
        section.may_hold_train = train
        return self._spread(name) if train else {name}

    def _spread(self, name: str) -> set[str]:
        """A train can run unseen into a circuit that shows occupied already."""
        reached, front = {name}, [name]
        while front:
            for other in self._tracks[front.pop()].neighbours:
                section = self.sections[other]
                if section.occupied and not section.may_hold_train and not self._tracks[other].spec.train:
                    section.may_hold_train = True
                    reached.add(other)
                    front.append(other)
        return reached

    def _lately_near(self, name: str, now: float) -> bool:
        around = (name, *self._tracks[name].neighbours)
        return self.train_beside(name) or any(now - self.sections[n].left_at < HANDOVER_S for n in around)

    def _occupied_beside(self, name: str) -> set[str]:
        return {other for other in self._tracks[name].neighbours if self.sections[other].occupied}

    def _entered(self, name: str, now: float) -> None:
        track, section = self._tracks[name], self.sections[name]
        # A level that moves no further is not published again.
        volts = self._picture.gauges[track.receiver].value
        known = all(self.sections[other].occupied is not None for other in track.neighbours)
        if volts is not None and known:
            section.passage = Passage(now, self._occupied_beside(name), lowest_v=volts)
        for other in track.neighbours:
            passage = self.sections[other].passage
            if passage and name not in passage.came_from and now - passage.began >= APART_S:
                passage.ahead.add(name)

    def _left(self, name: str, now: float) -> None:
        track, section = self._tracks[name], self.sections[name]
        passage, section.passage = section.passage, None
        if passage and now - passage.began >= self._least_s:
            section.crossed_v = passage.lowest_v if self._went_through(name, passage, now) else None
            by_train = section.may_hold_train or track.spec.train
            section.shunted_v = passage.lowest_v if by_train and not passage.blamed else None
        for other in track.neighbours:
            theirs = self.sections[other].passage
            if theirs and name in theirs.came_from:
                theirs.left_behind = now

    def _went_through(self, name: str, passage: Passage, now: float) -> bool:
        """Rules out a train that only came near, which drops the relay with any level up to its release."""
        beside, open_ended = self._occupied_beside(name), not self._tracks[name].spec.enclosed
        came = now - passage.left_behind >= APART_S
        went = bool(beside & passage.ahead)
        return (came and went) or (open_ended and ((came and not beside) or (went and not passage.came_from)))
