"""Reading the slow channels in the gaps between sweeps, one short step at a time.

Only a node that has such channels imports this.
"""

import heapq
import math
from collections.abc import Collection, Generator
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from bmrc_core.clock import Now, Stamper
from bmrc_core.messages import GaugeReading, Measured, Text
from bmrc_core.station import rounds
from bmrc_core.station.model import RAIL_MARGIN_V, Channel, Station
from bmrc_drivers.mux import Selection
from bmrc_drivers.ports import HardwareError
from bmrc_edge.gauge import Gauge
from bmrc_edge.sampler import Sampler
from bmrc_edge.watch import SLACK_S, Watch
from bmrc_edge.wiring import Source, Wiring

# An instant later than this no longer cancels ripple, so the reading begins again: a few times at most.
LATE_S, RESTARTS = 0.0004, 2
# A lamp's voltage, and its transducer, get this long after the contact has closed.
WARM_UP_S = 0.5
RETRY_S = 1.0
# A node whose steps are this far behind has no gaps left.
STARVED_S = 30.0


class Step(NamedTuple):
    """What a lane will do next: not before `at`, and for about `cost_s`."""

    at: float
    cost_s: float


@dataclass(slots=True)
class Lead:
    gauge: Gauge
    source: Source
    cost_s: float
    settles_slowly: bool
    gate: Watch | None
    due: float


class SlowSampler:
    def __init__(
        self, station: Station, node: str, wiring: Wiring, sampler: Sampler, stamper: Stamper
    ) -> None:
        self._board, self._bus, self._sampler, self._stamper = wiring.board, wiring.bus, sampler, stamper
        self._gate_wait_s = rounds.gate_wait_s(station, node)
        self._battery_gauge = station.battery_gauge
        self.gauges: dict[str, Gauge] = {}
        self.taken = 0
        self._news: list[Gauge] = []
        self._queue: list[tuple[Step, int, Generator[Step, None, None]]] = []

        def lead(name: str, due: float) -> Lead:
            spec = station.gauges[name]
            self.gauges[name] = gauge = Gauge(name, spec)
            return Lead(
                gauge,
                wiring.source(Channel.parse(spec.at)),
                rounds.instant_s(station, spec.at),
                rounds.settles_slowly(station.lead(spec.at)),
                sampler.inputs[spec.gate.contact] if spec.gate else None,
                due,
            )

        lanes, began = rounds.lanes(station, node), self._board.monotonic()
        for number, names in enumerate(lanes):
            # Spread over a second, so that the lanes seldom want the same instant.
            lane = self._lane([lead(name, began + number / len(lanes)) for name in names])
            heapq.heappush(self._queue, (next(lane), number, lane))

    def wake_at(self, mono: float) -> float:
        """Never, while the next step would not end well before the next sweep or re-read."""
        step = self._queue[0][0]
        at = max(step.at, mono)
        return at if at + step.cost_s + rounds.GUARD_S <= self._sampler.wake_at() else math.inf

    def work(self, now: Now) -> list[Measured]:
        """One step at most, so that a request waits for no more than that."""
        mono = self._board.monotonic()
        if self.wake_at(mono) > mono + SLACK_S:
            return []
        _, number, lane = self._queue[0]
        heapq.heapreplace(self._queue, (next(lane), number, lane))
        news, self._news = self._news, []
        return self.events(now, news)

    def events(self, now: Now, gauges: Collection[Gauge]) -> list[Measured]:
        return [each.event(self._stamper.event(now, each.reading.mono)) for each in gauges if each.reading]

    def readings(self, names: Collection[str]) -> dict[str, GaugeReading]:
        return {name: reading for name in names if (reading := self.gauges[name].reading)}

    def problems(self, mono: float) -> dict[str, Text]:
        if mono - self._queue[0][0].at < STARVED_S:
            return {}
        text = Text(
            uk="Між опитуваннями не лишається часу на вимірювання: збільште period_ms",
            en="Sweeps leave no time for the measurements: raise period_ms",
        )
        return {"measurements": text}

    def _lane(self, leads: list[Lead]) -> Generator[Step, None, None]:
        monotonic = self._board.monotonic
        held: Selection | None = None
        selected_at = 0.0
        while True:
            lead = min(leads, key=lambda each: each.due)
            yield Step(lead.due, lead.cost_s)
            if not self._counts(lead):
                news = lead.gauge.rest(monotonic())
            else:
                if not lead.settles_slowly:
                    held = None
                elif held != lead.source.selection:
                    self._bus.select(held := lead.source.selection)
                    selected_at = monotonic()
                ready_at = selected_at + lead.source.settle_s if held else 0.0
                if lead.gate:
                    ready_at = max(ready_at, lead.gate.since + WARM_UP_S)
                if ready_at > monotonic():
                    yield Step(ready_at, lead.cost_s)
                news = yield from self._read(lead)
            if news:
                self._news.append(lead.gauge)
            period_s = lead.gauge.spec.period_s
            lead.due = max(
                lead.due + (min(period_s, RETRY_S) if lead.gauge.in_doubt else period_s), monotonic()
            )

    @staticmethod
    def _counts(lead: Lead) -> bool:
        gate = lead.gauge.spec.gate
        return not (gate and lead.gate) or lead.gate.on is gate.active

    def _read(self, lead: Lead) -> Generator[Step, None, bool]:
        began = self._board.monotonic()
        try:
            samples = yield from self._samples(lead)
        except HardwareError:
            return lead.gauge.miss("adc", began)
        self.taken += 1
        if lead.gate:
            yield Step(self._board.monotonic() + self._gate_wait_s, lead.cost_s)
            moved = lead.gate.in_doubt or lead.gate.since + WARM_UP_S > began + SLACK_S
            if moved or not self._counts(lead):
                return False
        if max(samples) < RAIL_MARGIN_V and self._adc_is_dead(lead):
            return lead.gauge.miss("adc", began)
        if max(samples) > lead.source.full_scale - RAIL_MARGIN_V or fmean(samples) < lead.gauge.spec.floor_v:
            return lead.gauge.miss("rail", began)
        return lead.gauge.take(fmean(samples), began)

    def _samples(self, lead: Lead) -> Generator[Step, None, list[float]]:
        source, samples = lead.source, list[float]()
        began, restarts, instant = self._board.monotonic(), 0, 0
        while True:
            mono = self._board.monotonic()
            if mono - (began + instant * rounds.SPACING_S) > LATE_S and restarts < RESTARTS:
                samples, began, restarts, instant = [], mono, restarts + 1, 0
            if not lead.settles_slowly:
                self._bus.select(source.selection)
                self._board.settle(source.settle_s)
            samples += [source.read() for _ in range(rounds.CONVERSIONS)]
            instant += 1
            if instant == rounds.INSTANTS:
                return samples
            yield Step(began + instant * rounds.SPACING_S, lead.cost_s)

    def _adc_is_dead(self, lead: Lead) -> bool:
        """A dead ADC can read 0 V, as a lost feeder does. Its sensors and battery tell which it is."""
        itself = self._sampler.battery if lead.gauge.name == self._battery_gauge else None
        witnesses = [
            w for w in self._sampler.on_adc[lead.source.adc or ""] if w.floor > 0 and w is not itself
        ]
        return bool(witnesses) and all(w.value is None or w.value <= w.floor for w in witnesses)
