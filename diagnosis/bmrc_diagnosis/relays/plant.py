"""A small station's relays: how they are wired, and when each was seen to move."""

from collections import deque
from math import inf

from bmrc_core.relays.expression import conducts
from bmrc_core.station import Station
from bmrc_core.station.relay_rules import relays_in
from bmrc_core.station.relay_tables import point_relay
from bmrc_diagnosis.picture import Level, Picture

# A relay may be this much slower than rated, and its contact this late in being sampled and dated.
TOLERANCE, MARGIN_S = 1.5, 0.2
KEPT_MOVES = 16
# A point whose relays have stood still for so long is not in the middle of a throw.
POINT_REST_S = 20.0


class Plant:
    def __init__(self, station: Station, picture: Picture) -> None:
        self.relays = station.relays
        self.circuits = {name: spec.wiring for name, spec in self.relays.items() if spec.wiring}
        self.feeders = {name: relays_in(circuit) for name, circuit in self.circuits.items()}
        self.users: dict[str, list[str]] = {name: [] for name in self.relays}
        for name, feeders in self.feeders.items():
            for feeder in feeders:
                self.users[feeder].append(name)
        self.levels = {name: picture.inputs[name] for name, spec in self.relays.items() if spec.at}
        # For each detection relay that a point works: all those of that point.
        self.detection: dict[str, list[str]] = {}
        self._point_levels: dict[str, list[Level]] = {}
        for title, point in station.points.items():
            tied = (name for name in point.tied.values() if name not in self.circuits)
            own = [name for name in tied if self.relays[name].normal == "either"]
            self.detection |= dict.fromkeys(own, own)
            control = [picture.inputs[point_relay(title, relay)] for relay in point.relays]
            self._point_levels |= dict.fromkeys(own, control)
        # Inputs that are proven to read wrong.
        self.blind: set[str] = set()
        # Each begins with the level at which the relay was found, which is not a move.
        self.moves: dict[str, deque[tuple[float, bool | None]]] = {
            name: deque([(-inf, None)], maxlen=KEPT_MOVES) for name in self.levels
        }

    def read(self, name: str) -> bool | None:
        return self.levels[name].on if name in self.levels and name not in self.blind else None

    def moved(self, name: str, now: float) -> None:
        level, moves = self.levels[name], self.moves[name]
        seen = level.on is not None and moves[-1][1] is not None
        moves.append((max(level.rose, level.fell, moves[-1][0]) if seen else now, level.on))

    def found(self, name: str, now: float) -> None:
        self.moves[name].clear()
        self.moves[name].append((now, self.levels[name].on))

    def changed_at(self, name: str) -> float:
        return self.moves[name][-1][0] if name in self.moves else -inf

    def patience(self, name: str, up: bool | None) -> float:
        """The seconds that it may take to leave this state."""
        spec = self.relays[name]
        either = max(spec.pickup_ms, spec.release_ms)
        return (either if up is None else spec.release_ms if up else spec.pickup_ms) / 1000 * TOLERANCE

    def abnormal(self, name: str, up: bool) -> bool:
        return self.relays[name].normal == ("down" if up else "up")

    def fell_at(self, name: str) -> float | None:
        """When a relay that is down was seen to fall."""
        moves = self.moves.get(name, deque())
        return moves[-1][0] if len(moves) > 1 and moves[-2][1] and self.read(name) is False else None

    def fell_unprovoked(self, name: str) -> bool:
        fell = self.fell_at(name)
        if fell is None or name not in self.circuits:
            # A button that is let go has only returned to rest.
            return fell is not None and self.relays[name].normal != "down"
        return self._held_at(name, fell - self.relays[name].release_ms / 2000)

    def rose_unprovoked(self, name: str, misread: str | None = None) -> bool:
        """Whether a relay that is up was seen to pick up while its circuit was seen to be open.

        `misread` is as for `let_go`.
        """
        moves = self.moves.get(name, deque())
        if name not in self.circuits or len(moves) < 2 or moves[-2][1] is not False or not self.read(name):
            return False
        rose = moves[-1][0]
        start, end = rose - self.patience(name, False) - MARGIN_S, rose + MARGIN_S
        near = (at for other in self.feeders[name] for at, _ in self.moves.get(other, ()))
        times = (start, *(at for at in near if start < at < end))
        return all(self._fed_at(name, at, misread, own=False) is False for at in times)

    def let_go(self, name: str, misread: str | None = None) -> bool:
        """Whether a self-holding relay fell, though its holding branch was closed then and ever since.

        With `misread`: whether that would still be so if that relay had stood the other way.
        """
        fell = self.fell_at(name)
        if fell is None or name not in self.feeders[name]:
            return False
        patience, rose = self.patience(name, True), self.moves[name][-2][0]
        start = max(fell - patience - MARGIN_S, rose - patience)
        since = [at for other in self.feeders[name] for at, _ in self.moves.get(other, ()) if at > start]
        return all(self._held_at(name, at, misread) for at in (start, *since))

    def borne_out(self, name: str, now: float) -> bool:
        """Whether other inputs show that it stands as it reads, so that doubting it needs a second fault."""
        return self._detects(name, now) if name in self.detection else self._obeyed(name)

    def _obeyed(self, name: str) -> bool:
        """It moved when its circuit told it to, and that circuit has held it there ever since."""
        moves, up = self.moves[name], self.read(name)
        if name not in self.circuits or up is None or len(moves) < 2 or moves[-2][1] is not (not up):
            return False
        spec, moved = self.relays[name], moves[-1][0]
        told = moved - (spec.pickup_ms if up else spec.release_ms) / 2000
        since = [at for other in self.feeders[name] for at, _ in self.moves.get(other, ()) if at > moved]
        held = all(self._fed_at(name, at, own=up) is up for at in (moved, *since))
        return held and self._fed_at(name, told, own=not up) is up

    def _detects(self, name: str, now: float) -> bool:
        """A point at rest has one detection relay up, and the other is seen to be down."""
        pair, control = self.detection[name], self._point_levels[name]
        levels = [*control, *(self.levels[each] for each in pair if each != name and each in self.levels)]
        alone = len(pair) > 1 and all(self.read(each) is (each == name) for each in pair)
        if not (alone and control) or any(level.on is None for level in control):
            return False
        moved = max(max(level.rose, level.fell) for level in levels)
        ended_the_throw = len(self.moves[name]) > 1 and abs(self.changed_at(name) - moved) < MARGIN_S
        return ended_the_throw or now > moved + POINT_REST_S

    def _held_at(self, name: str, at: float, misread: str | None = None) -> bool:
        return bool(self._fed_at(name, at, misread, own=True))

    def _fed_at(self, name: str, at: float, misread: str | None = None, *, own: bool) -> bool | None:
        def up(relay: str) -> bool | None:
            moves = () if relay in self.blind else self.moves.get(relay, ())
            seen = next((on for when, on in reversed(moves) if when <= at), None)
            return own if relay == name else None if seen is None else seen != (relay == misread)

        return conducts(self.circuits[name], lambda contact: contact.closed(up(contact.relay)))
