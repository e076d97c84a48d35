"""Reading a node's channels: the periodic sweep, and the re-reads that confirm a change."""

import math
from collections.abc import Callable, Collection, Iterable
from itertools import groupby
from typing import NamedTuple

from bmrc_core.station.model import Channel, Station
from bmrc_drivers.mux import Selection
from bmrc_drivers.ports import HardwareError
from bmrc_edge.sensor import SensorWatch
from bmrc_edge.watch import SLACK_S, BatteryWatch, ButtonWatch, Changes, InputWatch, Watch
from bmrc_edge.wiring import Source, Wiring


class Stop(NamedTuple):
    """One setting of the address lines, and all that can be read there."""

    selection: Selection
    settle_s: float
    reads: list[tuple[Watch, Callable[[], float]]]


# Moves no line and reads nothing.
_END = Stop(Selection(0, 0), 0.0, [])


def plan(watches: Iterable[Watch]) -> list[Stop]:
    def order(watch: Watch) -> tuple[int, int, int]:
        return watch.source.order

    groups = [list(group) for _, group in groupby(sorted(watches, key=order), order)]
    return [
        Stop(
            group[0].source.selection,
            max(watch.source.settle_s for watch in group),
            [(watch, watch.source.read) for watch in group],
        )
        for group in groups
    ]


