"""Measures each sensor from its raw output, so that the calibration in force need not be trusted."""

from collections import defaultdict
from math import inf, sqrt
from statistics import median, stdev
from typing import NamedTuple

from bmrc_cli.commissioning.layout import Layout
from bmrc_cli.commissioning.nodes import Nodes
from bmrc_cli.commissioning.steps import Setting, instruction
from bmrc_core import messages as m
from bmrc_core.errors import InputError
from bmrc_core.messages import Text
from bmrc_core.station import Channel
from bmrc_core.station.model import RAIL_MARGIN_V
from bmrc_edge.reader import READ_SAMPLES

THRESHOLD_SHARE = 0.45
# The share of its rated voltage at which a battery is low.
LOW_SHARE = 0.9
REST_READS = 10
# A current stands this many deviations clear of the noise, and this many steps of the ADC.
CLEAR_DEVIATIONS, CLEAR_STEPS = 6, 4
THIN_NOISE = 0.15
# A freshly charged battery drives this much more current.
HEADROOM = 1.15
MOST_TAPS = 400

AT_REST = Text(uk="Вимірюю нулі. Не задавайте маршрутів.", en="Measuring the zeros. Set no route yet.")


class Proposal(NamedTuple):
    sensor: str
    zero_v: float | None
    noise_a: float | None
    working_a: float | None
    present_a: float | None
    warnings: tuple[str, ...]


