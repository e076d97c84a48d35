"""Tonal track circuits: a leaky line between a generator and a receiver, with trains on it.

The figures are assumed, and chosen to give the levels of a regulation table. It is no design tool.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

from bmrc_core.station import Station
from bmrc_core.tracks.plan import Track
from bmrc_simulator.agenda import Agenda
from bmrc_simulator.analogue import Analogue, Truth
from bmrc_simulator.faults import PoorShunt, Spot, TrackFault

PICK_UP_V, RELEASE_V = 0.333, 0.3
LEAST_SUPPLY_V, SUPPLY_V = 12.0, 17.5
# Ballast in ohm-km. On it, a circuit is regulated to 90% of its maximum.
DRY = 50.0
RAIL_OHMS_PER_KM = 5.4
# What a clean wheelset leaves of the level, and how far from the circuit a train begins to lower it.
GOOD_SHUNT, RAMP_M = 0.04, 250.0
# For a circuit whose table gives none.
LENGTH_M, MAX_V, GENERATOR_V = 500.0, 1.2, 4.0
STEP_S, IDLE_STEP_S = 0.5, 5.0


@dataclass(eq=False)
class Train:
    """Positions are in metres from the start of its first circuit."""

    spans: dict[str, tuple[float, float]]
    length_m: float
    speed_ms: float
    began: float
    stop_at_m: float
    stop_s: float
    end_m: float = field(init=False)

    def __post_init__(self) -> None:
        self.end_m = max(end for _, end in self.spans.values()) + RAMP_M + self.length_m

    def head(self, now: float) -> float:
        unchecked = (now - self.began) * self.speed_ms - RAMP_M
        return min(unchecked, max(self.stop_at_m, unchecked - self.stop_s * self.speed_ms))

    def distance(self, track: str, now: float) -> float:
        """Zero while any of it is on the circuit."""
        (start, end), head = self.spans[track], self.head(now)
        return max(start - head, head - self.length_m - end, 0.0)


def attenuation(length_m: float, ballast: float) -> float:
    """Of a line that leaks evenly."""
    return math.exp(-length_m / 1000 * math.sqrt(RAIL_OHMS_PER_KM / ballast))


class Tracks:
    """Until a circuit is given a train, a fault or a setting, its contact is left to other hands."""

    def __init__(
        self,
        station: Station,
        agenda: Agenda,
        analogue: Analogue,
        occupy: Callable[[str, bool], None],
        active: Callable[[str], bool],
    ) -> None:
        self._tracks, self._agenda, self._occupy, self._active = station.tracks, agenda, occupy, active
        self._trains: list[Train] = []
        self._faults: list[TrackFault | PoorShunt] = []
        self._ballast: dict[str, Truth] = {}
        self._generators: dict[str, float] = {}
        self._shown: dict[str, bool] = {}
        self._stepping = 0
        for track in self._tracks.values():
            analogue.set(track.receiver, partial(self._receiver_volts, track))
            if track.generator:
                analogue.set(track.generator, partial(self._generator_volts, track))
            if track.spec.supply:
                analogue.set(track.spec.supply, partial(self._supply_volts, track))

    def run_train(
        self, way: Sequence[str], speed_ms: float, length_m: float, stop_at_m: float, stop_s: float
    ) -> float:
        """Returns the seconds until it is out of reach."""
        spans, start = {}, 0.0
        for name in way:
            spans[name] = start, (start := start + (self._tracks[name].spec.length_m or LENGTH_M))
        train = Train(spans, length_m, speed_ms, self._agenda.now, stop_at_m, stop_s)
        self._trains.append(train)
        self._changed()
        return (RAMP_M + train.end_m) / speed_ms + stop_s

    def set_ballast(self, track: str, ohm_km: Truth) -> None:
        self._ballast[self._tracks[track].name] = ohm_km
        self._changed()

    def set_generator(self, track: str, volts: float) -> None:
        self._generators[self._tracks[track].feed_end] = volts
        self._changed()

    def set_faults(self, faults: Iterable[TrackFault | PoorShunt]) -> None:
        if (faults := list(faults)) != self._faults:
            self._faults = faults
            self._changed()

    def level(self, name: str, now: float) -> float:
        volts = self.free_level(name, now)
        near = (train.distance(name, now) for train in self._trains if name in train.spans)
        distance = min(near, default=RAMP_M)
        if distance >= RAMP_M:
            return volts
        poor = (fault.volts for fault in self._faults if isinstance(fault, PoorShunt) and fault.track == name)
        shunted = min(max(poor, default=GOOD_SHUNT * volts), volts)
        return shunted + (volts - shunted) * distance / RAMP_M

    def free_level(self, name: str, now: float) -> float:
        track = self._tracks[name]
        ballast = self._ballast.get(name, DRY)
        volts = regulated(track, ballast(now) if callable(ballast) else ballast)
        volts *= self._generator_volts(track, now) / (track.generator_v or GENERATOR_V)
        volts *= self._left("feed_end", track.same_feed) * self._left("rail_line", (name,))
        return volts * self._left("receiver_end", track.same_receiver_end)

    def _receiver_volts(self, track: Track, now: float) -> float:
        """A contact worked by other hands, as by a route's train, shunts the circuit too."""
        by_hand = (
            not self._shown.get(track.spec.relay) and self._active(track.spec.relay) == track.occupied_when
        )
        return self.level(track.name, now) * (GOOD_SHUNT if by_hand else 1)

    def _generator_volts(self, track: Track, now: float) -> float:
        set_to = self._generators.get(track.feed_end, track.generator_v or GENERATOR_V)
        return set_to * self._left("generator", track.same_feed)

    def _supply_volts(self, track: Track, now: float) -> float:
        """Without a named supply, the receivers of one end share theirs."""
        if not self._faults:
            return SUPPLY_V
        supply = track.spec.supply
        named = [name for name, other in self._tracks.items() if supply and other.spec.supply == supply]
        return SUPPLY_V * self._left("supply", named or track.same_receiver_end)

    def _left(self, spot: Spot, names: Sequence[str]) -> float:
        faults = (fault for fault in self._faults if isinstance(fault, TrackFault))
        return math.prod(fault.left for fault in faults if fault.spot == spot and fault.track in names)

    def _changed(self) -> None:
        self._stepping += 1
        self._step(self._stepping)

    def _step(self, turn: int) -> None:
        if turn != self._stepping:
            return
        now = self._agenda.now
        for name, track in self._tracks.items():
            own = (name,)
            enough = self.level(name, now) >= (PICK_UP_V if self._shown.get(track.spec.relay) else RELEASE_V)
            works = self._left("receiver", own) == 1 and self._supply_volts(track, now) >= LEAST_SUPPLY_V
            self._show(track.spec.relay, not (enough and works) and self._left("relay_stuck_up", own) == 1)
            if track.spec.train:
                there = any(name in train.spans and not train.distance(name, now) for train in self._trains)
                self._show(track.spec.train, there)
        self._trains = [train for train in self._trains if train.head(now) < train.end_m]
        if self._trains or any(map(callable, self._ballast.values())):
            self._agenda.after(STEP_S if self._trains else IDLE_STEP_S, partial(self._step, turn))

    def _show(self, contact: str, occupied: bool) -> None:
        if self._shown.get(contact, False) != occupied:
            self._shown[contact] = occupied
            self._occupy(contact, occupied)


def regulated(track: Track, ballast: float) -> float:
    """The receiver's level with the generator at its table value, and no train."""
    spec, length_m = track.spec, track.spec.length_m or LENGTH_M
    return 0.9 * (spec.max_v or MAX_V) * attenuation(length_m, ballast) / attenuation(length_m, DRY)