class Sampler:
    def __init__(self, station: Station, node: str, wiring: Wiring, zeros: dict[str, float]) -> None:
        settings = station.nodes[node]
        self._board, self._bus, self._latches = wiring.board, wiring.bus, wiring.latches
        self.period_s = settings.period_ms / 1000
        self.changes = changes = Changes(settings.debounce_ms / 1000)
        self.reread_s = changes.debounce_s / math.ceil(settings.debounce_ms)

        def source(at: str | None) -> Source | None:
            return wiring.source(Channel.parse(at)) if at and Channel.parse(at).node == node else None

        self.sensors = {
            name: SensorWatch(name, spec, found, changes, zeros.get(name))
            for name, spec in station.sensors.items()
            if (found := source(spec.at))
        }
        self.buttons = {
            name: ButtonWatch(name, found, changes)
            for name, spec in station.buttons.items()
            if (found := source(spec.at))
        }
        self.inputs = {
            name: InputWatch(name, found, changes, spec.active)
            for name, spec in station.contacts.items()
            if (found := source(spec.at))
        }
        self._at: dict[str | None, Watch] = {
            **{station.sensors[name].at: watch for name, watch in self.sensors.items()},
            **{station.buttons[name].at: watch for name, watch in self.buttons.items()},
            **{station.contacts[name].at: watch for name, watch in self.inputs.items()},
        }
        self.battery: BatteryWatch | None = None
        if station.battery and (found := source(station.battery.at)):
            self.battery = self._at[station.battery.at] = BatteryWatch(station.battery, found, changes)
        self.watches = list(self._at.values())
        self.on_adc = {adc: [w for w in self.watches if w.source.adc == adc] for adc in settings.adcs}
        self._unread: set[Watch] = set()
        self.failed_adcs: set[str] = set()

        self.attended = self.watches
        self._sweep = self._whole_sweep = plan(self.watches)
        self._sweep_at = self._board.monotonic()
        self._reread_at = math.inf
        self.sweeps = self.overruns = self.rereads = 0
        self.sweeping_s = 0.0

    def start(self, patience_s: float) -> None:
        """Finds every level before anything is published."""
        began = self._board.monotonic()
        self.sample(self._whole_sweep)
        for _ in range(math.ceil(patience_s / self.reread_s)):
            if not self.changes.unsettled:
                break
            self._board.settle(self.reread_s)
            self.sample(plan(self.changes.unsettled))
        self.collect()
        self._sweep_at = began
        self._skip_to(self._board.monotonic())

    def attend(self, channels: Collection[str] | None) -> None:
        if not self._sweep:
            self._skip_to(self._board.monotonic())
        if channels is None:
            self.attended, self._sweep = self.watches, self._whole_sweep
        else:
            self.attended = [self._at[at] for at in sorted(set(channels)) if at in self._at]
            self._sweep = plan(self.attended)

    def wake_at(self) -> float:
        return min(self._sweep_at, self._reread_at) if self._sweep else self._reread_at

    def tick(self, mono: float) -> None:
        if self._sweep and mono + SLACK_S >= self._sweep_at:
            began = self._board.monotonic()
            self.sample(self._sweep)
            self.sweeps += 1
            self.sweeping_s += self._board.monotonic() - began
            self._sweep_at += self.period_s
            self.overruns += self._skip_to(mono)
        elif mono + SLACK_S >= self._reread_at:
            self.rereads += 1
            self._reread_at = math.inf
            self.sample(plan(self.changes.unsettled))

    def _skip_to(self, mono: float) -> int:
        """Drops the sweeps that are already past, and keeps the phase."""
        missed = max(math.ceil((mono - SLACK_S - self._sweep_at) / self.period_s), 0)
        self._sweep_at += missed * self.period_s
        return missed

    def sample(self, stops: list[Stop]) -> None:
        """Latched contacts are all seen as they stood at one moment, and carry its time."""
        if self._latches is None:
            self._visit(stops, None)
            return
        try:
            self._latches.hold()
            self._visit(stops, self._board.monotonic())
        finally:
            self._latches.follow()

    def _visit(self, stops: list[Stop], held_at: float | None) -> None:
        select, settle, monotonic = self._bus.select, self._board.settle, self._board.monotonic
        at_rail: dict[Watch, tuple[float, float]] = {}
        waiting: list[tuple[Watch, float]] = []
        mono = 0.0
        for selection, settle_s, reads in (*stops, _END):
            select(selection)
            settled_at = monotonic() + settle_s
            if waiting:
                # The last stop's samples are weighed while this one settles.
                for watch, value in waiting:
                    if held_at is not None and watch.source.latched:
                        watch.take(value, held_at)
                    elif watch.floor < value < watch.ceiling:
                        watch.take(value, mono)
                    else:
                        at_rail[watch] = value, mono
                waiting = []
            mono = monotonic()
            if mono < settled_at:
                settle(settled_at - mono)
                mono = settled_at
            for watch, read in reads:
                try:
                    if (value := read()) != watch.steady:
                        waiting.append((watch, value))
                except HardwareError:
                    watch.miss(mono)
        if at_rail:
            self._judge_rails(at_rail)
        if not self.changes.unsettled:
            self._reread_at = math.inf
        elif self._reread_at == math.inf:
            self._reread_at = monotonic() + self.reread_s

    def _judge_rails(self, at_rail: dict[Watch, tuple[float, float]]) -> None:
        """One channel at a rail is its own fault. All of them at the same rail is the ADC's."""
        dead: dict[str | None, bool] = {}
        for watch, (value, mono) in at_rail.items():
            adc = watch.source.adc
            if adc not in dead:
                dead[adc] = self._all_at_rail(watch, at_rail)
            if dead[adc]:
                watch.miss(mono)
            else:
                watch.take(value, mono)

    def _all_at_rail(self, first: Watch, at_rail: dict[Watch, tuple[float, float]]) -> bool:
        peers = self.on_adc[first.source.adc or ""]
        if sum(peer.floor > 0 for peer in peers) < 2:
            return False
        low = at_rail[first][0] <= first.floor
        for peer in peers:
            value = at_rail[peer][0] if peer in at_rail else self._probe(peer.source)
            if value is not None and (value > first.floor if low else value < first.ceiling):
                return False
        return True

    def _probe(self, source: Source) -> float | None:
        self._bus.select(source.selection)
        self._board.settle(source.settle_s)
        try:
            return source.read()
        except HardwareError:
            return None

    def collect(self) -> list[Watch]:
        """The watches that have something new to publish, oldest change first."""
        confirmed = sorted(self.changes.confirmed, key=lambda watch: watch.since)
        self.changes.confirmed.clear()
        for watch in confirmed:
            if watch.level == "adc":
                self._unread.add(watch)
            else:
                self._unread.discard(watch)
        self.failed_adcs = {watch.source.adc for watch in self._unread if watch.source.adc}
        return confirmed
