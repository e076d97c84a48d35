"""What has been heard from one station. No I/O and no clock: `now` is the caller's monotonic time."""

from dataclasses import dataclass, field
from typing import Any

from bmrc_core import messages as m
from bmrc_core.deliveries import Deliveries, Delivery
from bmrc_core.description import Description
from bmrc_core.incidents import Changes, Incident
from bmrc_core.logic import DIAGNOSIS, JOURNAL, SERVICES, SILENCE_S
from bmrc_core.station.model import Station
from bmrc_dashboard.live_incidents import Incidents
from bmrc_dashboard.live_view import DataState, SourceState, SourceView, StationSummary, StationView

MAX_SOURCES, MAX_ATTEMPTS, MAX_MUXES, MAX_NAME = 100, 200, 256, 200
# A refused attempt may end as the buttons are let go, before anyone has looked up.
REFUSAL_S = 60.0
Level = m.Presence | m.ButtonState | m.InputState | m.BatteryState | m.Measured


@dataclass
class _Source:
    status: m.Status | None = None
    heartbeat: m.Heartbeat | None = None
    # Only a heartbeat is a sign of life: anything retained may be of any age.
    heard_at: float | None = None
    readings: m.Readings | None = None
    self_tests: dict[str, m.SelfTest] = field(default_factory=dict)
    tested_at: float | None = None

    def state(self, now: float) -> SourceState:
        if self.status and self.status.state != "running":
            return self.status.state
        if self.heard_at is None:
            return "unknown"
        return "live" if now - self.heard_at < SILENCE_S else "silent"

    def told(self, bridged: bool) -> SourceState:
        """By its status alone."""
        if self.status and self.status.state != "running":
            return self.status.state
        return "live" if self.status and bridged else "unknown"

    def beat(self, heartbeat: m.Heartbeat, now: float) -> None:
        if self.status and self.status.boot != heartbeat.boot:
            self.status = None
        self.heartbeat, self.heard_at = heartbeat, now


