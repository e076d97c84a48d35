"""The shape of a station file. What must hold between its tables is in `rules`."""

import hashlib
import json
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field

from bmrc_core.parts import DEFAULT_RATES, UNKNOWN_TYPE_RATE, type_key
from bmrc_core.station.fields import At, Milliseconds, Pin, Positive
from bmrc_core.station.fields import Channel as Channel
from bmrc_core.station.fields import Level as Level
from bmrc_core.station.fields import Name as Name
from bmrc_core.station.fields import Table as Table
from bmrc_core.station.measure_tables import Measurement
from bmrc_core.station.relay_tables import Cascade as Cascade
from bmrc_core.station.relay_tables import Contact as Contact
from bmrc_core.station.relay_tables import Point as Point
from bmrc_core.station.relay_tables import PointOrder as PointOrder
from bmrc_core.station.relay_tables import Relay as Relay
from bmrc_core.station.relay_tables import RelayRoute as RelayRoute
from bmrc_core.station.relay_tables import Scheme as Scheme
from bmrc_core.station.relay_tables import SchemeStep as SchemeStep
from bmrc_core.station.relay_tables import point_relay as point_relay
from bmrc_core.station.track_tables import TrackCircuit, TrackLevels
from bmrc_core.strings import EXECUTIVE, SELECTION, Refusal, StringRule, Trigger, rule_for

if TYPE_CHECKING:
    from bmrc_core.tracks.plan import Track

FORMAT = 1
RAIL_MARGIN_V = 0.1
MUX_LEVELS = 2


def _step(text: str) -> str:
    return f"@{Channel.parse(text[1:])}" if text.startswith("@") else text


class Battery(Table):
    at: At
    scale: Positive
    low_v: Positive = 21.6


class StringSettings(Table):
    deadline_ms: Milliseconds | None = None
    held_by: tuple[Name, ...] | None = None


class Adc(Table):
    chip: Literal["mcp3208", "mcp3008"]
    spi: tuple[Annotated[int, Field(ge=0, le=6, strict=True)], Annotated[int, Field(ge=0, le=2, strict=True)]]
    vref: Annotated[Positive, Field(le=5.5)] = 3.3


class PoleAddresses(Table):
    plus: Annotated[int, Field(ge=0, strict=True)]
    minus: Annotated[int, Field(ge=0, strict=True)]


class Mux(Table):
    address_pins: Annotated[tuple[Pin, ...], Field(min_length=1, max_length=12)]
    output: Annotated[str, Field(pattern=r"^[^/]+/[0-9]{1,4}$")]
    settle_us: Annotated[float, Field(ge=0, le=2_000_000, strict=True)] = 20
    enable_pin: Pin | None = None
    pole_pin: Pin | None = None
    test_addresses: PoleAddresses | None = None
    # High lets the contacts through their latches; low holds them for a sweep.
    latch_pin: Pin | None = None

    @property
    def for_taps(self) -> bool:
        return self.enable_pin is not None

    @property
    def size(self) -> int:
        return 1 << len(self.address_pins)

    def output_on(self, node: str) -> Channel:
        return Channel.parse(f"{node}/{self.output}")


class Node(Table):
    adcs: dict[Level, Adc] = {}
    muxes: dict[Level, Mux] = {}
    period_ms: Annotated[float, Field(ge=2, le=100, strict=True)] = 10
    # A new level must hold this long, so a spike of 1 ms is never published.
    debounce_ms: Annotated[float, Field(ge=2, le=100, strict=True)] = 2.5

    def lead(self, channel: Channel) -> "Lead":
        """Cut short after two multiplexers, so that a faulty file's loop ends too."""
        hops: list[tuple[Mux, int]] = []
        while len(hops) < MUX_LEVELS and (mux := self.muxes.get(channel.device)):
            hops.append((mux, channel.number))
            channel = mux.output_on(channel.node)
        return Lead(tuple(hops), channel)


class Lead(NamedTuple):
    """The way from a channel to the Pi: each multiplexer with its address, then an ADC's input or a pin."""

    hops: tuple[tuple[Mux, int], ...]
    end: Channel

    @property
    def pins(self) -> tuple[int, ...]:
        return tuple(pin for mux, _ in self.hops for pin in mux.address_pins)

    @property
    def address(self) -> int:
        """On `pins`, as if the levels were one multiplexer."""
        address = 0
        for mux, number in reversed(self.hops):
            address = address * mux.size + number
        return address

    @property
    def settle_us(self) -> float:
        return sum(mux.settle_us for mux, _ in self.hops)


