"""The wiring list: a row for each wire of the monitor, in the order of nodes and addresses."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from bmrc_core.export import Value
from bmrc_core.station import Channel, Node, Station
from bmrc_core.station.model import point_relay
from bmrc_core.station.wiring import GPIO, SPI_PINS
from bmrc_workshop.placement.wires import Circuit, fit_for_sensors
from bmrc_workshop.sheets.words import Say, Sheet

HEADINGS = (
    *("Node", "Device", "Address or BCM pin", "What", "Name", "String"),
    *("From", "From place", "To", "To place", "Circuits", "Terminal"),
)
# The parts on the plus and minus sides of a terminal; a pole in place of either at a circuit's end.
Sides = tuple[str, str]
PLUS, MINUS = "@plus pole", "@minus pole"


class _Row(NamedTuple):
    at: Channel
    what: str
    name: str = ""
    strings: Collection[str] = ()
    sides: Sequence[Sides] = ()
    circuits: int | None = None
    # For a wire that starts at a relay, which is no part.
    place: str = ""


def wiring_list(station: Station, say: Say) -> Sheet:
    def side(names: Iterable[str]) -> list[Value]:
        parts = dict.fromkeys(name for name in names if name)
        places = [station.parts[part].place if part in station.parts else "" for part in parts]
        told = (say(part[1:]) if part in (PLUS, MINUS) else part for part in parts)
        return ["; ".join(told), "; ".join(places) if any(places) else ""]

    rows = [*_sensors(station), *_taps(station), *_contacts(station, say)]
    rows += [row for name, node in station.nodes.items() for row in _pins(name, node)]
    return Sheet(
        [say(heading) for heading in HEADINGS],
        [
            [
                *(*row.at, say(row.what), row.name, "; ".join(map(say, row.strings))),
                *(side(before for before, _ in row.sides) if row.sides else ("", row.place)),
                *side(after for _, after in row.sides),
                *(row.circuits, None),
            ]
            for row in sorted(rows, key=lambda row: row.at)
        ],
    )


def _sensors(station: Station) -> Iterator[_Row]:
    """The file names no wire for a sensor, but any that all its circuits share, and share safely, will do."""
    circuits = _wired(station)
    fit = fit_for_sensors(circuits)
    own: dict[str, list[Circuit]] = defaultdict(list)
    for name, circuit in circuits.items():
        own[station.circuits[name].sensor].append(circuit)
    for name, sensor in station.sensors.items():
        sides = []
        # Circuits with no wire in common each pass one of theirs through the sensor's core.
        left = own[name]
        while left:
            first = left[0]
            ranks = [
                (
                    -sum(wire in each.wires for each in left),
                    wire not in fit,
                    wire not in first.inner_wires,
                    at,
                )
                for at, wire in enumerate(first.wires)
            ]
            at = min(ranks)[-1] if ranks else 0
            sides.append((first.parts[at], (*first.parts, MINUS)[at + 1]))
            left = [each for each in left[1:] if not ranks or first.wires[at] not in each.wires]
        yield _Row(Channel.parse(sensor.at), "Hall sensor", name, [sensor.string], sides, len(own[name]))


def _wired(station: Station) -> dict[str, Circuit]:
    routes = defaultdict(list)
    for route in station.routes:
        for stage in station.stages(route).values():
            for name in stage:
                routes[name].append(route)
    return {
        name: Circuit(
            string := station.string_of(name),
            circuit.parts,
            tuple((string, frozenset(pair)) for pair in pairwise(circuit.parts)),
            tuple(routes[name]),
            fused=station.parts[circuit.parts[0]].type == "fuse",
        )
        for name, circuit in station.circuits.items()
    }


def _taps(station: Station) -> Iterator[_Row]:
    seen: dict[str, list[tuple[str, Sides]]] = defaultdict(list)
    for name, circuit in station.circuits.items():
        parts, passed = (PLUS, *circuit.parts, MINUS), 0
        for tap, group in zip(circuit.taps, circuit.groups, strict=False):
            passed += len(group)
            seen[tap].append((station.string_of(name), (parts[passed], parts[passed + 1])))
    for tap, uses in seen.items():
        # A wire fed from either end is one wire.
        sides = {frozenset(pair): pair for _, pair in reversed(uses)}
        at, strings = Channel.parse(tap), dict.fromkeys(string for string, _ in uses)
        yield _Row(at, "Tap", f"RM{at.number}", strings, sorted(sides.values()), len(uses))


def _contacts(station: Station, say: Say) -> Iterator[_Row]:
    for name, button in station.buttons.items():
        if button.at:
            parts = station.circuits[button.circuit].parts
            sides = [(part, "") for part in parts if station.parts[part].type == "button"]
            yield _Row(Channel.parse(button.at), "Button", name, sides=sides)
    for name, spec in station.inputs.items():
        yield _Row(Channel.parse(spec.at), "Input", f"{name} ({say(spec.means)} = {spec.active})")
    places = {name: spec.place for name, spec in station.relays.items()}
    places |= {point_relay(name, own): p.place for name, p in station.points.items() for own in p.relays}
    for name, (at, active) in station.contacts.items():
        if name in places:
            yield _Row(Channel.parse(at), "Relay", f"{name} ({say('up')} = {active})", place=places[name])
    for name, gauge in station.gauges.items():
        if name != station.battery_gauge:
            yield _Row(Channel.parse(gauge.at), "Measurement", f"{name} ({gauge.unit})", place=gauge.place)
    if station.battery:
        yield _Row(Channel.parse(station.battery.at), "Battery", sides=[(PLUS, MINUS)])


def _pins(name: str, node: Node) -> Iterator[_Row]:
    for adc_name, adc in node.adcs.items():
        lines, selects = SPI_PINS[adc.spi[0]]
        for pin, line in zip(lines, ("MISO", "MOSI", "SCLK"), strict=True):
            yield _Row(Channel(name, GPIO, pin), line, adc_name)
        yield _Row(Channel(name, GPIO, selects[adc.spi[1]]), "Chip select", adc_name)
    for mux_name, mux in node.muxes.items():
        yield _Row(mux.output_on(name), "Multiplexer output", mux_name)
        for bit, pin in enumerate(mux.address_pins):
            yield _Row(Channel(name, GPIO, pin), "Address bit", f"{mux_name} A{bit}")
        for what, control in (
            ("Enable", mux.enable_pin),
            ("Pole switch", mux.pole_pin),
            ("Latch enable", mux.latch_pin),
        ):
            if control is not None:
                yield _Row(Channel(name, GPIO, control), what, mux_name)
        for pole, address in mux.test_addresses or ():
            sides = [(PLUS if pole == "plus" else MINUS, "")]
            yield _Row(Channel(name, mux_name, address), "Test address", f"RM{address}", sides=sides)
