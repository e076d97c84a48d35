"""What must hold of measurements, and of the address lines of every slow channel."""

from collections.abc import Iterator
from itertools import pairwise

from bmrc_core.station.measure_tables import Measurement
from bmrc_core.station.model import RAIL_MARGIN_V, Channel, Station
from bmrc_core.station.problems import KeyPath, Problem, quote, unknown
from bmrc_core.station.rounds import BRIEF_US, settles_slowly
from bmrc_core.station.workload import swept

SMALLEST_SCALE = 1e-9


def measurement_problems(station: Station) -> Iterator[Problem]:
    for name, spec in station.measurements.items():
        path = ("measurements", name)
        yield from _gate(station, (*path, "only_while"), spec)
        if abs(spec.scale) < SMALLEST_SCALE:
            text = f"this would hide every value; give the {spec.unit} that one volt at the ADC stands for"
            yield Problem((*path, "scale"), text)
        elif problems := list(_order(path, spec)):
            yield from problems
        elif vref := _vref(station, spec.at):
            yield from _range(path, spec, vref)
    yield from _lines(station)


def _vref(station: Station, at: str) -> float | None:
    """None for a channel that the wiring's rules report."""
    channel = Channel.parse(at)
    adc = station.adc_of(channel) if channel.node in station.nodes else None
    return station.nodes[channel.node].adcs[adc].vref if adc else None


def _order(path: KeyPath, spec: Measurement) -> Iterator[Problem]:
    for (lower_key, lower), (key, limit) in pairwise(spec.limits.items()):
        if limit <= lower:
            text = f"{limit:g} is not above {lower_key} ({lower:g}); the limits rise in the order "
            yield Problem((*path, key), text + "low, warn_low, warn_high, high")
        elif lower_key.endswith("low") and key.endswith("high") and spec.margin >= limit - lower:
            yield Problem(
                (*path, "hysteresis"),
                f"no value between {lower_key} and {key} would end an alarm; "
                f"make it less than {limit - lower:g}",
            )


def _range(path: KeyPath, spec: Measurement, vref: float) -> Iterator[Problem]:
    least, most = sorted(map(spec.value_at, (spec.floor_v, vref - RAIL_MARGIN_V)))
    reads = f"this channel reads only from {least + 0:.6g} to {most + 0:.6g} {spec.unit}"
    for key, limit in spec.limits.items():
        back = limit + (spec.margin if key.endswith("low") else -spec.margin)
        if not least < limit < most:
            text = f"{limit:g} {spec.unit} would never be crossed: {reads}; mend the limit, scale or zero_v"
            yield Problem((*path, key), text)
            return
        if not least < back < most:
            text = f"an alarm at {key} would end only at {back:g} {spec.unit}, and {reads}; lower hysteresis"
            yield Problem((*path, key if spec.hysteresis is None else "hysteresis"), text)
            return


def _gate(station: Station, path: KeyPath, spec: Measurement) -> Iterator[Problem]:
    if spec.gate is None:
        return
    name, node = spec.gate.contact, Channel.parse(spec.at).node
    if contact := station.contacts.get(name):
        if (other := Channel.parse(contact.at).node) != node and {node, other} <= station.nodes.keys():
            text = f"{quote(name)} is read by node {other}, and this channel by {node}; wire both to one node"
            yield Problem(path, text)
    elif name in station.relays:
        yield Problem(path, f"relay {quote(name)} is not watched; give it an `at`")
    else:
        table = "relays" if station.relays or not station.inputs else "inputs"
        yield unknown(path, "input or relay", (table, name), station.contacts)


def _lines(station: Station) -> Iterator[Problem]:
    """Sweeps and scans go on during a long wait, so they must not move the address that is settling."""
    moved: dict[tuple[str, int], str] = {}
    for channel in swept(station):
        if channel.node in station.nodes:
            for pin in station.lead(str(channel)).pins:
                moved.setdefault((channel.node, pin), f"every sweep moves for {channel}")
    for node, settings in station.nodes.items():
        for name, mux in settings.muxes.items():
            for pin in mux.address_pins if mux.for_taps else ():
                moved.setdefault((node, pin), f"every scan moves for {node}/{name}")
    told = set()
    for spec in station.gauges.values():
        channel = Channel.parse(spec.at)
        if channel[:2] in told or not _vref(station, spec.at):
            continue
        told.add(channel[:2])
        lead = station.lead(spec.at)
        pins = [pin for pin in lead.pins if (channel.node, pin) in moved]
        if pins and settles_slowly(lead):
            yield Problem(
                ("nodes", channel.node, "muxes", channel.device, "address_pins"),
                f"{spec.at} takes {lead.settle_us:g} µs to settle, behind pin {pins[0]}, which "
                f"{moved[channel.node, pins[0]]}; give slow channels address pins of their own, "
                f"or bring settle_us down to {BRIEF_US} in all",
            )
