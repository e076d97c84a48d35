"""What must hold of pins and channels."""

from collections.abc import Iterator

from bmrc_core.logic import SERVICES
from bmrc_core.station.model import RAIL_MARGIN_V, Channel, Mux, Node, Station
from bmrc_core.station.problems import KeyPath, Problem, quote, spell, unknown
from bmrc_core.station.workload import swept

GPIO = "gpio"
LAST_PIN = 27
ADC_INPUTS = 8
# Sweeps and scans wait for their multiplexers. Only slow channels may take longer.
LONGEST_WAIT_US = 20_000

# Each bus's MISO, MOSI and clock, then its chip selects. As on a Pi 4; bus 2 reaches the header on a Pi 5.
SPI_PINS = {
    0: ((9, 10, 11), (8, 7)),
    1: ((19, 20, 21), (18, 17, 16)),
    2: ((1, 2, 3), (0, 24)),
    3: ((1, 2, 3), (0, 24)),
    4: ((5, 6, 7), (4, 25)),
    5: ((13, 14, 15), (12, 26)),
    6: ((19, 20, 21), (18, 27)),
}


def wiring_problems(station: Station) -> Iterator[Problem]:
    wiring = _Wiring(station)
    for name, node in station.nodes.items():
        yield from _names(name, node)
        yield from wiring.buses(name, node)
        for mux_name, mux in node.muxes.items():
            yield from wiring.mux(name, mux_name, mux)
    yield from wiring.measurements()
    yield from wiring.contacts()
    yield from wiring.taps()
    yield from _long_waits(station)


def readable(station: Station, at: str, volts: float) -> bool:
    """Whether a voltage on an analogue channel is clear of both rails."""
    return RAIL_MARGIN_V < volts < _vref(station, at) - RAIL_MARGIN_V


def _vref(station: Station, at: str) -> float:
    channel = Channel.parse(at)
    return station.nodes[channel.node].adcs[station.adc_of(channel) or ""].vref


def _long_waits(station: Station) -> Iterator[Problem]:
    for name, node in station.nodes.items():
        for mux_name, mux in node.muxes.items():
            if mux.settle_us <= LONGEST_WAIT_US:
                continue
            leads = (node.lead(channel) for channel in swept(station) if channel.node == name)
            if mux.for_taps or any(hop is mux for lead in leads for hop, _ in lead.hops):
                yield Problem(
                    ("nodes", name, "muxes", mux_name, "settle_us"),
                    f"the node would stop for this long in every {'scan' if mux.for_taps else 'sweep'}; "
                    f"use at most {LONGEST_WAIT_US:,}, or put only measurements on this multiplexer",
                )


def _names(name: str, node: Node) -> Iterator[Problem]:
    if name in SERVICES:
        yield Problem(("nodes", name), f"the {name} service has this status topic; rename the node")
    for table, devices in (("adcs", node.adcs), ("muxes", node.muxes)):
        if GPIO in devices:
            yield Problem(("nodes", name, table, GPIO), '"gpio" means the Pi\'s own pins; rename the device')
    for device in node.muxes:
        if device in node.adcs:
            yield Problem(
                ("nodes", name, "muxes", device), "an ADC of this node has the same name; rename one"
            )


def _why_not_chained(node: Node, mux: Mux, output: Channel) -> str | None:
    """For a multiplexer whose output is an address of another."""
    second, name = node.muxes[output.device], quote(output.device)
    beyond = node.muxes.get(second.output_on(output.node).device)
    if beyond is mux:
        return "this leads back to the same multiplexer; lead it to an ADC or a pin"
    if beyond:
        return f"{name} feeds a multiplexer too, and two levels are the most; lead one to an ADC or a pin"
    if mux.for_taps or second.for_taps:
        return "a tap multiplexer has only one level; lead this to an ADC or a pin"
    if second.latch_pin is not None:
        return f"the latches of {name} would hold one address of this; put latch_pin on the first level"
    if shared := [pin for pin in mux.address_pins if pin in second.address_pins]:
        return (
            f"pin {shared[0]} addresses {name} too, which hides some channels; give each level its own pins"
        )
    return None


