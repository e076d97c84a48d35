"""Keeps the picture in step with the nodes, and reports the monitor's own faults."""

from collections.abc import Iterable, Mapping
from functools import partial

from bmrc_core.amounts import amount
from bmrc_core.logic import SILENCE_S
from bmrc_core.messages import (
    BatteryState,
    ButtonState,
    Event,
    GaugeReading,
    Heartbeat,
    InputState,
    Measured,
    Presence,
    Readings,
    ReadRequest,
    ScanResult,
    SensorFault,
    Stamped,
    Status,
)
from bmrc_core.station import Channel
from bmrc_diagnosis.gauges.limits import Limits
from bmrc_diagnosis.picture import Level
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.routes import Routes
from bmrc_diagnosis.strays import Strays
from bmrc_diagnosis.stream import Stream

# Services start in any order, so a node is not missed at once.
START_GRACE_S = 15.0
ASK_AGAIN_S = 0.5


class Nodes:
    def __init__(self, room: Room, routes: Routes, limits: Limits) -> None:
        self._room, self._routes, self._strays = room, routes, Strays(room)
        self._station, self._limits = room.layout.station, limits
        self._asked: dict[str, dict[str, float]] = {node: {} for node in room.streams}

    def connected(self) -> None:
        for stream in self._room.streams.values():
            stream.wants_snapshot = stream.excused = True
            self._expect(stream, SILENCE_S if stream.boot else START_GRACE_S)
            self._asked[stream.node].clear()
            self._ask(stream)

    def disconnected(self) -> None:
        for node in self._room.streams:
            self._room.post.agenda.cancel(("silence", node))
            self._room.post.agenda.cancel(("snapshot", node))
            self._lose(node)

    def status(self, status: Status) -> None:
        stream = self._room.streams[status.source]
        if not status.online and status.boot == stream.boot:
            self._lose(stream.node)
        elif status.online and stream.node not in self._room.online:
            self._ask(stream)

    def hear(self, message: Stamped) -> None:
        room, stream = self._room, self._room.streams[message.source]
        now = room.now
        if stream.node in room.online:
            stream.silent_at = now + SILENCE_S
        else:
            self._expect(stream, SILENCE_S)
        self._apply(stream, stream.hear(message, now))
        if not isinstance(message, Presence):
            self._hear_other(stream, message)
        if stream.wants_snapshot and not self._asked[stream.node]:
            self._ask(stream)

    def _hear_other(self, stream: Stream, message: Stamped) -> None:
        room = self._room
        if isinstance(message, Readings) and message.id in self._asked[stream.node]:
            self._snapshot(stream, message)
        elif isinstance(message, Readings) and stream.covers(message) and stream.node in room.online:
            self._routes.searches.hear(message)
            self._routes.attempts.working.hear(message)
            for watcher in room.watchers:
                watcher.hear(message)
        elif isinstance(message, ScanResult):
            # It need not wait for its turn: the fresh look that follows it is what puts things in order.
            self._routes.searches.hear(message)
        elif isinstance(message, Heartbeat) and message.boot == stream.boot and message.seq == stream.seq:
            self._problems(message)

    def _expect(self, stream: Stream, within: float) -> None:
        stream.silent_at = self._room.now + within
        self._check_silence(stream)

    def _check_silence(self, stream: Stream) -> None:
        """Each message only moves `silent_at`; the timer follows when it runs out."""
        room, node = self._room, stream.node
        if room.now < stream.silent_at:
            room.post.agenda.set(("silence", node), stream.silent_at, partial(self._check_silence, stream))
        else:
            self._lose(node)
            room.reporter.monitor_fault(f"node/{node}", "node_offline", node)

    def _lose(self, node: str) -> None:
        room, stream = self._room, self._room.streams[node]
        stream.wants_snapshot = stream.excused = True
        if node in room.online:
            room.online.remove(node)
            room.picture.forget(node)
            self._routes.review_all()
            for watcher in room.watchers:
                watcher.resync(node)

    def _ask(self, stream: Stream) -> None:
        room, asked = self._room, self._asked[stream.node]
        if stream.wants_snapshot:
            asked[name := room.post.new_id("s")] = room.now
            if len(asked) > 10:
                del asked[next(iter(asked))]
            room.post.send(ReadRequest(id=name, to=stream.node))
            room.post.agenda.set(
                ("snapshot", stream.node), room.now + ASK_AGAIN_S, partial(self._ask, stream)
            )

    def _snapshot(self, stream: Stream, snapshot: Readings) -> None:
        room, node = self._room, stream.node
        if snapshot.boot == stream.boot and snapshot.seq < stream.seq:
            return
        room.reporter.clear(f"monitor:node/{node}")
        if snapshot.fingerprint != self._station.fingerprint:
            self._lose(node)
            room.reporter.monitor_fault(f"file/{node}", "station_mismatch", node)
            return
        room.reporter.clear(f"monitor:file/{node}")
        asked = self._asked[node][snapshot.id or ""]
        self._asked[node].clear()
        unbroken = snapshot.boot == stream.boot and node in room.online
        held, lost = stream.resume(snapshot, asked, room.now)
        room.slack = max(each.slack for each in room.streams.values())
        if lost:
            room.post.agenda.set(("gap", node), room.now + SILENCE_S, partial(self._report_gap, stream))
        if lost or not unbroken:
            room.online.add(node)
            self._take_in(stream, snapshot)
        else:
            self._apply(stream, held)
        self._apply(stream, stream.overtaken())

    def _report_gap(self, stream: Stream) -> None:
        if stream.missing:
            self._room.reporter.monitor_fault(
                f"link/{stream.node}", "event_gap", stream.node, str(len(stream.missing))
            )
            self._room.reporter.clear(f"monitor:link/{stream.node}")
            stream.missing.clear()

    def _take_in(self, stream: Stream, snapshot: Readings) -> None:
        """Sets every level before anything is concluded from any."""
        picture, boot = self._room.picture, snapshot.boot

        def put(level: Level | None, on: bool | None, since: float) -> bool:
            mine = level is not None and level.node == stream.node
            return bool(mine and level and level.set(on, stream.local(since), (boot, round(since, 6)), True))

        sensors = [n for n, r in snapshot.sensors.items() if put(picture.sensors.get(n), r.present, r.since)]
        pressed = [
            n for n, r in snapshot.buttons.items() if put(picture.buttons.get(n), r.on, r.since) and r.on
        ]
        for name, level in snapshot.inputs.items():
            put(picture.inputs.get(name), level.on, level.since)
        if picture.battery_low.node == stream.node:
            if snapshot.battery_low != picture.battery_low.on:
                picture.battery_low.set(snapshot.battery_low, self._room.now, (boot, 0.0), False)
            self._battery(snapshot.battery_v)
        for name, reading in snapshot.sensors.items():
            if name in picture.sensors:
                self._sensor_health(name, reading.fault)
        self._routes.resume(stream.node, self._room.now - stream.whole_at)
        for name in pressed:
            self._routes.button(name)
        self._strays.missed_something()
        for name in sensors:
            self._strays.sensor(name)
        for watcher in self._room.watchers:
            watcher.resync(stream.node)
        self._measured(stream, snapshot.measurements)

    def _apply(self, stream: Stream, events: Iterable[Event]) -> None:
        picture = self._room.picture
        if stream.node not in self._room.online:
            return
        for event in events:
            # Most events are these, and `match` is slow.
            if isinstance(event, Presence):
                self._presence(stream, event)
                continue
            match event:
                case ButtonState() if self._set(
                    stream, picture.buttons.get(event.button), event.pressed, event
                ):
                    self._routes.button(event.button)
                case InputState() if self._set(stream, picture.inputs.get(event.input), event.active, event):
                    self._routes.attempts.input(event.input)
                    for watcher in self._room.watchers:
                        watcher.input(event.input)
                case BatteryState():
                    changed = self._set(stream, picture.battery_low, event.low, event)
                    if changed is not None:
                        self._battery(event.volts)
                    if changed:
                        self._routes.review_all()
                case Measured():
                    self._measured(stream, {event.measurement: event})

    def _presence(self, stream: Stream, event: Presence) -> None:
        name, fault = event.sensor, event.fault
        level = self._room.picture.sensors.get(name)
        changed = self._set(stream, level, event.present, event)
        if level is None or changed is None:
            return
        level.amps = abs(event.amps or 0)
        if fault or level.fault or level.deaf or level.unseen or self._room.reporter.standing:
            self._sensor_health(name, fault)
        if changed:
            self._routes.sensor(name)
            self._strays.sensor(name)

    def _measured(self, stream: Stream, readings: Mapping[str, GaugeReading | Measured]) -> None:
        gauges = self._room.picture.gauges
        names = [name for name in readings if name in gauges and gauges[name].node == stream.node]
        for name in names:
            gauge, reading = gauges[name], readings[name]
            gauge.value, gauge.band, gauge.fault = reading.value, reading.band, reading.fault
            gauge.at = stream.local(reading.mono)
        for name in names:
            for tell in self._room.on_gauge:
                tell(name)

    @staticmethod
    def _set(stream: Stream, level: Level | None, on: bool | None, event: Event) -> bool | None:
        """Whether it changed; None if it is not this node's to set."""
        if level is None or level.node != stream.node:
            return None
        mono = event.mono
        return level.set(on, stream.local(mono), (event.boot, mono), False)

    def _sensor_health(self, name: str, fault: SensorFault | None) -> None:
        level, reporter = self._room.picture.sensors[name], self._room.reporter
        before, level.fault = level.fault, fault
        level.deaf &= not level.on
        if "adc" in (before, fault) or level.unseen:
            self._adc_health(self._station.sensors[name].at, fault == "adc")
        if fault and fault != "adc":
            string = self._station.sensors[name].string
            if before and before != fault:
                reporter.clear(f"monitor:sensor/{name}")
            reporter.monitor_fault(f"sensor/{name}", f"sensor_{fault}", name, string=string)
        elif not fault and not level.deaf and reporter.standing:
            reporter.clear(f"monitor:sensor/{name}")

    def _adc_health(self, at: str, failed: bool) -> None:
        channel = Channel.parse(at)
        adc = self._station.adc_of(channel)
        if failed:
            self._room.reporter.monitor_fault(f"{channel.node}/adc/{adc}", "adc", f"{channel.node}/{adc}")
        else:
            self._room.reporter.clear(f"monitor:{channel.node}/adc/{adc}")

    def _battery(self, volts: float | None) -> None:
        room, battery = self._room, self._station.battery
        if battery and (volts is None or room.picture.battery_v is None):
            self._adc_health(battery.at, volts is None)
        room.picture.battery_v = volts
        if room.picture.battery_low.on:
            self._limits.battery_is_low()
            room.reporter.stand(
                "battery",
                "low_battery",
                "battery_low",
                {"subject": amount(volts or 0, places=1)},
                battery_v=volts,
            )
        elif room.picture.battery_low.on is False:
            room.reporter.clear("battery")

    def _problems(self, beat: Heartbeat) -> None:
        """ADCs are left out: their sensors' events tell of them sooner."""
        reporter, prefix = self._room.reporter, f"monitor:{beat.source}/"
        for key, text in beat.problems.items():
            if not key.startswith("adc/"):
                reporter.monitor_fault(f"{beat.source}/{key}", "node_problem", beat.source, text)
        for cause in [cause for cause in reporter.standing if cause.startswith(prefix)]:
            key = cause.removeprefix(prefix)
            if key not in beat.problems and not key.startswith("adc/"):
                reporter.clear(cause)
