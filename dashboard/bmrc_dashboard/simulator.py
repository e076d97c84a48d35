"""What the demo page needs of a simulator. `bmrc demo` supplies one; a real station has none."""

from collections.abc import Mapping
from typing import Literal, NamedTuple, Protocol

from bmrc_core.station import Station

PartFaultKind = Literal["open", "poor_contact"]
OtherFaultKind = Literal[
    "low_battery", "sensor_deaf", "sensor_at_rail", "adc_gone", "comparator_stuck", "supply", "broker"
]
RelayFaultKind = Literal[
    "relay_down",
    "relay_up",
    "contact_open",
    "contact_closed",
    "optocoupler_low",
    "optocoupler_high",
    "occupied",
    "point_obstructed",
    "point_undetected",
    "point_slow",
]
TrackFaultKind = Literal["track_rails", "track_generator", "track_feed_end", "track_receiver", "track_shunt"]


class Fault(NamedTuple):
    kind: PartFaultKind | RelayFaultKind | TrackFaultKind | OtherFaultKind | Literal["measurement"]
    # A part, a relay, a point, a track circuit, a measurement, a sensor or a node.
    place: str = ""
    # For a part; empty is every string. For a contact, its number in the circuit of relay `place`.
    # For a measurement, its true value.
    string: str = ""


class Simulator(Protocol):
    """Thread-safe. An action may block for seconds, and stops the background traffic."""

    @property
    def station(self) -> Station: ...

    @property
    def example(self) -> tuple[str, Fault]:
        """The route and the fault with which the demo begins."""

    @property
    def other_faults(self) -> tuple[Fault, ...]:
        """Those on offer besides the parts' own."""

    @property
    def traffic(self) -> bool: ...

    def faults(self) -> tuple[Fault, ...]: ...

    def routes(self) -> Mapping[str, str]:
        """Those that are `setting`, `set` or `ending`."""

    def entered(self) -> tuple[str, ...]:
        """The buttons pressed that make no route yet."""

    def press(self, button: str) -> None: ...

    def set_route(self, route: str) -> None: ...

    def cancel(self, route: str | None) -> None: ...

    def pass_train(self, route: str) -> None: ...

    def run_line_train(self) -> None:
        """Over the track circuits, unless one is on its way."""

    def inject(self, fault: Fault) -> None: ...

    def repair(self, fault: Fault) -> None: ...

    def run_traffic(self, on: bool) -> None: ...
