"""A node's answers to `read`, and its live view."""

import math
from collections.abc import Callable, Collection, Mapping
from statistics import fmean
from typing import TYPE_CHECKING, NamedTuple

from bmrc_core.clock import Now, Stamper
from bmrc_core.messages import Message, Readings, ReadRequest
from bmrc_core.station.model import Station
from bmrc_core.typed import RefusedError
from bmrc_drivers.ports import Board
from bmrc_edge.admission import TOO_SOON, HandLimit
from bmrc_edge.sampler import Sampler, plan
from bmrc_edge.sensor import SensorWatch
from bmrc_edge.watch import SLACK_S, BatteryWatch, ButtonWatch, InputWatch, Watch
from bmrc_edge.wording import readings_text

if TYPE_CHECKING:
    from bmrc_edge.slow import SlowSampler

# How long a read waits for a level to settle, and how many samples make its amps.
PATIENCE_S = 0.02
READ_SAMPLES = 3
WAITING_READS = 32
FURTHEST_AHEAD_S = 0.1


class _Read(NamedTuple):
    request: ReadRequest
    watches: list[Watch]
    gauges: Collection[str]
    begins: float
    until: float


class Reader:
    """`changes` gives the events that a read's own samples have confirmed. They go before its answer."""

    def __init__(
        self,
        station: Station,
        board: Board,
        sampler: Sampler,
        slow: "SlowSampler | None",
        stamper: Stamper,
        changes: Callable[[Now], list[Message]],
    ) -> None:
        self._station, self._name, self._fingerprint = station, stamper.source, station.fingerprint
        self._board, self._sampler, self._slow = board, sampler, slow
        self._stamper, self._changes = stamper, changes
        self._gauges = slow.gauges if slow else {}
        self._hand_limit = HandLimit()
        self.patience_s = max(PATIENCE_S, 2 * sampler.changes.debounce_s)
        self.waiting: list[_Read] = []

    def begin(self, request: ReadRequest, now: Now) -> list[Message]:
        sampler = self._sampler
        asked: list[tuple[str, tuple[str, ...], Mapping[str, Watch]]] = [
            ("sensor", request.sensors, sampler.sensors),
            ("button", request.buttons, sampler.buttons),
            ("input", request.inputs, sampler.inputs),
        ]
        watches: list[Watch] = []
        for kind, names, known in asked:
            for name in dict.fromkeys(names):
                if name not in known:
                    raise RefusedError(
                        f"вузол {self._name} не має {name!r}", f"node {self._name} has no {kind} {name!r}"
                    )
                watches.append(known[name])
        for name in request.measurements:
            if name not in self._gauges:
                raise RefusedError(
                    f"вузол {self._name} не має {name!r}", f"node {self._name} has no measurement {name!r}"
                )
        gauges: Collection[str] = request.measurements
        if not watches and not gauges:
            watches, gauges = sampler.watches, self._gauges
        elif sampler.battery:
            watches.append(sampler.battery)
        if len(self.waiting) >= WAITING_READS:
            raise RefusedError(f"у черзі вже {WAITING_READS} запити", f"{WAITING_READS} reads are waiting")
        begins = max(now.mono, request.from_mono or now.mono)
        if begins > now.mono + FURTHEST_AHEAD_S:
            raise RefusedError("до from_mono понад 0,1 с", "from_mono is more than 0.1 s away")
        if not self._hand_limit.admits(request, now.mono):
            raise RefusedError(TOO_SOON.uk, TOO_SOON.en)
        return self._serve([_Read(request, watches, gauges, begins, begins + self.patience_s)], now)

    def wake_at(self, mono: float) -> float:
        return min(read.begins if mono < read.begins else read.until for read in self.waiting)

    def go_on(self, now: Now) -> list[Message]:
        waiting, self.waiting = self.waiting, []
        return self._serve(waiting, now)

    def live_view(self, now: Now) -> Readings:
        values = {watch: watch.value for watch in self._sampler.watches}
        return self._readings(None, values, self._gauges, now, now.mono)

    def _serve(self, reads: list[_Read], now: Now) -> list[Message]:
        messages = [message for read in reads for message in self._continue(read, now)]
        # A deadline is counted from a sample, so the look at its end tends to fall within a sweep.
        mono = self._board.monotonic()
        ahead = (read.begins for read in self.waiting if read.begins > mono)
        self._sampler.give_way(min(ahead, default=math.inf))
        return messages

    def _continue(self, read: _Read, now: Now) -> list[Message]:
        """Answers from fresh samples that bear out every published level, or waits for the re-reads."""
        # By the board's clock, since a sweep may have run since `now`.
        if self._board.monotonic() < read.begins:
            self.waiting.append(read)
            return []
        patient = now.mono + SLACK_S < read.until
        messages: list[Message] = []
        samples: dict[Watch, list[float]] = {watch: [] for watch in read.watches}
        stops, mono = plan(read.watches), now.mono
        for taken in range(READ_SAMPLES + 1):
            if patient and any(watch.in_doubt for watch in read.watches):
                self.waiting.append(read)
                return messages
            if taken < READ_SAMPLES:
                mono = self._board.monotonic()
                self._sampler.sample(stops)
                messages += self._changes(now)
                for watch, values in samples.items():
                    values += [] if watch.value is None else [watch.value]
        means = {watch: fmean(values) if values else None for watch, values in samples.items()}
        answer = self._readings(read.request.id, means, read.gauges, now, mono)
        if read.request.by_hand:
            relays = answer.inputs.keys() - self._station.inputs.keys()
            gauges = {name: self._station.gauges[name] for name in read.gauges}
            answer = answer.model_copy(update={"text": readings_text(answer, relays, gauges)})
        for watch in read.watches if read.request.hold else ():
            if isinstance(watch, SensorWatch):
                watch.hold.reset()
        return [*messages, answer]

    def _readings(
        self,
        read_id: str | None,
        values: dict[Watch, float | None],
        gauges: Collection[str],
        now: Now,
        mono: float,
    ) -> Readings:
        sensors, buttons, inputs, battery_v, battery_low = {}, {}, {}, None, None
        for watch, value in values.items():
            # The live view shows what is published; only an answer vouches for this very moment.
            sure = read_id is None or not watch.in_doubt
            if isinstance(watch, SensorWatch):
                sensors[watch.name] = watch.reading(value, sure)
            elif isinstance(watch, ButtonWatch):
                buttons[watch.name] = watch.reading(sure)
            elif isinstance(watch, InputWatch):
                inputs[watch.name] = watch.reading(sure)
            elif isinstance(watch, BatteryWatch):
                battery_v, battery_low = watch.volts(value), watch.on if sure else None
        return Readings(
            **self._stamper.latest(now, mono),
            id=read_id,
            fingerprint=self._fingerprint,
            sensors=sensors,
            buttons=buttons,
            inputs=inputs,
            battery_v=battery_v,
            battery_low=battery_low,
            measurements=self._slow.readings(gauges) if self._slow else {},
        )
