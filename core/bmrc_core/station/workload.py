"""How long a node's sweep should take on a Pi 4. The costs are assumptions: none was measured on a Pi."""

from typing import NamedTuple

from bmrc_core.station.model import Channel, Station

# One conversion is three bytes at the chip's clock.
SPI_BUS_US = {"mcp3208": 24 / 1.0, "mcp3008": 24 / 1.35}
SPI_CALL_US = 20
SAMPLE_US = 8
PIN_READ_US = 4
ADDRESS_US = 6
# The rest of each period is left for re-reads, requests, scans and publishing.
SWEEP_SHARE = 0.6


class Workload(NamedTuple):
    node: str
    channels: int
    sweep_ms: float
    period_ms: float

    @property
    def least_period_ms(self) -> float:
        return self.sweep_ms / SWEEP_SHARE

    @property
    def overloaded(self) -> bool:
        return self.least_period_ms > self.period_ms


def read_us(chip: str | None) -> float:
    """One sample from that ADC, or with None from a pin."""
    return PIN_READ_US if chip is None else SPI_BUS_US[chip] + SPI_CALL_US + SAMPLE_US


def capacity(period_ms: float, chip: str | None, settle_us: float) -> int:
    """How many channels of one kind fit, each at a multiplexer address of its own."""
    return int(period_ms * 1000 * SWEEP_SHARE / (ADDRESS_US + settle_us + read_us(chip)))


def swept(station: Station) -> list[Channel]:
    places = [
        *(sensor.at for sensor in station.sensors.values()),
        *(button.at for button in station.buttons.values()),
        *(contact.at for contact in station.contacts.values()),
        station.battery.at if station.battery else None,
    ]
    return [Channel.parse(at) for at in places if at]


def workloads(station: Station) -> list[Workload]:
    channels = swept(station)
    return [_workload(station, name, [c for c in channels if c.node == name]) for name in station.nodes]


def _workload(station: Station, name: str, channels: list[Channel]) -> Workload:
    node, reading_us = station.nodes[name], 0.0
    # Multiplexers on the same lines are read together, after the slowest has settled.
    settling_us: dict[tuple[tuple[int, ...], int], float] = {}
    for channel in channels:
        lead = node.lead(channel)
        if lead.hops:
            stop = lead.pins, lead.address
            settling_us[stop] = max(settling_us.get(stop, 0), lead.settle_us)
        device = lead.end.device
        reading_us += read_us(node.adcs[device].chip if device in node.adcs else None)
    sweep_us = reading_us + sum(ADDRESS_US + each for each in settling_us.values())
    # A latch pin moves twice in a sweep, and one move costs as much as an address.
    sweep_us += 2 * ADDRESS_US * len({mux.latch_pin for mux in node.muxes.values()} - {None})
    return Workload(name, len(channels), sweep_us / 1000, node.period_ms)
