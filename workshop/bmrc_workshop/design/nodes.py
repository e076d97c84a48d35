"""Hands out nodes, pins and addresses, around those that are already wired."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Literal

from bmrc_core.errors import InputError
from bmrc_core.station import Button, Channel, Input, Mux, Station
from bmrc_core.station.rounds import settles_slowly

Use = Literal["sensor", "contact", "tap"]
MAX_NODES = 64
# So that a sweep of the sensors fits the default period of 10 ms.
SENSORS_PER_NODE = 64
# These 19 pins are all that SPI0, the identity EEPROM (0, 1) and the serial console (14, 15) leave.
# GPIO 2 has a pull-up resistor on the board, so the taps are off from power-on.
# GPIO 3 has one too, so it cannot be an input.
ENABLE_PIN, POLE_PIN, COMPARATOR_PIN, CONTACTS_PIN = 2, 17, 27, 16
SWEEP_PINS = (3, 4, 5, 6, 12, 13)
TAP_PINS = (18, 19, 20, 21, 22, 23, 24, 25, 26)
MUX_NAMES: dict[Use, str] = {"sensor": "hall", "contact": "keys", "tap": "rm"}
# A new node's multiplexers have this much room for later changes, where the pins allow.
HEADROOM = 1.25


def _test_addresses(bits: int) -> tuple[int, int]:
    """Complementary, so that any stuck address line turns one of them into an unassigned neighbour."""
    plus = int("10" * bits, 2) % (1 << bits)
    return plus, plus ^ ((1 << bits) - 1)


def _tap_addresses(size: int, tests: Iterable[int]) -> list[int]:
    tests = tuple(tests)
    return [at for at in range(size) if all((at ^ test).bit_count() > 1 for test in tests)]


def _addresses(mux: Mux) -> list[int]:
    tests = mux.test_addresses
    return _tap_addresses(mux.size, (tests.plus, tests.minus) if tests else ())


def _new_mux(use: Use, bits: int) -> dict[str, Any]:
    if use != "tap":
        output = "adc/0" if use == "sensor" else f"gpio/{CONTACTS_PIN}"
        return {"address_pins": list(SWEEP_PINS[:bits]), "output": output, "settle_us": 20}
    plus, minus = _test_addresses(bits)
    return {
        "address_pins": list(TAP_PINS[:bits]),
        "output": f"gpio/{COMPARATOR_PIN}",
        "settle_us": 200,
        "enable_pin": ENABLE_PIN,
        "pole_pin": POLE_PIN,
        "test_addresses": {"plus": plus, "minus": minus},
    }


def _fitting_mux(use: Use, channels: float) -> tuple[dict[str, Any], list[int]]:
    """The smallest multiplexer with so many usable addresses, or else the largest; and those addresses."""
    for bits in range(4, len(TAP_PINS if use == "tap" else SWEEP_PINS) + 1):
        table = _new_mux(use, bits)
        addresses = _addresses(Mux.model_validate(table))
        if len(addresses) >= channels:
            break
    return table, addresses


@dataclass
class Slot:
    """A channel that is promised on a node. `at` is known once the nodes are finished."""

    node: str
    at: str = ""


@dataclass
class _Node:
    room: Counter[Use]
    # None for a new node, whose multiplexers are sized at the end.
    free: dict[Use, list[str]] | None = None
    slots: dict[Use, list[Slot]] = field(default_factory=lambda: {use: [] for use in MUX_NAMES})


class Nodes:
    def __init__(self, existing: Station | None) -> None:
        self._nodes = _existing_nodes(existing) if existing else {}
        self._full_size = Counter({use: len(_fitting_mux(use, float("inf"))[1]) for use in MUX_NAMES})

    def choose(self, needs: Counter[Use], near: Iterable[str]) -> str:
        """A node with room for all of `needs`: one of `near` if possible, and a new one if it must be."""
        for name in (*near, *self._nodes):
            if needs <= self._nodes[name].room:
                return name
        if len(self._nodes) == MAX_NODES:
            raise InputError(
                f"this station needs more than {MAX_NODES} nodes; pick fewer routes with --routes"
            )
        name = next(f"rack{number}" for number in count(1) if f"rack{number}" not in self._nodes)
        self._nodes[name] = _Node(self._full_size.copy())
        return name

    def take(self, node: str, use: Use) -> Slot:
        slot = Slot(node)
        self._nodes[node].room[use] -= 1
        self._nodes[node].slots[use].append(slot)
        return slot

    def finish(self) -> dict[str, Any]:
        """Fills in every slot, and gives the tables of the new nodes."""
        tables: dict[str, Any] = {}
        for name, node in self._nodes.items():
            free = node.free
            if free is None:
                free, muxes = {}, {}
                for use, mux in MUX_NAMES.items():
                    muxes[mux], addresses = _fitting_mux(use, len(node.slots[use]) * HEADROOM)
                    free[use] = [f"{name}/{mux}/{address}" for address in addresses]
                adc = {"chip": "mcp3208", "spi": [0, 0], "vref": 3.3}
                tables[name] = {"adcs": {"adc": adc}, "muxes": muxes}
            for use, slots in node.slots.items():
                for slot, at in zip(slots, free[use], strict=False):
                    slot.at = at
        return tables


def channels(station: Station) -> Mapping[Use, set[str]]:
    contacts: tuple[Button | Input, ...] = (*station.buttons.values(), *station.inputs.values())
    return {
        "sensor": {sensor.at for sensor in station.sensors.values()},
        "contact": {contact.at for contact in contacts if contact.at},
        "tap": {tap for circuit in station.circuits.values() for tap in circuit.taps},
    }


def _existing_nodes(station: Station) -> dict[str, _Node]:
    """An address that the new plan gives up is not offered: its wire is still on it."""
    wired = channels(station)
    taken = set[str]().union(*wired.values(), [station.battery.at] if station.battery else [])
    taken |= {spec.at for spec in station.gauges.values()}
    leads = [station.lead(spec.at) for spec in station.gauges.values()]
    # A sweep must not move the lines on which a slow channel settles.
    kept = {(lead.end.node, pin) for lead in leads if settles_slowly(lead) for pin in lead.pins}
    nodes = {}
    for name, node in station.nodes.items():
        free: dict[Use, list[str]] = {use: [] for use in MUX_NAMES}
        taken |= {str(mux.output_on(name)) for mux in node.muxes.values()}
        for device, mux in node.muxes.items():
            if any((name, pin) in kept for pin in node.lead(Channel(name, device, 0)).pins):
                continue
            analogue = station.adc_of(Channel(name, device, 0)) is not None
            use: Use = "tap" if mux.for_taps else "sensor" if analogue else "contact"
            free[use] += [at for n in _addresses(mux) if (at := f"{name}/{device}/{n}") not in taken]
        sensors = sum(Channel.parse(at).node == name for at in wired["sensor"])
        del free["sensor"][max(0, SENSORS_PER_NODE - sensors) :]
        nodes[name] = _Node(Counter({use: len(ats) for use, ats in free.items()}), free)
    return nodes
