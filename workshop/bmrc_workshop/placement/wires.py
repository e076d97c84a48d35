"""Which wires get a tap, and which a Hall sensor."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations

from bmrc_core.errors import InputError
from bmrc_workshop.cover import SECONDS, Cover, cover

Wire = Hashable
# What each route takes for itself, such as its track. Routes with nothing in common can be set together.
Ground = Mapping[str, Collection[Hashable]]


@dataclass(frozen=True, slots=True)
class Circuit:
    string: str
    parts: tuple[str, ...]
    # Between each two parts. Circuits that share a wire give it the same id; other strings never do.
    wires: tuple[Wire, ...]
    routes: tuple[str, ...] = ()
    # The first part is a fuse.
    fused: bool = True

    @property
    def inner_wires(self) -> tuple[Wire, ...]:
        return self.wires[1:] if self.fused else self.wires


@dataclass(frozen=True, slots=True)
class Installed:
    taps: Collection[Wire] = ()
    sensors: Collection[Wire] = ()
    # By circuit.
    sensor_of: Mapping[str, Wire] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Placement:
    taps: Cover[Wire]
    sensors: Cover[Wire]
    # By circuit.
    sensor_of: dict[str, Wire]


@dataclass(frozen=True, slots=True)
class TradeOff:
    # One tap on every wire of every circuit, and one sensor for each circuit.
    unshared_taps: int
    unshared_sensors: int
    # By group size, which has no bearing on the sensors.
    taps: dict[int, Cover[Wire]]
    sensors: Cover[Wire]


def place(
    circuits: Mapping[str, Circuit],
    group_size: int = 1,
    keep: Installed | None = None,
    ground: Ground | None = None,
    seconds: float = SECONDS,
) -> Placement:
    """Without `ground`, routes exclude each other only where they share a wire beyond the fuse's."""
    keep = keep or Installed()
    taps = cover(_tap_needs(circuits.values(), group_size), keep.taps, seconds / 2)
    seats = _sensor_seats(circuits, ground)
    sensors = cover(seats.values(), [*keep.sensors, *keep.sensor_of.values()], seconds / 2)
    chosen = set(sensors.chosen)
    sensor_of = {}
    for name, wires in seats.items():
        on_path = [wire for wire in wires if wire in chosen]
        sensor_of[name] = keep.sensor_of[name] if keep.sensor_of.get(name) in on_path else on_path[0]
    return Placement(taps, sensors, sensor_of)


def trade_off(
    circuits: Mapping[str, Circuit],
    sizes: Sequence[int] = (1, 2, 3, 4),
    ground: Ground | None = None,
    seconds: float = SECONDS,
) -> TradeOff:
    share = seconds / (len(sizes) + 1)
    return TradeOff(
        unshared_taps=sum(len(circuit.wires) for circuit in circuits.values()),
        unshared_sensors=len(circuits),
        taps={size: cover(_tap_needs(circuits.values(), size), seconds=share) for size in sizes},
        sensors=cover(_sensor_seats(circuits, ground).values(), seconds=share),
    )


def _tap_needs(circuits: Iterable[Circuit], group_size: int) -> list[tuple[Wire, ...]]:
    """A run of `group_size` wires joins one part too many, so one of them needs a tap.

    A shorter circuit needs one too: with nothing to scan, a break looks like a deaf sensor.
    """
    if group_size < 1:
        raise InputError(f"the group size must be 1 or more, not {group_size}")
    return [
        circuit.wires[first : first + group_size]
        for circuit in circuits
        for first in range(max(1, len(circuit.wires) - group_size + 1))
        if circuit.wires
    ]


def _sensor_seats(circuits: Mapping[str, Circuit], ground: Ground | None) -> dict[str, list[Wire]]:
    fit = fit_for_sensors(circuits, ground)
    seats = {}
    for name, circuit in circuits.items():
        seats[name] = [wire for wire in circuit.inner_wires if wire in fit]
        seats[name] = seats[name] or [wire for wire in circuit.wires if wire in fit]
        if not seats[name]:
            raise InputError(
                f"circuit {name} ({' – '.join(circuit.parts)}) has no wire for a sensor: "
                "each also carries a circuit that can be live at the same time"
            )
    return seats


def fit_for_sensors(circuits: Mapping[str, Circuit], ground: Ground | None = None) -> set[Wire]:
    """The wires whose circuits are never live together."""
    users: dict[Wire, list[Circuit]] = defaultdict(list)
    taken: dict[str, set[Hashable]] = defaultdict(set)
    for circuit in circuits.values():
        for wire in dict.fromkeys(circuit.wires):
            users[wire].append(circuit)
        for route in circuit.routes:
            taken[route].update(circuit.inner_wires if ground is None else ground[route])

    @cache
    def together(one: str, other: str) -> bool:
        return one == other or taken[one].isdisjoint(taken[other])

    @cache
    def one_at_a_time(routes: tuple[tuple[str, ...], ...]) -> bool:
        # A circuit of no route, such as a lone button's, may be live at any time.
        return all(
            ours and theirs and not any(together(one, other) for one in ours for other in theirs)
            for ours, theirs in combinations(routes, 2)
        )

    return {wire for wire, sharing in users.items() if one_at_a_time(tuple(c.routes for c in sharing))}