class Part(Table):
    type: Name
    place: Annotated[str, Field(max_length=200)] = ""
    failure_rate: Positive | None = None
    check_s: Positive = 60


class Sensor(Table):
    string: Level
    at: At
    zero_v: Annotated[float, Field(strict=True)]
    volts_per_amp: Annotated[float, Field(strict=True)]
    present_a: Positive


class Button(Table):
    # Without `at`, routes from this button are known only from a dispatching system's requests.
    at: At | None = None
    circuit: Name


class Input(Table):
    """A spare relay contact that tells why a route is refused, or that it should unlock."""

    at: At
    means: Literal[Refusal, Trigger]
    active: Literal[0, 1] = 1


class Circuit(Table):
    sensor: Name
    path: Annotated[tuple[Annotated[Name, AfterValidator(_step)], ...], Field(min_length=1, max_length=400)]

    @cached_property
    def parts(self) -> tuple[str, ...]:
        return tuple(step for step in self.path if not step.startswith("@"))

    @cached_property
    def taps(self) -> tuple[str, ...]:
        """Channels, from plus to minus."""
        return tuple(step[1:] for step in self.path if step.startswith("@"))

    @cached_property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        """The parts before each tap, then those after the last: what a scan can tell apart."""
        groups: list[list[str]] = [[]]
        for step in self.path:
            if step.startswith("@"):
                groups.append([])
            else:
                groups[-1].append(step)
        return tuple(map(tuple, groups))


class Route(Table):
    buttons: Annotated[tuple[Name, ...], Field(min_length=1, max_length=12)]
    circuits: Annotated[tuple[Name, ...], Field(min_length=1, max_length=200)]
    inputs: tuple[Name, ...] = ()
    name: Name | None = None
    name_en: Name | None = None


Coordinate = Annotated[float, Field(ge=-10_000, le=10_000, strict=True)]
Way = Annotated[tuple[Name, ...], Field(min_length=2, max_length=1_000)]


class Item(Table):
    """A place on the track plan. `y` grows downwards."""

    x: Coordinate
    y: Coordinate
    kind: Literal["signal", "shunt", "point", "track", "end", "buffer", "bend"] = "bend"
    # The way that the trains go which a signal governs, and the driver's hand on which it stands.
    facing: Literal["left", "right"] | None = None
    side: Literal["left", "right"] = "right"
    label: Annotated[str, Field(max_length=120)] | None = None
    parts: Annotated[tuple[Name, ...], Field(max_length=50)] = ()
    button: Name | None = None
    occupied: Name | None = None


class Drawing(Table):
    items: Annotated[dict[Name, Item], Field(min_length=1, max_length=5_000)]
    lines: Annotated[tuple[Way, ...], Field(max_length=5_000)] = ()
    routes: Annotated[dict[Name, Way], Field(max_length=10_000)] = {}

    @cached_property
    def neighbours(self) -> dict[str, list[str]]:
        neighbours: dict[str, list[str]] = {name: [] for name in self.items}
        for line in self.lines:
            for one, other in pairwise(line):
                neighbours.setdefault(one, []).append(other)
                neighbours.setdefault(other, []).append(one)
        return neighbours


