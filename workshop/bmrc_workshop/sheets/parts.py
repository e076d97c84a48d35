"""The parts list: what to buy for each node, built as in docs/hardware.md."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from math import ceil

from bmrc_core.station import Channel, Station
from bmrc_core.station.wiring import GPIO
from bmrc_workshop.sheets.words import Say, Sheet

CHIP_BITS = 4
ISOLATOR_CHANNELS = 6
LATCH_BITS = 8
# So that one shorted resistor still leaves the tap limited.
RESISTORS_PER_TAP = 2


def parts_list(station: Station, say: Say) -> Sheet:
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for node, item, purpose, count in _needs(station, say):
        counts[item, purpose][node] += count
    return Sheet(
        [*map(say, ("Item", "For", "Total")), *station.nodes],
        [
            [say(item), purpose, by_node.total(), *(by_node[node] for node in station.nodes)]
            for (item, purpose), by_node in counts.items()
            if by_node.total()
        ],
    )


def chips_in_tree(addresses: Collection[int], bits: int) -> int:
    """Only branches that lead to an address in use are built."""
    shifts = range(CHIP_BITS, bits + CHIP_BITS, CHIP_BITS)
    return sum(len({address >> shift for address in addresses}) for shift in shifts)


def _needs(station: Station, say: Say) -> Iterator[tuple[str, str, str, int]]:
    used: dict[tuple[str, str], set[int]] = defaultdict(set)
    channels = [tap for circuit in station.circuits.values() for tap in circuit.taps]
    for table in (station.sensors, station.buttons, station.contacts, station.gauges):
        channels += [spec.at for spec in table.values() if spec.at]
    for at in map(Channel.parse, [*channels, *([station.battery.at] if station.battery else [])]):
        used[at.node, at.device].add(at.number)

    for name, node in station.nodes.items():
        yield name, "Raspberry Pi", "", 1
        for adc in node.adcs.values():
            yield name, "ADC", adc.chip.upper(), 1
        latch_pins = {mux.latch_pin for mux in node.muxes.values()} - {None}
        yield name, "Pull-up resistor", say("Latch enable"), len(latch_pins)
        for output in (mux.output_on(name) for mux in node.muxes.values()):
            used[name, output.device].add(output.number)
        for mux_name, mux in node.muxes.items():
            addresses = used[name, mux_name] | {address for _, address in mux.test_addresses or ()}
            chips = chips_in_tree(addresses, len(mux.address_pins))
            if not mux.for_taps:
                yield name, "16-way multiplexer", mux_name, chips
                if mux.latch_pin is not None:
                    yield name, "Eight-bit latch", mux_name, len({at // LATCH_BITS for at in addresses})
                continue
            yield name, "16-way multiplexer for battery voltage", mux_name, chips
            yield name, "Series resistor at a tap", mux_name, RESISTORS_PER_TAP * len(addresses)
            yield name, "Divider resistor", mux_name, 4
            yield name, "Comparator", mux_name, int(mux.output_on(name).device == GPIO)
            yield name, "Pole switch", mux_name, int(mux.pole_pin is not None)
            # Beside the address: enable, the comparator's output, and the pole if it is switched.
            lines = len(mux.address_pins) + 2 + (mux.pole_pin is not None)
            yield name, "Six-channel isolator", mux_name, ceil(lines / ISOLATOR_CHANNELS)
            yield name, "Pull-up resistor", mux_name, 1
            yield name, "Enable time limit", mux_name, 1
            yield name, "Fused supply", mux_name, 1
    if station.battery:
        yield Channel.parse(station.battery.at).node, "Divider resistor", say("Battery"), 3
        yield Channel.parse(station.battery.at).node, "Isolation amplifier", say("Battery"), 1
    for name, gauge in station.measurements.items():
        if name != station.battery_gauge:
            yield Channel.parse(gauge.at).node, "Isolating transducer", gauge.unit, 1
    for purpose, contacts in (("Button", station.buttons), ("Input", station.inputs)):
        for contact in contacts.values():
            if contact.at:
                yield Channel.parse(contact.at).node, "Optocoupler", say(purpose), 1
    for name, spec in station.contacts.items():
        if name not in station.inputs:
            yield Channel.parse(spec.at).node, "Optocoupler", say("Relay"), 1
    for sensor in station.sensors.values():
        yield Channel.parse(sensor.at).node, "Hall sensor with core and amplifier", say(sensor.string), 1
