"""Which of a node's channels are worth sampling, so that virtual time can skip the quiet ones."""

from collections.abc import Callable, Collection, Iterable

from bmrc_core.station import Channel, Station
from bmrc_simulator.faults import (
    AdcGone,
    LineStuck,
    MonitorFault,
    OptocouplerStuck,
    SensorFault,
    Swapped,
    Unwired,
)

# A node sweeps everything this long after it starts, and a repaired channel this long after the repair.
START_S, RECOVERY_S = 0.1, 3.0
# Sweeps that follow a change, on top of the debounce.
SWEEPS = 2


class Attention:
    def __init__(
        self, station: Station, node: str, attend: Callable[[Collection[str] | None], None], now: float
    ) -> None:
        self._station, self._node, self._attend = station, node, attend
        spec = station.nodes[node]
        self._window_s = (SWEEPS * spec.period_ms + spec.debounce_ms) / 1000
        tables = (station.sensors, station.buttons, station.contacts)
        channels = [entry.at for table in tables for entry in table.values()]
        channels.append(station.battery.at if station.battery else None)
        self.channels = [at for at in channels if at and Channel.parse(at).node == node]
        self._until = dict.fromkeys(self.channels, now + START_S)
        self._faulty: set[str] = set()
        self._attended: set[str] | None = None

    def changed(self, channel: str, now: float) -> None:
        self._until[channel] = max(self._until.get(channel, now), now + self._window_s)

    def watch(self, faults: Iterable[MonitorFault], now: float) -> None:
        faulty = {at for fault in faults for at in self.channels if self._upsets(fault, at)}
        self._until |= dict.fromkeys(self._faulty - faulty, now + RECOVERY_S)
        self._faulty = faulty

    def direct(self, now: float) -> None:
        if self._until:
            self._until = {at: until for at, until in self._until.items() if until > now}
        wanted = self._faulty.union(self._until)
        if wanted != self._attended:
            self._attended = wanted
            self._attend(wanted)

    def _upsets(self, fault: MonitorFault, at: str) -> bool:
        if isinstance(fault, SensorFault):
            return self._station.sensors[fault.sensor].at == at
        if isinstance(fault, OptocouplerStuck):
            return self._station.contacts[fault.relay].at == at
        if isinstance(fault, Swapped):
            return at in (fault.one, fault.other)
        if isinstance(fault, Unwired):
            return False
        channel = Channel.parse(at)
        if fault.node != self._node:
            return False
        if isinstance(fault, AdcGone):
            return self._station.adc_of(channel) == fault.adc
        if isinstance(fault, LineStuck):
            return fault.pin in self._station.lead(at).pins
        return channel.device == fault.mux