class LiveStation:
    """A `remote` one is heard over a bridge, which carries statuses but only the journal's heartbeat."""

    def __init__(self, station_id: str, name: str, station: Station | None, *, remote: bool = False) -> None:
        self.id, self.name, self.station = station_id, name, station
        self.fingerprint = station.fingerprint if station else None
        self._remote = remote
        self.incidents = Incidents(station_id)
        self._expected = (*(station.nodes if station else ()), DIAGNOSIS, JOURNAL)
        self._sources = {source: _Source() for source in self._expected}
        self._attempts: dict[str, m.Progress] = {}
        self._refusals: dict[str, tuple[m.Verdict, float]] = {}
        self._deliveries: tuple[Delivery, ...] = ()

    def reconnected(self, now: float) -> None:
        # An attempt may have ended unheard, and nothing would say so again.
        self._attempts.clear()
        self._refusals.clear()
        self.incidents.reconnected(now)

    def hear(self, message: m.Message, now: float) -> bool:
        """True if there is something new to show, beyond what `condition` and the incidents tell."""
        match message:
            case Incident():
                self.incidents.push(message)
            case Changes(source=source) if source == JOURNAL:
                self.incidents.take(message, now)
            case Description(station=self.id) if self._remote:
                self._described(message)
                return True
            case Deliveries():
                self._deliveries = message.alerts
                return True
            case m.Progress():
                self._progress(message)
                return True
            case m.Verdict(route=str(route)):
                return self._verdict(route, message, now)
            case m.Status() | m.Stamped():
                if message.source in self._sources or len(self._sources) < MAX_SOURCES:
                    return self._from_source(
                        self._sources.setdefault(message.source, _Source()), message, now
                    )
        return False

    def condition(self, now: float) -> object:
        """Changes whenever the passing of time changes what is shown."""
        return self.incidents.current(now), self._states(now), list(self._refused(now))

    def worth_asking(self, now: float) -> bool:
        """A district's silent stations must not use up the turns of those that can answer."""
        return not self._remote or self._sources[JOURNAL].state(now) == "live"

    def summary(self, now: float, connected: bool) -> StationSummary:
        return StationSummary(**self._outline(now, connected))

    def view(self, now: float, connected: bool) -> StationView:
        sources = {
            name: self._source_view(name, state if connected else "unknown", now)
            for name, state in self._states(now).items()
        }
        fresh = [
            each.readings
            for each in sources.values()
            if each.state == "live" and each.readings and each.heartbeat
            if each.readings.boot == each.heartbeat.boot
        ]
        battery = next((each for each in fresh if (each.battery_v, each.battery_low) != (None, None)), None)
        return StationView.model_construct(
            **self._outline(now, connected),
            station=self.station,
            sources=sources,
            sensors={name: level for each in fresh for name, level in each.sensors.items()},
            buttons={name: level.on for each in fresh for name, level in each.buttons.items()},
            inputs={name: level.on for each in fresh for name, level in each.inputs.items()},
            battery_v=battery.battery_v if battery else None,
            battery_low=battery.battery_low if battery else None,
            measurements={name: level for each in fresh for name, level in each.measurements.items()},
            attempts=tuple(self._attempts.values()) if sources[DIAGNOSIS].state == "live" else (),
            refusals=self._refused(now) if sources[DIAGNOSIS].state == "live" else {},
            deliveries=self._deliveries,
        )

    def _described(self, description: Description) -> None:
        self.name, self.fingerprint = description.name[:MAX_NAME], description.fingerprint
        self._expected = (*description.nodes[:MAX_SOURCES], DIAGNOSIS, JOURNAL)
        kept = (*self._expected, *(name for name in self._sources if name in SERVICES))
        self._sources = {name: self._sources.get(name) or _Source() for name in kept}

    def _states(self, now: float) -> dict[str, SourceState]:
        if not self._remote:
            return {name: source.state(now) for name, source in self._sources.items()}
        # The journal's heartbeat shows that the bridge is up, and so that the others' wills would arrive.
        journal = self._sources[JOURNAL].state(now)
        told = {name: source.told(journal == "live") for name, source in self._sources.items()}
        return told | {JOURNAL: journal}

    def _from_source(self, source: _Source, message: m.Status | m.Stamped, now: float) -> bool:
        match message:
            case m.Status():
                source.status = message
            case m.Heartbeat():
                before = source.heartbeat
                source.beat(message, now)
                if message.source == JOURNAL:
                    self.incidents.heartbeat(message.boot, message.counters.get("change"), now)
                if message.source == DIAGNOSIS:
                    self._attempts = {k: v for k, v in self._attempts.items() if v.boot == message.boot}
                return before is None or (before.boot, before.problems) != (message.boot, message.problems)
            case m.Readings(id=None):
                held = source.readings
                if held is None or held.boot != message.boot or held.seq <= message.seq:
                    source.readings = message
            case m.ScanResult() if message.self_tests:
                tests = source.self_tests | {test.mux: test for test in message.self_tests}
                source.self_tests, source.tested_at = dict(list(tests.items())[-MAX_MUXES:]), now
            case m.Presence() | m.ButtonState() | m.InputState() | m.BatteryState() | m.Measured():
                held = source.readings
                if held and held.boot == message.boot and held.seq < message.seq:
                    source.readings = held.model_copy(update={"seq": message.seq, **_moved(held, message)})
            case _:
                return False
        return True

    def _verdict(self, route: str, verdict: m.Verdict, now: float) -> bool:
        earlier = self._refusals.pop(route, None)
        if verdict.kind == "refused":
            self._refusals[route] = verdict, now
        if len(self._refusals) > MAX_ATTEMPTS:
            del self._refusals[next(iter(self._refusals))]
        return earlier is not None or route in self._refusals

    def _refused(self, now: float) -> dict[str, m.Verdict]:
        waiting = {each.attempt for each in self._attempts.values()}
        return {
            route: verdict
            for route, (verdict, heard_at) in self._refusals.items()
            if verdict.attempt in waiting or now - heard_at < REFUSAL_S
        }

    def _progress(self, progress: m.Progress) -> None:
        if progress.state in ("setting", "set"):
            self._refusals.pop(progress.route, None)
        # A route has one attempt at a time, so a new one also makes up for a lost end.
        if progress.state != "ended":
            self._attempts.pop(progress.route, None)
            self._attempts[progress.route] = progress
        elif (held := self._attempts.get(progress.route)) and held.attempt == progress.attempt:
            del self._attempts[progress.route]
        if len(self._attempts) > MAX_ATTEMPTS:
            del self._attempts[next(iter(self._attempts))]

    def _outline(self, now: float, connected: bool) -> dict[str, Any]:
        heard = [source.heard_at for source in self._sources.values() if source.heard_at is not None]
        alive = {name for name, state in self._states(now).items() if state == "live"}
        current = connected and JOURNAL in alive and self.incidents.current(now)
        nodes = () if self.fingerprint else (name for name in self._sources if name not in SERVICES)
        state: DataState
        if not connected:
            state = "broker_lost"
        elif not alive:
            state = "stale" if heard else "unknown"
        else:
            state = "live" if current and alive >= {*self._expected, *nodes} else "partial"
        return {
            "id": self.id,
            "name": self.name,
            "state": state,
            "age_s": now - max(heard) if heard else None,
            "incidents_current": current,
            "incidents": self.incidents.open,
        }

    def _source_view(self, name: str, state: SourceState, now: float) -> SourceView:
        source = self._sources[name]
        return SourceView(
            name=name,
            is_node=name not in SERVICES,
            state=state,
            age_s=None if source.heard_at is None else now - source.heard_at,
            status=source.status,
            heartbeat=source.heartbeat,
            readings=source.readings,
            self_tests=tuple(source.self_tests.values()),
            self_test_age_s=None if source.tested_at is None else now - source.tested_at,
        )


def _moved(held: m.Readings, event: Level) -> dict[str, Any]:
    """The fields that an event changes. A channel that the node's own view lacks is left out."""
    match event:
        case m.Presence() if sensor := held.sensors.get(event.sensor):
            news = {"present": event.present, "amps": event.amps, "fault": event.fault, "since": event.mono}
            return {"sensors": held.sensors | {event.sensor: sensor.model_copy(update=news)}}
        case m.ButtonState() if event.button in held.buttons:
            level = m.LevelReading(on=event.pressed, since=event.mono)
            return {"buttons": held.buttons | {event.button: level}}
        case m.InputState() if event.input in held.inputs:
            return {"inputs": held.inputs | {event.input: m.LevelReading(on=event.active, since=event.mono)}}
        case m.BatteryState():
            return {"battery_v": event.volts, "battery_low": event.low}
        case m.Measured() if event.measurement in held.measurements:
            reading = m.GaugeReading(**event.model_dump(include=set(m.GaugeReading.model_fields)))
            return {"measurements": held.measurements | {event.measurement: reading}}
    return {}
