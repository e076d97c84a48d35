"""One node's logic: samples, publishes, and answers requests. Its only I/O is the board."""

import math
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from bmrc_core import messages as m
from bmrc_core.clock import Now, Stamper
from bmrc_core.logic import HEARTBEAT_S
from bmrc_core.messages import (
    Heartbeat,
    Message,
    ReadRequest,
    Reply,
    Request,
    ScanRequest,
    SelfTestRequest,
    Text,
    Unreadable,
    ZeroRequest,
)
from bmrc_core.station.model import Station
from bmrc_core.strings import SELECTION
from bmrc_core.typed import RefusedError
from bmrc_drivers.ports import Board
from bmrc_edge.admission import TOO_SOON, HandLimit, why_expired
from bmrc_edge.description import describe_node
from bmrc_edge.names import Names
from bmrc_edge.problems import adc_problem, scan_problem
from bmrc_edge.reader import Reader
from bmrc_edge.sampler import Sampler
from bmrc_edge.scanner import Scanner
from bmrc_edge.sensor import SensorWatch
from bmrc_edge.watch import SLACK_S, ButtonWatch, Watch
from bmrc_edge.wiring import Wiring
from bmrc_edge.zeroing import Zeroing

if TYPE_CHECKING:
    from bmrc_edge.slow import SlowSampler

LIVE_VIEW_S = 2.0
SELF_TEST_S = 3600.0
# The station counts as idle this long after the last button or selection current.
IDLE_AFTER_S = 5.0

# All that a node hears and says as it works. None may hold up a sweep by being built then.
SPOKEN = (
    *(m.Presence, m.ButtonState, m.InputState, m.BatteryState, m.Heartbeat, m.Text, m.Reply, m.Unreadable),
    *(m.ReadRequest, m.Readings, m.SensorReading, m.LevelReading, m.ZeroRequest, m.Zeroed),
    *(m.ScanRequest, m.SelfTestRequest, m.ScanResult, m.TapReading, m.SelfTest),
)


