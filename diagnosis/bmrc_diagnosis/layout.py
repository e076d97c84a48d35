"""What follows from the station file alone: each route's stages, and which wires circuits share."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import count, pairwise

from bmrc_core.station import Channel, Station
from bmrc_core.strings import AKN, ARTIFICIAL, KN, PU_MU, REFUSALS, SELECTION, Refusal, StringRule
from bmrc_diagnosis.graph import edges_for

# A string, and the two parts that one of its wires joins.
Wire = tuple[str, frozenset[str]]
# A string, a part and its neighbours: routes that agree on all these pass through the same contacts.
Passage = tuple[str, str, frozenset[str]]


@dataclass(frozen=True, slots=True)
class Stage:
    """One string of one route."""

    rule: StringRule
    circuits: tuple[str, ...]
    # The circuits whose currents show that the operator still wants the route.
    holders: tuple[str, ...]
    # The circuits of the string before.
    feeders: tuple[str, ...]
    # The inputs that may lawfully hold it open, and those that make it due.
    refusals: tuple[tuple[Refusal, str], ...]
    triggers: tuple[str, ...]
    # In seconds.
    deadline: float


@dataclass(frozen=True, slots=True)
class Plan:
    route: str
    buttons: tuple[str, ...]
    setting: tuple[Stage, ...]
    unlocking: tuple[Stage, ...]
    stage_of: dict[str, Stage]
    by_string: dict[str, tuple[str, ...]]
    # A setting circuit's place in `setting`.
    rank: dict[str, int]
    # By sensor: the circuits that it is there to watch, and those whose current it may show.
    watched_by: dict[str, tuple[str, ...]]
    shown_on: dict[str, tuple[str, ...]]
    inputs: tuple[str, ...]
    parts: frozenset[str]
    # A bit for each wire and sensor past the buttons. Two routes that share any cannot be set together.
    ground: int

    def circuits_of(self, string: str) -> tuple[str, ...]:
        return self.by_string.get(string, ())


def _refusals_of(rule: StringRule) -> tuple[Refusal, ...]:
    if rule.id in (KN, AKN, ARTIFICIAL):
        return ()
    if rule.id == PU_MU:
        return ("hostile",)
    return ("occupied",) if rule.trigger else REFUSALS


class Layout:
    def __init__(self, station: Station) -> None:
        self.station = station
        self.edges = edges_for(station.cascade)
        self.rule = cache(station.rule)
        self.sensor = cache(self._sensor)
        self.plan = cache(self._plan)
        self.wires = cache(self._wires)
        self.passages = cache(self._passages)
        self.onlookers = cache(self._onlookers)
        self._bits: dict[Wire | str, int] = defaultdict(count().__next__)
        self.ending_with: dict[str, list[str]] = defaultdict(list)
        self.continued: set[tuple[str, ...]] = set()
        for name, route in station.routes.items():
            self.ending_with[route.buttons[-1]].append(name)
            self.continued.update(route.buttons[:end] for end in range(1, len(route.buttons)))
        self.buttons_on: dict[str, list[str]] = defaultdict(list)
        self.sensor_of_button = {name: self.sensor(spec.circuit) for name, spec in station.buttons.items()}
        for name, sensor in self.sensor_of_button.items():
            self.buttons_on[sensor].append(name)
        self._places = self._sensor_places()
        self._sensors_on: dict[Wire, list[str]] = defaultdict(list)
        for sensor, places in self._places.items():
            for wire in places:
                self._sensors_on[wire].append(sensor)

    def _sensor(self, circuit: str) -> str:
        return self.station.circuits[circuit].sensor

    def is_fuse(self, part: str) -> bool:
        return self.station.parts[part].type == "fuse"

    def surely_sees(self, sensor: str, circuit: str) -> bool:
        return bool(self._places.get(sensor)) and self._places[sensor] <= self.wires(circuit)

    def taps_by_node(self, taps: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
        nodes = dict.fromkeys(Channel.parse(tap).node for tap in taps)
        return {node: tuple(tap for tap in taps if Channel.parse(tap).node == node) for node in nodes}

    def _wires(self, circuit: str) -> frozenset[Wire]:
        string = self.station.string_of(circuit)
        return frozenset((string, frozenset(pair)) for pair in pairwise(self.station.circuits[circuit].parts))

    def _passages(self, circuit: str) -> dict[str, Passage]:
        string, parts = self.station.string_of(circuit), self.station.circuits[circuit].parts
        return {
            part: (string, part, frozenset(() if self.is_fuse(part) else parts[max(n - 1, 0) : n + 2]))
            for n, part in enumerate(parts)
        }

    def _sensor_places(self) -> dict[str, frozenset[Wire]]:
        """The file does not say on which wire a sensor sits, but it is one that all its circuits share."""
        users: dict[str, list[frozenset[Wire]]] = defaultdict(list)
        for name, circuit in self.station.circuits.items():
            users[circuit.sensor].append(self.wires(name))
        return {
            sensor: frozenset.intersection(*wires) or frozenset.union(*wires)
            for sensor, wires in users.items()
        }

    def _onlookers(self, circuit: str) -> frozenset[str]:
        """The sensors that may show this circuit's current, its own among them."""
        others = (sensor for wire in self.wires(circuit) for sensor in self._sensors_on.get(wire, ()))
        return frozenset((self.sensor(circuit), *others))

    def _plan(self, route: str) -> Plan:
        station, spec = self.station, self.station.routes[route]
        by_string = station.stages(route)

        def inputs(means: str | None) -> tuple[str, ...]:
            return tuple(name for name in spec.inputs if station.inputs[name].means == means)

        def stage(string: str, before: tuple[str, ...]) -> Stage:
            rule = self.rule(string)
            holders = tuple(circuit for held in rule.held_by for circuit in by_string.get(held, ()))
            refusals = tuple((reason, name) for reason in _refusals_of(rule) for name in inputs(reason))
            triggers, deadline = inputs(rule.trigger), rule.deadline_ms / 1000
            return Stage(rule, by_string[string], holders or before, before, refusals, triggers, deadline)

        setting: list[Stage] = []
        for string in station.cascade:
            if string in by_string:
                setting.append(stage(string, setting[-1].circuits if setting else ()))
        unlocking = [stage(string, ()) for string in by_string if string not in station.cascade]
        selecting = [c for string in SELECTION if string != KN for c in by_string.get(string, ())]
        wires = {wire for c in selecting for wire in self.wires(c) if not any(map(self.is_fuse, wire[1]))}
        ground: set[Wire | str] = {*wires, *map(self.sensor, selecting)}
        watched_by: dict[str, tuple[str, ...]] = {}
        shown_on: dict[str, tuple[str, ...]] = {}
        for circuit in (circuit for each in (*setting, *unlocking) for circuit in each.circuits):
            watched_by[self.sensor(circuit)] = (*watched_by.get(self.sensor(circuit), ()), circuit)
            shown_on |= {name: (*shown_on.get(name, ()), circuit) for name in self.onlookers(circuit)}
        return Plan(
            by_string=by_string,
            rank={circuit: n for n, each in enumerate(setting) for circuit in each.circuits},
            watched_by=watched_by,
            shown_on=shown_on,
            route=route,
            buttons=spec.buttons,
            setting=tuple(setting),
            unlocking=tuple(unlocking),
            stage_of={circuit: each for each in (*setting, *unlocking) for circuit in each.circuits},
            inputs=spec.inputs,
            parts=frozenset(p for c in selecting for p in station.circuits[c].parts if not self.is_fuse(p)),
            ground=sum(1 << self._bits[each] for each in ground),
        )