class _Wiring:
    """Hands out each pin and channel once, and reports whoever asks for it next."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._users: dict[Channel, tuple[str, str]] = {}

    def buses(self, name: str, node: Node) -> Iterator[Problem]:
        selected: dict[tuple[int, int], str] = {}
        for adc_name, adc in node.adcs.items():
            path = ("nodes", name, "adcs", adc_name, "spi")
            bus, device = adc.spi
            lines, selects = SPI_PINS[bus]
            if device >= len(selects):
                yield Problem(path, f"SPI bus {bus} has no device {device}; use 0 to {len(selects) - 1}")
            if (first := selected.setdefault(adc.spi, adc_name)) != adc_name:
                yield Problem(path, f"ADC {quote(first)} has this chip select; use another device or bus")
            # The kernel holds both selects of bus 0, and those of another bus up to the one in use.
            pins = sorted((*lines, *(selects if bus == 0 else selects[: device + 1])))
            user = f"SPI bus {bus}, which holds pins {', '.join(map(str, pins))}"
            for pin in pins:
                yield from self._claim(path, Channel(name, GPIO, pin), shared_as=user, user=user)

    def mux(self, node: str, name: str, mux: Mux) -> Iterator[Problem]:
        path = ("nodes", node, "muxes", name)
        for index, pin in enumerate(mux.address_pins):
            where = (*path, "address_pins", index)
            if pin in mux.address_pins[:index]:
                yield Problem(where, f"pin {pin} is in this list twice; give each address bit its own pin")
            else:
                yield from self._claim(where, Channel(node, GPIO, pin), shared_as="address")
        if mux.enable_pin is not None:
            yield from self._claim((*path, "enable_pin"), Channel(node, GPIO, mux.enable_pin))
        if mux.pole_pin is not None:
            yield from self._claim((*path, "pole_pin"), Channel(node, GPIO, mux.pole_pin), shared_as="pole")
        if mux.latch_pin is not None and mux.for_taps:
            text = "a tap multiplexer has no latches; remove latch_pin, or enable_pin if it carries contacts"
            yield Problem((*path, "latch_pin"), text)
        elif mux.latch_pin is not None:
            yield from self._claim(
                (*path, "latch_pin"), Channel(node, GPIO, mux.latch_pin), shared_as="latch"
            )
        for key in ("pole_pin", "test_addresses"):
            if getattr(mux, key) is not None and not mux.for_taps:
                yield Problem((*path, key), "only a tap multiplexer has this; add enable_pin, or remove it")
        for pole, address in mux.test_addresses or ():
            yield from self._use((*path, "test_addresses", pole), Channel(node, name, address))
        output, spec = mux.output_on(node), self._station.nodes[node]
        if output.device == GPIO or output.device in spec.adcs:
            yield from self._use((*path, "output"), output)
        elif output.device not in spec.muxes:
            known = (*spec.adcs, *(other for other in spec.muxes if other != name), GPIO)
            yield unknown((*path, "output"), "ADC", ("nodes", node, "adcs", output.device), known)
        elif why := _why_not_chained(spec, mux, output):
            yield Problem((*path, "output"), why)
        else:
            yield from self._use((*path, "output"), output)

    def measurements(self) -> Iterator[Problem]:
        for name, sensor in self._station.sensors.items():
            threshold = sensor.zero_v + sensor.present_a * sensor.volts_per_amp
            yield from self._measure(("sensors", name), sensor.at, zero_v=sensor.zero_v, present_a=threshold)
        if battery := self._station.battery:
            yield from self._measure(("battery",), battery.at, low_v=battery.low_v / battery.scale)
        for name, spec in self._station.measurements.items():
            if name != self._station.battery_gauge:
                yield from self._measure(("measurements", name), spec.at)
        generators = set()
        for name, track in self._station.tracks.items():
            yield from self._measure(("track_circuits", name), track.spec.receiver, "receiver")
            # The branches of one feed end may each name its generator.
            if (at := track.spec.generator) and (track.feed_end, at) not in generators:
                generators.add((track.feed_end, at))
                yield from self._measure(("track_circuits", name), at, "generator")

    def contacts(self) -> Iterator[Problem]:
        for table in ("buttons", "inputs", "relays"):
            for name, contact in getattr(self._station, table).items():
                if contact.at is not None:
                    yield from self._sample((table, name, "at"), Channel.parse(contact.at))
        for name, point in self._station.points.items():
            for relay, at in point.relays.items():
                yield from self._sample(("points", name, "relays", relay), Channel.parse(at))

    def taps(self) -> Iterator[Problem]:
        seen: set[str] = set()
        for name, circuit in self._station.circuits.items():
            for index, step in enumerate(circuit.path):
                if not step.startswith("@") or step in seen:
                    continue
                seen.add(step)
                path, channel = ("circuits", name, "path", index), Channel.parse(step[1:])
                if absent := self._absent(path, channel):
                    yield absent
                elif (mux := self._station.mux_at(channel)) and mux.for_taps:
                    yield from self._claim(path, channel)
                else:
                    yield Problem(
                        path,
                        f"a tap must be disconnected at rest, and {channel.node}/{channel.device} cannot be "
                        "switched off; put the tap on a multiplexer that has enable_pin",
                        ("nodes", channel.node, "muxes", channel.device),
                    )

    def _measure(self, entry: KeyPath, at: str, at_key: str = "at", **levels: float) -> Iterator[Problem]:
        channel = Channel.parse(at)
        if problems := list(self._sample((*entry, at_key), channel)):
            yield from problems
        elif (mux := self._station.mux_at(channel)) and mux.latch_pin is not None:
            text = f"{at} is behind a latch, which passes only 0 or 1; use a multiplexer without latch_pin"
            yield Problem((*entry, at_key), text)
        elif self._station.adc_of(channel) is None:
            # A multiplexer that feeds an unknown ADC, or a tap multiplexer, has been reported already.
            lead = self._station.lead(at)
            if lead.end.device == GPIO and not any(hop.for_taps for hop, _ in lead.hops):
                text = f"{at} gives only 0 or 1; use an ADC input, or a multiplexer whose output is one"
                yield Problem((*entry, at_key), text)
        else:
            for key, volts in levels.items():
                if not readable(self._station, at, volts):
                    top = _vref(self._station, at) - RAIL_MARGIN_V
                    yield Problem(
                        (*entry, key),
                        f"this is {volts:.4g} V at the ADC, where a reading counts as faulty; "
                        f"bring it between {RAIL_MARGIN_V} and {top:.4g} V",
                    )
                    break

    def _sample(self, path: KeyPath, channel: Channel) -> Iterator[Problem]:
        """A channel that is read all the time."""
        if absent := self._absent(path, channel):
            yield absent
        elif (mux := self._station.mux_at(channel)) and mux.for_taps:
            text = f"{channel} is on a tap multiplexer, which is off at rest; use one without enable_pin"
            yield Problem(path, text)
        else:
            yield from self._claim(path, channel)

    def _use(self, path: KeyPath, channel: Channel) -> Iterator[Problem]:
        if absent := self._absent(path, channel):
            yield absent
        else:
            yield from self._claim(path, channel)

    def _absent(self, path: KeyPath, channel: Channel) -> Problem | None:
        node = self._station.nodes.get(channel.node)
        if node is None:
            return unknown(path, "node", ("nodes", channel.node), self._station.nodes)
        if channel.device == GPIO:
            last, beyond = LAST_PIN, f"a Pi has no BCM pin {channel.number}"
        elif mux := node.muxes.get(channel.device):
            last = mux.size - 1
            beyond = (
                f"address {channel.number} is beyond a multiplexer with {len(mux.address_pins)} address pins"
            )
        elif channel.device in node.adcs:
            last, beyond = ADC_INPUTS - 1, f"input {channel.number} is beyond the ADC"
        else:
            about = ("nodes", channel.node, "muxes", channel.device)
            return unknown(path, "multiplexer or ADC", about, (*node.muxes, *node.adcs, GPIO))
        return Problem(path, f"{beyond}; use 0 to {last}") if channel.number > last else None

    def _claim(
        self, path: KeyPath, channel: Channel, shared_as: str = "", user: str = ""
    ) -> Iterator[Problem]:
        """Two users may share a channel only if both have the same `shared_as`."""
        if channel not in self._users:
            self._users[channel] = (user or spell(path), shared_as)
            return
        first, first_shared_as = self._users[channel]
        if not shared_as or shared_as != first_shared_as:
            what = f"pin {channel.number}" if channel.device == GPIO else str(channel)
            yield Problem(path, f"{what} is already used by {first}; move one of them to a free one")
