"""Reading a node's channels: the periodic sweep, and the re-reads that confirm a change."""

import math
from collections.abc import Callable, Collection, Iterable
from itertools import groupby
from typing import NamedTuple

from bmrc_core.station.model import Channel, Station
from bmrc_drivers.mux import Moves, Tour
from bmrc_drivers.ports import HardwareError
from bmrc_edge.sensor import SensorWatch
from bmrc_edge.watch import SLACK_S, BatteryWatch, ButtonWatch, Changes, InputWatch, Watch
from bmrc_edge.wiring import Source, Wiring

# A channel, how to read it, and its settling time.
Read = tuple[Watch, Callable[[], float], float]


class Plan(NamedTuple):
    tour: Tour
    # Each setting of the address lines, with all that can be read there. The last reads nothing.
    stops: list[tuple[Moves, list[Read]]]


def plan(watches: Iterable[Watch]) -> Plan:
    # At each stop the quickest to settle is read first, while the others still do.
    ordered = sorted(watches, key=lambda watch: (watch.source.order, watch.source.settle_s))
    groups = [list(group) for _, group in groupby(ordered, lambda watch: watch.source.order)]
    tour = Tour.of(group[0].source.selection for group in groups)
    reads = [[(watch, watch.source.read, watch.source.settle_s) for watch in group] for group in groups]
    return Plan(tour, [*zip(tour.moves, reads, strict=True), ((), [])])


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
        self.sweeping_s = self._last_sweep_s = 0.0
        self._held = False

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
        if not self.attended:
            self._skip_to(self._board.monotonic())
        if channels is None:
            self.attended, self._sweep = self.watches, self._whole_sweep
        else:
            self.attended = [self._at[at] for at in sorted(set(channels)) if at in self._at]
            self._sweep = plan(self.attended)

    def give_way(self, at: float) -> None:
        """Holds the next sweep back if it would not be over by then, but never for over half a period."""
        self._held = at <= self._sweep_at + min(self._last_sweep_s, self.period_s / 2)

    def _next_sweep(self) -> float:
        return self._sweep_at if self.attended and not self._held else math.inf

    def wake_at(self) -> float:
        return min(self._next_sweep(), self._reread_at)

    def tick(self, mono: float) -> None:
        if mono + SLACK_S >= self._next_sweep():
            began = self._board.monotonic()
            self.sample(self._sweep)
            self.sweeps += 1
            self._last_sweep_s = self._board.monotonic() - began
            self.sweeping_s += self._last_sweep_s
            self._sweep_at += self.period_s
            self.overruns += self._skip_to(mono)
        elif mono + SLACK_S >= self._reread_at:
            self.rereads += 1
            self.sample(plan(self.changes.unsettled))

    def _skip_to(self, mono: float) -> int:
        """Drops the sweeps that are already past, and keeps the phase."""
        missed = max(math.ceil((mono - SLACK_S - self._sweep_at) / self.period_s), 0)
        self._sweep_at += missed * self.period_s
        return missed

    def sample(self, planned: Plan) -> None:
        """Latched contacts are all seen as they stood at one moment, and carry its time."""
        if self._latches is None:
            self._visit(planned, None)
            return
        try:
            self._latches.hold()
            self._visit(planned, self._board.monotonic())
        finally:
            self._latches.follow()

    def _visit(self, planned: Plan, held_at: float | None) -> None:
        settle, monotonic = self._board.settle, self._board.monotonic
        at_rail: dict[Watch, tuple[float, float]] = {}
        waiting: list[tuple[Watch, float, float]] = []
        write = self._bus.set_out(planned.tour)
        for moves, reads in planned.stops:
            for pin, level in moves:
                write(pin, level)
            moved_at = monotonic()
            if waiting:
                # The last stop's samples are weighed while this one settles.
                for watch, value, mono in waiting:
                    if held_at is not None and watch.source.latched:
                        watch.take(value, held_at)
                    elif watch.floor < value < watch.ceiling:
                        watch.take(value, mono)
                    else:
                        at_rail[watch] = value, mono
                waiting = []
            for watch, read, settle_s in reads:
                if (mono := monotonic()) < (settled_at := moved_at + settle_s):
                    settle(settled_at - mono)
                    mono = settled_at
                try:
                    if (value := read()) != watch.steady:
                        waiting.append((watch, value, mono))
                except HardwareError:
                    watch.miss(mono)
        self._bus.reach(planned.tour.end)
        if at_rail:
            self._judge_rails(at_rail)
        self._reread_at = min(self.changes.unsettled.values(), default=math.inf) + self.reread_s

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
