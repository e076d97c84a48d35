"""What a valid station's wiring can and cannot localise."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from bmrc_core.station.model import Channel, Station
from bmrc_core.station.wiring import readable
from bmrc_core.strings import REFUSALS, RULES, SELECTION


@dataclass(frozen=True, slots=True)
class StringCoverage:
    """A position is one part in one circuit. It is exact if no other part lies between its taps."""

    string: str
    circuits: int
    positions: int
    exact: int


@dataclass(frozen=True, slots=True)
class Group:
    """Parts with no tap between them: a break in one names them all."""

    parts: tuple[str, ...]
    circuits: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Coverage:
    counts: dict[str, int]
    strings: tuple[StringCoverage, ...]
    groups: tuple[Group, ...]
    circuits_without_taps: tuple[str, ...]
    muxes_without_pole_pin: tuple[str, ...]
    muxes_without_test_addresses: tuple[str, ...]
    battery_measured: bool
    routes_without_refusal_inputs: tuple[str, ...]
    # Route, then circuit.
    unlocking_without_trigger: tuple[tuple[str, str], ...]
    # The shorter route, then one that begins with its buttons.
    route_prefixes: tuple[tuple[str, str], ...]
    buttons_not_wired: tuple[str, ...]
    one_way_sensors: tuple[str, ...]
    unused: dict[str, tuple[str, ...]]


def coverage(station: Station) -> Coverage:
    taps = {tap for circuit in station.circuits.values() for tap in circuit.taps}
    channels = sorted(map(Channel.parse, taps))
    muxes = {f"{at.node}/{at.device}": station.nodes[at.node].muxes[at.device] for at in channels}
    tables = ("nodes", "routes", "buttons", "circuits", "parts", "sensors", "inputs")
    small = (
        table for table in ("relays", "relay_routes", "points", "measurements") if getattr(station, table)
    )
    return Coverage(
        counts={table: len(getattr(station, table)) for table in (*tables, *small)} | {"taps": len(taps)},
        strings=_strings(station),
        groups=_groups(station),
        circuits_without_taps=tuple(name for name, circuit in station.circuits.items() if not circuit.taps),
        muxes_without_pole_pin=tuple(name for name, mux in muxes.items() if mux.pole_pin is None),
        muxes_without_test_addresses=tuple(name for name, mux in muxes.items() if not mux.test_addresses),
        battery_measured=station.battery is not None,
        routes_without_refusal_inputs=tuple(
            name for name in station.routes if _blind_to_refusal(station, name)
        ),
        unlocking_without_trigger=_untriggered(station),
        route_prefixes=_prefixes(station),
        buttons_not_wired=tuple(name for name, button in station.buttons.items() if button.at is None),
        one_way_sensors=tuple(
            name
            for name, sensor in station.sensors.items()
            if not readable(station, sensor.at, sensor.zero_v - sensor.present_a * sensor.volts_per_amp)
        ),
        unused=_unused(station),
    )


def _strings(station: Station) -> tuple[StringCoverage, ...]:
    circuits, positions, exact = Counter[str](), Counter[str](), Counter[str]()
    for name, circuit in station.circuits.items():
        string = station.string_of(name)
        circuits[string] += 1
        positions[string] += len(circuit.parts)
        exact[string] += sum(len(group) for group in circuit.groups if len(set(group)) == 1)
    return tuple(
        StringCoverage(string, circuits[string], positions[string], exact[string])
        for string in dict.fromkeys((*station.cascade, *RULES))
        if circuits[string]
    )


def _groups(station: Station) -> tuple[Group, ...]:
    # The same parts are one group whichever end a route feeds them from.
    found: dict[frozenset[str], tuple[tuple[str, ...], dict[str, None]]] = {}
    for name, circuit in station.circuits.items():
        for group in circuit.groups:
            if len(parts := tuple(dict.fromkeys(group))) > 1:
                found.setdefault(frozenset(parts), (parts, {}))[1][name] = None
    groups = (Group(parts, tuple(circuits)) for parts, circuits in found.values())
    return tuple(sorted(groups, key=lambda group: (-len(group.parts), -len(group.circuits))))


def _meanings(station: Station, route: str) -> set[str]:
    return {station.inputs[name].means for name in station.routes[route].inputs}


def _blind_to_refusal(station: Station, route: str) -> bool:
    executive = any(string in station.cascade and string not in SELECTION for string in station.stages(route))
    return executive and _meanings(station, route).isdisjoint(REFUSALS)


def _untriggered(station: Station) -> tuple[tuple[str, str], ...]:
    return tuple(
        (name, circuit)
        for name, route in station.routes.items()
        for circuit in route.circuits
        if (trigger := station.rule(station.string_of(circuit)).trigger)
        and trigger not in _meanings(station, name)
    )


def _prefixes(station: Station) -> tuple[tuple[str, str], ...]:
    by_buttons = {route.buttons: name for name, route in station.routes.items()}
    return tuple(
        (by_buttons[buttons[:length]], name)
        for buttons, name in by_buttons.items()
        for length in range(1, len(buttons))
        if buttons[:length] in by_buttons
    )


def _unused(station: Station) -> dict[str, tuple[str, ...]]:
    def without(names: Iterable[str], *used: Iterable[str]) -> tuple[str, ...]:
        taken = set[str]().union(*used)
        return tuple(name for name in names if name not in taken)

    circuits, routes = station.circuits.values(), station.routes.values()
    gates = (spec.gate.contact for spec in station.measurements.values() if spec.gate)
    of_tracks = (
        name for spec in station.track_circuits.values() for name in (spec.relay, spec.train) if name
    )
    own_circuits = (button.circuit for button in station.buttons.values())
    return {
        "parts": without(station.parts, *(circuit.parts for circuit in circuits)),
        "sensors": without(station.sensors, (circuit.sensor for circuit in circuits)),
        "circuits": without(station.circuits, own_circuits, *(route.circuits for route in routes)),
        "buttons": without(station.buttons, *(route.buttons for route in routes)),
        "inputs": without(station.inputs, gates, of_tracks, *(route.inputs for route in routes)),
        "strings": without(station.strings, RULES, (sensor.string for sensor in station.sensors.values())),
    }
