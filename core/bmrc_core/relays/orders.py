"""Every state in which a network can settle while each delay lies anywhere within its tolerance.

This is the state-class method for time Petri nets: a stage holds the relays that are up, and bounds on the
differences between the arrival times of those on the move. So no possible order is missed, and none invented.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from bmrc_core.relays.expression import conducts
from bmrc_core.relays.network import Network

# Assumed: a sound relay's delay is within this share of the rated one.
TOLERANCE = 0.2
MAX_STAGES = 20_000

State = frozenset[str]
# A share of every delay, or the least and most milliseconds of a relay's pick-up (True) or release.
Tolerance = float | Callable[[str, bool], tuple[float, float]]


@dataclass(frozen=True, slots=True)
class Outcome:
    # Each settled state, with one order of moves (relay, up) that leads to it.
    settled: Mapping[State, tuple[tuple[str, bool], ...]]
    # Relays that can go on moving for ever.
    restless: State
    stages: int
    complete: bool


class _Stage(NamedTuple):
    up: State
    moving: tuple[str, ...]
    # bounds[a][b] is the most, in µs, by which a can arrive after b. Row 0 is now; the rest follow `moving`.
    bounds: tuple[tuple[int, ...], ...]


class Orders:
    def __init__(self, network: Network, tolerance: Tolerance = TOLERANCE) -> None:
        self._network = network
        self._windows: dict[tuple[str, bool], list[int]] = {}
        for name, coil in network.coils.items():
            for pickup, ms in ((True, coil.pickup_ms), (False, coil.release_ms)):
                window = (
                    tolerance(name, pickup)
                    if callable(tolerance)
                    else (ms * (1 - tolerance), ms * (1 + tolerance))
                )
                self._windows[name, pickup] = [round(1000 * limit) for limit in window]

    def outcome(self, up: State, max_stages: int = MAX_STAGES) -> Outcome:
        """`up` names the inputs and relays that are up just after the inputs have changed."""
        first = self._stage(up, self._unsettled(up, tuple(self._network.coils)), {}, {}, {})
        settled: dict[State, tuple[tuple[str, bool], ...]] = {} if first.moving else {up: ()}
        restless: set[str] = set()
        # Depth first: a stage met again on the way down closes a cycle.
        seen, depths = {first}, {first: 0}
        way = [(first, "", self._next(first))]
        while way and len(seen) <= max_stages:
            relay, stage = next(way[-1][2], ("", None))
            if stage is None:
                del depths[way.pop()[0]]
            elif stage in depths:
                restless |= {relay, *(moved for _, moved, _ in way[depths[stage] + 1 :])}
            elif stage not in seen:
                seen.add(stage)
                depths[stage] = len(way)
                way.append((stage, relay, self._next(stage)))
                if not stage.moving:
                    settled[stage.up] = tuple((moved, moved in after.up) for after, moved, _ in way[1:])
        return Outcome(settled, frozenset(restless), len(seen), not way)

    def _next(self, stage: _Stage) -> Iterator[tuple[str, _Stage]]:
        bounds, places = stage.bounds, range(1, len(stage.bounds))
        soonest = [min((bounds[a][b] for a in places), default=0) for b in range(len(bounds))]
        for first, relay in enumerate(stage.moving, 1):
            if soonest[first] < 0:
                continue
            up, touched = stage.up ^ {relay}, self._network.fed_through[relay]
            moving = self._unsettled(up, touched) | set(stage.moving) - {relay, *touched}
            kept = {name: a for a, name in enumerate(stage.moving, 1) if name in moving and a != first}
            yield (
                relay,
                self._stage(
                    up,
                    moving,
                    {name: bounds[a][first] for name, a in kept.items()},
                    {name: -soonest[a] for name, a in kept.items()},
                    {(one, other): bounds[a][b] for one, a in kept.items() for other, b in kept.items()},
                ),
            )

    def _unsettled(self, up: State, coils: tuple[str, ...]) -> set[str]:
        circuits = self._network.circuits
        return {
            name
            for name in coils
            if conducts(circuits[name], lambda contact: (contact.relay in up) != contact.back) != (name in up)
        }

    def _stage(
        self,
        up: State,
        moving: set[str],
        latest: dict[str, int],
        earliest: dict[str, int],
        apart: Mapping[tuple[str, str], int],
    ) -> _Stage:
        """The three tables hold the relays that were already on the move; the others start now."""
        names = tuple(sorted(moving))
        for name in moving - latest.keys():
            earliest[name], latest[name] = self._windows[name, name not in up]

        def most(a: str, b: str) -> int:
            widest = latest[a] - earliest[b]
            return 0 if a == b else min(widest, apart.get((a, b), widest))

        now = (0, *(-earliest[b] for b in names))
        return _Stage(up, names, (now, *((latest[a], *(most(a, b) for b in names)) for a in names)))
