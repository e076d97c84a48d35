"""Which of a node's slow channels must take turns, and how long their round should take on a Pi 4."""

from collections.abc import Iterator
from typing import NamedTuple

from bmrc_core.station.model import Channel, Lead, Station
from bmrc_core.station.workload import ADDRESS_US, read_us

# A channel that settles this fast is waited for. A slower one keeps its address lines while sweeps go on.
BRIEF_US = 200
# Four instants 5 ms apart cancel ripple at 50 Hz and its harmonics, except every fourth.
INSTANTS, SPACING_S, CONVERSIONS = 4, 0.005, 2
# Kept free before each sweep and re-read, for what a Pi may add to the estimated cost.
GUARD_S = 0.0003
# A contact may be seen to move this much later than the voltage that it switches.
GATE_LAG_S = 0.05


class Round(NamedTuple):
    node: str
    measurements: tuple[str, ...]
    round_s: float
    # The shortest that any of them asks for.
    period_s: float
    late: bool


def settles_slowly(lead: Lead) -> bool:
    return lead.settle_us > BRIEF_US


def lanes(station: Station, node: str) -> list[list[str]]:
    """Channels that could move each other's address lines during a long wait, in the order of reading."""
    leads = {name: station.lead(spec.at) for name, spec in station.gauges.items()}
    leads = {name: lead for name, lead in leads.items() if lead.end.node == node}
    kept = {pin for lead in leads.values() if settles_slowly(lead) for pin in lead.pins}
    found: list[list[str]] = []
    shared: list[tuple[set[int], list[str]]] = []
    for name, lead in leads.items():
        pins, names = kept.intersection(lead.pins), [name]
        if not pins:
            found.append(names)
            continue
        for other in [each for each in shared if each[0] & pins]:
            shared.remove(other)
            pins, names = pins | other[0], other[1] + names
        shared.append((pins, names))
    found += [sorted(names, key=lambda name: (leads[name].pins, leads[name].address)) for _, names in shared]
    return found


def instant_s(station: Station, at: str) -> float:
    """How long one instant of a reading keeps the node busy."""
    lead = station.lead(at)
    chip = station.nodes[lead.end.node].adcs[lead.end.device].chip
    waited_us = 0 if settles_slowly(lead) else lead.settle_us
    return (ADDRESS_US * len(lead.hops) + waited_us + CONVERSIONS * read_us(chip)) / 1e6


def gate_wait_s(station: Station, node: str) -> float:
    """After this, a contact that moved during a reading has been seen to move."""
    spec = station.nodes[node]
    return GATE_LAG_S + (spec.period_ms + spec.debounce_ms) / 1000


def rounds(station: Station) -> Iterator[Round]:
    for node in station.nodes:
        for names in lanes(station, node):
            costs = dict(zip(names, _costs_s(station, names), strict=True))
            periods = {name: station.gauges[name].period_s for name in names}
            share = sum(costs[name] / periods[name] for name in names)
            yield Round(node, tuple(names), round(sum(costs.values()), 3), min(periods.values()), share > 1)


def busy_share(station: Station, node: str) -> float:
    """The share of the node's time that its slow channels take."""
    return sum(
        INSTANTS * instant_s(station, spec.at) / max(spec.period_s, each.round_s if each.late else 0)
        for each in rounds(station)
        if each.node == node
        for spec in map(station.gauges.__getitem__, each.measurements)
    )


def _costs_s(station: Station, names: list[str]) -> Iterator[float]:
    held = None
    for spec in map(station.gauges.__getitem__, names):
        lead, node = station.lead(spec.at), Channel.parse(spec.at).node
        settle_s = 0 if held == (lead.pins, lead.address) else lead.settle_us / 1e6
        held = lead.pins, lead.address
        # A reading may have to begin again after a sweep.
        reading_s = (INSTANTS - 1) * SPACING_S + station.nodes[node].period_ms / 1000
        yield settle_s + reading_s + (gate_wait_s(station, node) if spec.gate else 0)
