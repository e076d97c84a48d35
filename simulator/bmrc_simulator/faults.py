"""What can be injected into the simulated station, and repaired."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from bmrc_core.points.plan import Position
from bmrc_core.relays import network


@dataclass(frozen=True)
class PartFault:
    """Holds in one circuit, in one string, or with neither given wherever the part is."""

    part: str
    _: KW_ONLY
    circuit: str | None = None
    string: str | None = None


@dataclass(frozen=True)
class Open(PartFault):
    pass


@dataclass(frozen=True)
class Resistive(PartFault):
    ohms: float


@dataclass(frozen=True)
class Late(PartFault):
    """Stays open this long each time its circuit closes."""

    seconds: float


@dataclass(frozen=True)
class Flicker(PartFault):
    """Opens and closes in turn, from the moment its circuit closes."""

    open_s: float = 0.05
    closed_s: float = 0.05
    starts_open: bool = True

    def __post_init__(self) -> None:
        if min(self.open_s, self.closed_s) <= 0:
            raise ValueError("a flicker's open_s and closed_s must be above zero")


@dataclass(frozen=True)
class FalseFeed:
    """The circuit carries its working current while it is idle."""

    circuit: str


@dataclass(frozen=True)
class BatteryVolts:
    volts: float


@dataclass(frozen=True)
class SensorFault:
    sensor: str


@dataclass(frozen=True)
class SensorAtRail(SensorFault):
    high: bool = True


@dataclass(frozen=True)
class SensorDeaf(SensorFault):
    """Shows its zero whatever flows."""


@dataclass(frozen=True)
class SensorNoisy(SensorFault):
    """`amps` is the standard deviation."""

    amps: float


@dataclass(frozen=True)
class SensorDrift(SensorFault):
    """The zero moves from the moment of injection, by `limit_a` at most."""

    amps_per_s: float
    limit_a: float = float("inf")


@dataclass(frozen=True)
class Spikes(SensorFault):
    amps: float
    every_s: float = 0.037
    width_s: float = 0.001


@dataclass(frozen=True)
class AdcGone:
    """The chip does not answer, and its data line rests at `level`."""

    node: str
    adc: str
    level: int = 0


@dataclass(frozen=True)
class ComparatorStuck:
    node: str
    mux: str
    level: int


@dataclass(frozen=True)
class LineStuck:
    """An address or pole line stays at `level`, whatever the Pi writes to `pin`."""

    node: str
    pin: int
    level: int


@dataclass(frozen=True)
class Swapped:
    """The wires of two channels have changed places: two taps, two sensors or two buttons.

    Sensors are taken to have been calibrated as wired, so each shows the other's current on its own scale.
    """

    one: str
    other: str


@dataclass(frozen=True)
class Unwired:
    """The wire of a tap's or a button's channel leads nowhere."""

    channel: str


@dataclass(frozen=True)
class SupplyBlown:
    """The fuse of these relays has blown; with none named, of every relay that has a circuit."""

    relays: tuple[str, ...] = ()


@dataclass(frozen=True)
class OptocouplerStuck:
    """A watched relay's channel stays at `level`, wherever the relay stands."""

    relay: str
    level: int


@dataclass(frozen=True)
class PointFault:
    point: str


@dataclass(frozen=True)
class PointStall(PointFault):
    """This step of its scheme, from 1, never comes: on the way to `to`, or either way."""

    step: int
    to: Position | None = None


@dataclass(frozen=True)
class Obstruction(PointFault):
    """The motor runs, and the blades cannot close at `to`, or at either end."""

    to: Position | None = None


@dataclass(frozen=True)
class LostDetection(PointFault):
    """The detection circuit is open, wherever the blades lie."""


@dataclass(frozen=True)
class SlowThrow(PointFault):
    """Each throw takes this long, from the first of its relays to detection."""

    seconds: float


Spot = Literal["generator", "feed_end", "rail_line", "receiver_end", "receiver", "supply", "relay_stuck_up"]


@dataclass(frozen=True)
class TrackFault:
    """`left` is the share of the signal or supply that still passes. A shared end fails for all on it."""

    track: str
    spot: Spot
    left: float = 0.0


@dataclass(frozen=True)
class PoorShunt:
    """Rusty rails leave this much at the receiver under a train."""

    track: str
    volts: float


RelayFault = network.Fault | SupplyBlown
StationFault = PartFault | FalseFeed | BatteryVolts
MonitorFault = SensorFault | AdcGone | ComparatorStuck | LineStuck | Swapped | Unwired | OptocouplerStuck
Fault = StationFault | TrackFault | PoorShunt | PointFault | RelayFault | MonitorFault