class Station(Table):
    format: Literal[1]
    id: Level
    name: Name
    battery: Battery | None = None
    strings: dict[Level, StringSettings] = {}
    executive: tuple[Level, ...] = EXECUTIVE
    stray_ms: Positive = 5_000
    failure_rates: dict[Name, Positive] = {}
    nodes: Annotated[dict[Level, Node], Field(min_length=1, max_length=64)]
    parts: Annotated[dict[Name, Part], Field(max_length=20_000)] = {}
    sensors: Annotated[dict[Name, Sensor], Field(max_length=10_000)] = {}
    buttons: Annotated[dict[Name, Button], Field(max_length=5_000)] = {}
    inputs: Annotated[dict[Name, Input], Field(max_length=10_000)] = {}
    circuits: Annotated[dict[Name, Circuit], Field(max_length=50_000)] = {}
    routes: Annotated[dict[Name, Route], Field(max_length=10_000)] = {}
    relays: Annotated[dict[Name, Relay], Field(max_length=5_000)] = {}
    relay_routes: Annotated[dict[Name, RelayRoute], Field(max_length=2_000)] = {}
    points: Annotated[dict[Name, Point], Field(max_length=500)] = {}
    schemes: Annotated[dict[Name, Scheme], Field(max_length=50)] = {}
    measurements: Annotated[dict[Name, Measurement], Field(max_length=2_000)] = {}
    track_circuits: Annotated[dict[Name, TrackCircuit], Field(max_length=500)] = {}
    track_levels: TrackLevels | None = None
    drawing: Drawing | None = None

    @cached_property
    def tracks(self) -> dict[str, "Track"]:
        if not self.track_circuits:
            return {}
        from bmrc_core.tracks.plan import tracks  # Only a station with track circuits pays for it.

        return tracks(self)

    @cached_property
    def gauges(self) -> dict[str, Measurement]:
        """Every slow analogue channel, under the name by which it is published."""
        if not self.track_circuits:
            return dict(self.measurements)
        from bmrc_core.tracks.plan import track_gauges

        return self.measurements | track_gauges(self)

    @cached_property
    def battery_gauge(self) -> str | None:
        """The measurement that shares the battery's channel."""
        at = self.battery.at if self.battery else None
        return next((name for name, spec in self.measurements.items() if spec.at == at), None)

    @cached_property
    def contacts(self) -> dict[str, Contact]:
        """Inputs, watched relays and the relays of points, which share one set of names."""
        found = {name: Contact(spec.at, spec.active) for name, spec in self.inputs.items()}
        found |= {name: Contact(spec.at, spec.active) for name, spec in self.relays.items() if spec.at}
        for name, point in self.points.items():
            found |= {point_relay(name, own): Contact(at, point.active) for own, at in point.relays.items()}
        return found

    def string_of(self, circuit: str) -> str:
        return self.sensors[self.circuits[circuit].sensor].string

    def rule(self, string: str) -> StringRule:
        rule, own = rule_for(string), self.strings.get(string, StringSettings())
        held_by = rule.held_by if own.held_by is None else own.held_by
        return replace(rule, deadline_ms=own.deadline_ms or rule.deadline_ms, held_by=held_by)

    @cached_property
    def cascade(self) -> tuple[str, ...]:
        """The strings that set a route, in the order in which they work."""
        named = dict.fromkeys((*SELECTION, *self.executive, *self.strings))
        return tuple(string for string in named if rule_for(string).trigger is None)

    def stages(self, route: str) -> dict[str, tuple[str, ...]]:
        """A route's circuits by string, its buttons' own included."""
        spec = self.routes[route]
        stages: dict[str, tuple[str, ...]] = {}
        for circuit in dict.fromkeys(
            (*(self.buttons[name].circuit for name in spec.buttons), *spec.circuits)
        ):
            string = self.string_of(circuit)
            stages[string] = (*stages.get(string, ()), circuit)
        return stages

    def mux_at(self, channel: Channel) -> Mux | None:
        return self.nodes[channel.node].muxes.get(channel.device)

    def lead(self, at: str) -> Lead:
        channel = Channel.parse(at)
        return self.nodes[channel.node].lead(channel)

    def adc_of(self, channel: Channel) -> str | None:
        """The ADC that converts a channel, directly or behind its multiplexers."""
        device = self.nodes[channel.node].lead(channel).end.device
        return device if device in self.nodes[channel.node].adcs else None

    def failure_rate(self, part: str) -> float:
        """Failures per million hours."""
        spec = self.parts[part]
        return spec.failure_rate or self._rates.get(type_key(spec.type), UNKNOWN_TYPE_RATE)

    @cached_property
    def _rates(self) -> dict[str, float]:
        return {type_key(name): rate for name, rate in (DEFAULT_RATES | self.failure_rates).items()}

    @cached_property
    def fingerprint(self) -> str:
        """Equal where two files agree on the wiring; names, places and calibration may differ."""
        wiring: list[object] = [
            {
                name: {mux: spec.address_pins for mux, spec in node.muxes.items()}
                for name, node in self.nodes.items()
            },
            {name: (sensor.string, sensor.at) for name, sensor in self.sensors.items()},
            {name: (button.at, button.circuit) for name, button in self.buttons.items()},
            {name: (spec.at, spec.means, spec.active) for name, spec in self.inputs.items()},
            {name: (circuit.sensor, circuit.path) for name, circuit in self.circuits.items()},
            {name: (route.buttons, route.circuits) for name, route in self.routes.items()},
        ]
        # Only where there are any, so that a file without them keeps its fingerprint.
        if relays := {name: spec for name, spec in self.contacts.items() if name not in self.inputs}:
            wiring.append(relays)
        if self.gauges:
            wiring.append({name: spec.at for name, spec in self.gauges.items()})
        return hashlib.sha256(json.dumps(wiring, sort_keys=True).encode()).hexdigest()[:12]