class Calibration:
    """Times are our own monotonic seconds. What it has to say gathers in `said`."""

    def __init__(self, layout: Layout, token: str) -> None:
        self._layout, self._station = layout, layout.station
        self.nodes = Nodes(layout.station, token)
        self.said = [AT_REST]
        self.finished = self.zeroed = False
        self.step: Setting | None = None
        self._reads = dict.fromkeys(self._station.nodes, 0)
        self._unread = list(layout.taps)
        self._plus: set[str] = set()
        self._rest: dict[str, list[float]] = defaultdict(list)
        self._noise_v: dict[str, float] = defaultdict(float)
        # The greatest swing of each spell of current, at the rated battery voltage.
        self._swings: dict[str, list[float]] = defaultdict(list)
        self._flowing: set[str] = set()
        self._skipped: set[Setting] = set()
        self._battery_share = 1.0

    def handle(self, message: m.Message, mono: float) -> list[m.Request]:
        if not isinstance(message, m.Stamped) or message.source not in self._station.nodes:
            return []
        self.nodes.hear(message, mono)
        match message:
            case m.ButtonState(pressed=True) if not self.zeroed:
                raise _busy(f"button {message.button} was pressed")
            case m.ScanResult(outcome="done") if self.nodes.ours(message.id) and not self.zeroed:
                self._scanned(message)
            case m.Readings() if self.nodes.ours(message.id):
                self._read(message)
        return self.tick(mono)

    def tick(self, mono: float) -> list[m.Request]:
        if not self.zeroed and not self._unread and min(self._reads.values()) >= REST_READS:
            self.zeroed = True
            self._choose()
        requests: list[m.Request] = []
        for node in self._station.nodes:
            # The node holds the extremes between two reads, so a brief current is not missed.
            requests += [read.model_copy(update={"hold": True}) for read in self.nodes.read(node, mono)]
            if self._unread:
                taps = [tap for tap in self._unread if self._layout.node_of[tap] == node]
                requests += self.nodes.scan(node, taps[:MOST_TAPS], mono)
        return requests

    def typed(self, line: str) -> None:
        word = line.strip().lower()
        if word in ("q", "й"):
            self.finished = True
        elif word in ("s", "і") and self.step:
            self._skipped.add(self.step)
            self._choose()

    def waiting_for(self, mono: float) -> Text | None:
        return self.nodes.missing(mono)

    def proposals(self) -> list[Proposal]:
        return [self._propose(name) for name in self._station.sensors]

    def _scanned(self, result: m.ScanResult) -> None:
        """A route that was set beforehand shows on the taps, whatever the sensors say."""
        read = {reading.tap for reading in result.readings}
        self._unread = [tap for tap in self._unread if tap not in read]
        if all(test.result != "failed" for test in result.self_tests):
            self._plus |= {reading.tap for reading in result.readings if reading.plus}
        for name, spec in self._station.circuits.items():
            inner = set(spec.taps) - self._layout.fed.keys()
            # One tap alone may just be miswired.
            if len(inner) > 1 and inner <= self._plus:
                raise _busy(f"circuit {name} is live")

    def _read(self, readings: m.Readings) -> None:
        if readings.battery_v and (battery := self._station.battery):
            self._battery_share = readings.battery_v / (battery.low_v / LOW_SHARE)
        sensors = {name: each for name, each in readings.sensors.items() if name in self._station.sensors}
        if self.zeroed:
            was = set(self._flowing)
            for name, reading in sensors.items():
                self._work(name, reading)
            if was and not self._flowing:
                self._choose()
            return
        if pressed := [name for name, level in readings.buttons.items() if level.on]:
            raise _busy(f"button {pressed[0]} is pressed")
        self._reads[readings.source] += 1
        for name, reading in sensors.items():
            if reading.volts is not None:
                rest = self._rest[name]
                rest.append(reading.volts)
                # Each reading is a mean. The node's own figure is steadier, but capped by its threshold.
                ours = stdev(rest) * sqrt(READ_SAMPLES) if len(rest) > 1 else 0.0
                theirs = abs((reading.noise_a or 0) * self._station.sensors[name].volts_per_amp)
                self._noise_v[name] = max(ours, theirs)

    def _work(self, name: str, reading: m.SensorReading) -> None:
        extremes = [volts for volts in (reading.lowest_v, reading.highest_v) if volts is not None]
        if not extremes or not self._rest[name]:
            return
        swing = max(abs(volts - median(self._rest[name])) for volts in extremes)
        if swing < max(CLEAR_DEVIATIONS * self._noise_v[name], CLEAR_STEPS * self._adc(name)[1]):
            self._flowing.discard(name)
            return
        swings = self._swings[name]
        if name not in self._flowing:
            self._flowing.add(name)
            swings.append(0.0)
        swings[-1] = max(swings[-1], swing / self._battery_share)

    def _choose(self) -> None:
        layout = self._layout
        unseen = {name for name in layout.sensors if not self._swings[name]}
        gains = {
            setting: len(unseen.intersection(map(layout.sensor, layout.due(setting.route, [setting.ending]))))
            for setting in Setting.every(layout)
            if setting not in self._skipped
        }
        self.step = max((each for each in gains if gains[each]), key=gains.__getitem__, default=None)
        self.finished = self.step is None
        if self.step:
            count = f"{len(layout.sensors) - len(unseen)}/{len(layout.sensors)}"
            seen = Text(uk=f"Датчиків побачено в роботі: {count}.", en=f"Sensors seen working: {count}.")
            self.said += [seen, instruction(layout, self.step)]

    def _adc(self, name: str) -> tuple[float, float]:
        """The reference, and one step."""
        channel = Channel.parse(self._station.sensors[name].at)
        adc = self._station.nodes[channel.node].adcs[self._station.adc_of(channel) or ""]
        return adc.vref, adc.vref / (4096 if adc.chip == "mcp3208" else 1024)

    def _propose(self, name: str) -> Proposal:
        gain, swings = abs(self._station.sensors[name].volts_per_amp), self._swings[name]
        zero_v = median(self._rest[name]) if self._rest[name] else -inf
        room_v = min(zero_v, self._adc(name)[0] - zero_v) - RAIL_MARGIN_V
        if room_v <= 0:
            return Proposal(name, None, None, None, None, ("no_output",))
        noise_a = self._noise_v[name] / gain
        if not swings:
            return Proposal(name, round(zero_v, 4), noise_a, None, None, ("never_working",))
        present_a = float(f"{THRESHOLD_SHARE * min(swings) / gain:.3g}")
        troubles = {
            "noise": noise_a >= THIN_NOISE * present_a,
            "rail": HEADROOM * max(swings) > room_v,
            "not_at_rest": name in self._flowing,
        }
        warnings = tuple(key for key, found in troubles.items() if found)
        if troubles["not_at_rest"]:
            return Proposal(name, None, noise_a, None, None, warnings)
        return Proposal(name, round(zero_v, 4), noise_a, min(swings) / gain, present_a, warnings)


def _busy(cause: str) -> InputError:
    return InputError(f"the station is not idle: {cause}; cancel every route and start again")
