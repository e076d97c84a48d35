"""What is known of the station now, on the diagnosis's own clock."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

from bmrc_core.messages import Band, SensorFault
from bmrc_core.station import Channel, Station

# A node's boot and its own time of a change: the same wherever and whenever it is heard.
Mark = tuple[str, float]


@dataclass(slots=True)
class Level:
    """A sensor, button, input or the battery's `low`. `on` is None while unknown, which is never `off`."""

    node: str | None
    on: bool | None = None
    rose: float = -inf
    fell: float = -inf
    mark: Mark = ("", 0.0)
    known_since: float = inf
    # The latest change was learnt from a snapshot, so others may have been missed.
    unseen: bool = True
    fault: SensorFault | None = None
    amps: float = 0.0
    # A sensor that stayed silent while its circuit provably worked.
    deaf: bool = False
    _last: bool | None = None

    def set(self, on: bool | None, at: float, mark: Mark, unseen: bool) -> bool:
        """Returns whether anything changed."""
        before, self.on = self.on, on
        if on is None:
            return before is not None
        if before is None:
            self.known_since = at
        went_and_came = unseen and mark[0] == self.mark[0] and mark != self.mark
        if on != self._last or went_and_came:
            self.unseen = unseen or before is None
            if on:
                self.rose = at
            else:
                self.fell = at
        self._last, self.mark = on, mark
        return on != before or went_and_came

    @property
    def blind(self) -> bool:
        return self.on is None or self.deaf


@dataclass(slots=True)
class Gauge:
    """A slow channel. `value` is None while it is unknown or lawfully off; `at` is when it was read."""

    node: str
    value: float | None = None
    band: Band | None = None
    fault: SensorFault | None = None
    at: float = -inf


class Picture:
    def __init__(self, station: Station) -> None:
        def level(at: str | None) -> Level:
            return Level(Channel.parse(at).node if at else None)

        self.sensors = {name: level(spec.at) for name, spec in station.sensors.items()}
        self.buttons = {name: level(spec.at) for name, spec in station.buttons.items()}
        self.inputs = {name: level(spec.at) for name, spec in station.contacts.items()}
        self.circuits = {name: self.sensors[spec.sensor] for name, spec in station.circuits.items()}
        self.battery_low = level(station.battery.at) if station.battery else Level(None, on=False)
        self.battery_v: float | None = None
        self.gauges = {name: Gauge(Channel.parse(spec.at).node) for name, spec in station.gauges.items()}

    def forget(self, node: str) -> None:
        for level in (
            *self.sensors.values(),
            *self.buttons.values(),
            *self.inputs.values(),
            self.battery_low,
        ):
            if level.node == node:
                level.on, level.fault = None, None
        for gauge in self.gauges.values():
            if gauge.node == node:
                gauge.value, gauge.band, gauge.fault = None, None, None

    def carrying(self, circuits: Iterable[str]) -> bool | None:
        """Whether all carry current. A faulty sensor is passed over, but one of them must show it."""
        shown, unreachable = False, False
        for circuit in circuits:
            level = self.circuits[circuit]
            if level.on:
                shown = True
            elif not level.blind:
                return False
            elif level.on is None and level.fault is None:
                unreachable = True
        return True if shown and not unreachable else None