class EdgeNode:
    def __init__(
        self,
        station: Station,
        node_name: str,
        board: Board,
        boot: str,
        zeros: dict[str, float] | None = None,
        *,
        live_view: bool = True,
    ) -> None:
        m.prepare(*SPOKEN)
        self._name, self._board, self._fingerprint = node_name, board, station.fingerprint
        self._stamper = Stamper(node_name, boot)
        self._wiring = Wiring(board, node_name, station.nodes[node_name])
        self._sampler = Sampler(station, node_name, self._wiring, zeros or {})
        self._scanner = Scanner(station, node_name, self._wiring, self._stamper)
        self._station = station
        self._slow: SlowSampler | None = None
        if any(spec.at.startswith(f"{node_name}/") for spec in station.gauges.values()):
            from bmrc_edge import slow

            m.prepare(m.Measured, m.GaugeReading)
            self._slow = slow.SlowSampler(station, node_name, self._wiring, self._sampler, self._stamper)
        self._gauges = self._slow.gauges if self._slow else {}
        self._names = Names(station, node_name, self._sampler, self._scanner.taps, self._gauges)
        self._zeroing: Zeroing | None = None
        self._reader = Reader(station, board, self._sampler, self._slow, self._stamper, self._changes)
        self._live_view = live_view
        self._zero_limit = HandLimit()
        self._started = False
        self._mono = self._beat_at = board.monotonic()
        self._view_at = self._self_test_at = math.inf
        self._busy: set[Watch] = set()
        self._idle_from = 0.0
        self._last_beat = self._mono, 0, 0.0

    @property
    def zeros(self) -> dict[str, float]:
        """Each sensor's zero as followed so far, in volts."""
        return {name: watch.hall.zero_v for name, watch in self._sampler.sensors.items()}

    def attend(self, channels: Collection[str] | None) -> None:
        """Limits the sweeps to these channels, which saves work in virtual time. None is all of them."""
        self._sampler.attend(channels)

    def close(self) -> None:
        self._wiring.close()

    def connected(self, now: Now) -> list[Message]:
        self._enter(now)
        if self._live_view:
            self._view_at = now.mono + LIVE_VIEW_S
        messages = self._events(self._sampler.watches, now)
        if self._slow:
            messages += self._slow.events(now, self._gauges.values())
        if self._self_test_at == math.inf:
            self._self_test_at = now.mono + SELF_TEST_S
            self._scanner.test_itself("unassigned")
            while self._scanner.jobs:
                messages += self._scanner.work(now)
        return [describe_node(self._station, self._name), *messages, self._heartbeat(now)]

    def disconnected(self, now: Now) -> list[Message]:
        self._view_at = math.inf
        return []

    def handle(self, message: Message, now: Now) -> list[Message]:
        if not isinstance(message, Request | Unreadable) or message.to != self._name:
            return []
        self._enter(now)
        if isinstance(message, Unreadable):
            return [
                Reply(source=self._name, id=message.id, ok=False, detail=message.detail, text=message.text)
            ]
        try:
            return self._take(self._names.mend(message, now.mono) if message.by_hand else message, now)
        except RefusedError as error:
            if isinstance(message, ScanRequest):
                return [self._scanner.refusal(message, now, error.text)]
            return [self._refusal(message, error.text)]

    def tick(self, now: Now) -> list[Message]:
        self._enter(now)
        due = now.mono + SLACK_S
        self._sampler.tick(now.mono)
        messages = self._changes(now)
        if self._reader.waiting:
            messages += self._reader.go_on(now)
        if self._zeroing and due >= self._zeroing.due:
            messages += self._continue_zeroing(self._zeroing, now)
        if due >= self._self_test_at:
            self._self_test_at = now.mono + SELF_TEST_S
            self._scanner.test_itself("test_addresses")
        if self._scanner.jobs:
            messages += self._scanner.work(now)
        if due >= self._beat_at:
            messages += self._follow_drift(now)
            messages.append(self._heartbeat(now))
        if due >= self._view_at:
            self._view_at = now.mono + LIVE_VIEW_S
            messages.append(self._reader.live_view(now))
        # Last and least: whatever there is to publish or to answer goes first.
        if self._slow and not (messages or self._scanner.jobs or self._reader.waiting):
            messages += self._slow.work(now)
        return messages

    def wake_at(self) -> float:
        if self._scanner.jobs:
            return self._mono
        wake_at = min(self._sampler.wake_at(), self._beat_at, self._view_at, self._self_test_at)
        if self._zeroing:
            wake_at = min(wake_at, self._zeroing.due)
        if self._reader.waiting:
            return min(wake_at, self._reader.wake_at(self._mono))
        return min(wake_at, self._slow.wake_at(self._board.monotonic())) if self._slow else wake_at

    def _enter(self, now: Now) -> None:
        if not self._started:
            self._started = True
            self._sampler.start(self._reader.patience_s)
            self._note_activity(self._sampler.watches, now.mono)
        self._mono = now.mono

    def _changes(self, now: Now) -> list[Message]:
        if not self._sampler.changes.confirmed:
            return []
        changed = self._sampler.collect()
        self._note_activity(changed, now.mono)
        return self._events(changed, now)

    def _events(self, watches: Iterable[Watch], now: Now) -> list[Message]:
        return [watch.event(self._stamper.event(now, watch.since)) for watch in watches]

    def _note_activity(self, watches: Iterable[Watch], mono: float) -> None:
        for watch in watches:
            selects = isinstance(watch, SensorWatch) and watch.spec.string in SELECTION
            if watch.on and (selects or isinstance(watch, ButtonWatch)):
                self._busy.add(watch)
            elif watch in self._busy:
                self._busy.remove(watch)
                self._idle_from = mono + IDLE_AFTER_S

    def _idle(self, now: Now) -> bool:
        return not self._busy and now.mono >= self._idle_from

    def _follow_drift(self, now: Now) -> list[Message]:
        idle = self._idle(now)
        for watch in self._sampler.attended:
            if isinstance(watch, SensorWatch):
                watch.follow_drift(now.mono, idle)
        return self._changes(now)

    def _heartbeat(self, now: Now) -> Heartbeat:
        sampler = self._sampler
        self._beat_at = now.mono + HEARTBEAT_S
        counters: dict[str, float] = {
            "sweeps": sampler.sweeps,
            "overruns": sampler.overruns,
            "rereads": sampler.rereads,
            "scans": self._scanner.scans,
        }
        mono, sweeps, sweeping_s = self._last_beat
        if swept := sampler.sweeps - sweeps:
            counters["period_ms"] = round((now.mono - mono) / swept * 1000, 2)
            counters["sweep_ms"] = round((sampler.sweeping_s - sweeping_s) / swept * 1000, 3)
        self._last_beat = now.mono, sampler.sweeps, sampler.sweeping_s
        problems = {f"adc/{adc}": adc_problem(self._name, adc) for adc in sorted(sampler.failed_adcs)}
        problems |= {f"scan/{mux}": scan_problem(self._name, t) for mux, t in self._scanner.failures.items()}
        if self._slow:
            counters["measurements"] = self._slow.taken
            problems |= self._slow.problems(now.mono)
        return Heartbeat(
            **self._stamper.latest(now), fingerprint=self._fingerprint, counters=counters, problems=problems
        )

    def _refusal(self, request: Request, why: Text) -> Reply:
        text = why if request.by_hand else None
        return Reply(source=self._name, id=request.id, ok=False, detail=why.en, text=text)

    def _take(self, request: Request, now: Now) -> list[Message]:
        if isinstance(request, ScanRequest | SelfTestRequest):
            return [*self._scanner.submit(request, now), *self.tick(now)]
        if why := why_expired(request, self._stamper.boot, now):
            return [self._refusal(request, why)]
        if isinstance(request, ReadRequest):
            return self._reader.begin(request, now)
        if not isinstance(request, ZeroRequest):
            verbs = "read, scan, selftest, zero"
            raise RefusedError(f"вузол виконує лише {verbs}", f"a node takes only {verbs}")
        zeroing = Zeroing(request, self._sampler, now.mono)
        if self._zeroing or not self._zero_limit.has_room(now.mono):
            return [self._refusal(request, TOO_SOON)]
        self._zeroing = zeroing
        return []

    def _continue_zeroing(self, zeroing: Zeroing, now: Now) -> list[Message]:
        answer: Message | None
        try:
            answer = zeroing.step(now.mono, self._idle(now))
        except RefusedError as error:
            answer = self._refusal(zeroing.request, error.text)
        if answer is None:
            return self._changes(now)
        self._zeroing = None
        return [*self._changes(now), answer]
