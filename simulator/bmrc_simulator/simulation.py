"""One simulated station as its users meet it: the operator's actions, faults, and what can be measured."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from bmrc_core.points.plan import PointPlan, Position
from bmrc_core.station import Station
from bmrc_core.strings import ARTIFICIAL, CANCEL, RELEASE
from bmrc_simulator.agenda import Agenda
from bmrc_simulator.analogue import Analogue, Truth
from bmrc_simulator.clocks import Clock
from bmrc_simulator.faults import (
    AdcGone,
    ComparatorStuck,
    Fault,
    LineStuck,
    MonitorFault,
    OptocouplerStuck,
    PointFault,
    PoorShunt,
    RelayFault,
    SensorFault,
    StationFault,
    Swapped,
    TrackFault,
    Unwired,
)
from bmrc_simulator.interlocking import Interlocking
from bmrc_simulator.point_machine import PointMachine
from bmrc_simulator.relay_panel import RelayPanel
from bmrc_simulator.relay_room import RelayRoom
from bmrc_simulator.routes import Attempt
from bmrc_simulator.timing import BETWEEN_PRESSES_S, BOUNCE_S, HOLD_S, Timing
from bmrc_simulator.tracks import Tracks

BATTERY_LOOK_S = 1.0


class Simulation:
    """Thread-safe. An action starts at the clock's present and returns at once; the relays follow in time.

    `noise` is every sensor's standard deviation as a share of its `present_a`.
    """

    def __init__(
        self, station: Station, clock: Clock, seed: int = 0, *, noise: float = 0.03, spread: float = 0.25
    ) -> None:
        self.station, self.clock, self.seed, self.noise = station, clock, seed, noise
        self.lock = threading.RLock()
        self.agenda = Agenda(clock.now())
        # Told each channel whose level has changed.
        self.on_change: Callable[[str], None] = lambda channel: None
        self._timing = Timing(station, seed, spread)
        self.interlocking = Interlocking(station, self.agenda, self._timing, lambda at: self.on_change(at))
        self.room = RelayRoom(station, self.agenda, lambda at: self.on_change(at))
        self.machines = {
            name: PointMachine(
                PointPlan(station, name), self.room, self.agenda, partial(self._detected, name)
            )
            for name in station.points
        }
        self.panel = RelayPanel(station, self.room, self.agenda)
        self.analogue = Analogue(station, seed, self._contact_active)
        self.tracks = Tracks(station, self.agenda, self.analogue, self._occupy, self._contact_active)
        self.faults: list[Fault] = []
        # Each with the time of its injection. Replaced, never changed, so that boards need no lock for it.
        self.monitor_faults: dict[MonitorFault, float] = {}
        # What the boards saw the monitor do.
        self.violations: list[str] = []
        self.taps_read: set[str] = set()

    @contextmanager
    def _now(self) -> Iterator[Interlocking]:
        with self.lock:
            self.agenda.advance(self.clock.now())
            yield self.interlocking
            self.agenda.advance(self.agenda.now)

    def press(self, button: str, seconds: float = HOLD_S, after: float = 0) -> None:
        """Presses a button with bounce and lets it go. With `math.inf` it is held until `release`."""
        if button not in self.station.buttons:
            raise KeyError(button)
        with self._now() as interlocking:
            edges = [0.0, *(at for at in BOUNCE_S if seconds > BOUNCE_S[-1]), seconds]
            for index, at in enumerate(edges):
                self.agenda.after(after + at, partial(interlocking.set_button, button, index % 2 == 0))

    def release(self, button: str) -> None:
        with self._now() as interlocking:
            interlocking.set_button(button, False)

    def set_route(self, route: str, hold_s: float | None = None, *, remote: bool = False) -> float:
        """Works the route's buttons in order, and returns the seconds until the last is let go.

        With `remote`, a dispatcher's order picks up the button relays and no button moves.
        """
        with self._now() as interlocking:
            if route in self.station.relay_routes:
                return self.panel.set_route(route, hold_s)
            start = end = 0.0
            for button in self.station.routes[route].buttons:
                end = start + self._timing.vary(HOLD_S if hold_s is None else hold_s)
                if remote:
                    self.agenda.after(start, partial(interlocking.set_button, button, True, remote))
                    self.agenda.after(end, partial(interlocking.set_button, button, False, remote))
                else:
                    self.press(button, end - start, after=start)
                start = (start if remote else end) + self._timing.vary(BETWEEN_PRESSES_S)
            interlocking.meant.append(route)
            self.agenda.after(end, partial(interlocking.meant.remove, route))
            return end

    def cancel(self, route: str | None = None) -> None:
        """Cancels one route, or every route and every button pressed so far."""
        with self._now() as interlocking:
            if route is None or route in self.station.relay_routes:
                self.panel.cancel(route)
                if route:
                    return
            buttons = self.station.routes[route].buttons if route else self.station.buttons
            interlocking.forget_buttons(buttons)
            for attempt in self._attempts(route):
                if attempt.state == "set":
                    interlocking.unlock(attempt, "cancel")
                else:
                    interlocking.end(attempt)

    def pass_train(self, route: str, seconds: float = 1.0) -> None:
        """A train enters a set route, occupies its sections for `seconds`, and leaves."""
        with self._now() as interlocking:
            if route in self.station.relay_routes:
                self.panel.pass_train(route, seconds)
            for attempt in self._attempts(route, "set"):
                interlocking.close_signal(attempt)
                for section in attempt.plan.inputs_meaning("occupied"):
                    interlocking.set_input(section, True)
                    self.agenda.after(seconds, partial(interlocking.set_input, section, False))
                self.agenda.after(seconds, partial(self._passed, attempt))

    def _passed(self, attempt: Attempt) -> None:
        if attempt.state == "set":
            self.interlocking.unlock(attempt, "passed")

    def release_artificially(self, route: str) -> None:
        with self._now() as interlocking:
            for attempt in self._attempts(route, "set"):
                interlocking.unlock(attempt, "artificial_release")

    def unlock(self, route: str, string: str) -> None:
        """Does to a set route what makes this unlocking string due."""
        ways: dict[str, Callable[[str], None]] = {
            RELEASE: self.pass_train,
            CANCEL: self.cancel,
            ARTIFICIAL: self.release_artificially,
        }
        ways[string](route)

    def set_input(self, name: str, active: bool = True) -> None:
        """Occupies a section, takes a point's detection away, and so on.

        A small station's outside relay leaves its rest: a track relay drops, and a button goes down.
        """
        with self._now() as interlocking:
            if name in self.station.relays:
                self.panel.work(name, active)
            else:
                interlocking.set_input(name, active)

    def set_measurement(self, name: str, truth: Truth | None, noise: float | None = None) -> None:
        """A slow channel's true value in its own unit, or a function of the clock. None is healthy again.

        On the battery's channel this sets what the monitor reads; the relays' feed stays as it is.
        """
        with self._now():
            self.analogue.set(name, truth, noise)
            if name == self.station.battery_gauge:
                self._battery_moves(name, truth)

    def _battery_moves(self, name: str, truth: Truth | None) -> None:
        """The battery is swept, and virtual time sweeps only the channels that have changed."""
        self.on_change(self.station.gauges[name].at)
        if callable(truth) and self.analogue.truth(name) is truth:
            self.agenda.after(BATTERY_LOOK_S, partial(self._battery_moves, name, truth))

    def run_train(
        self,
        way: Sequence[str],
        speed_ms: float = 15,
        length_m: float = 300,
        stop_at_m: float = math.inf,
        stop_s: float = 0,
    ) -> float:
        """Over these track circuits, stopping with its head `stop_at_m` into them. Returns its seconds."""
        with self._now():
            return self.tracks.run_train(way, speed_ms, length_m, stop_at_m, stop_s)

    def set_ballast(self, track: str, ohm_km: Truth) -> None:
        """A track circuit's ballast resistance, or a function of the clock."""
        with self._now():
            self.tracks.set_ballast(track, ohm_km)

    def set_generator(self, track: str, volts: float) -> None:
        with self._now():
            self.tracks.set_generator(track, volts)

    def _occupy(self, contact: str, occupied: bool) -> None:
        if contact in self.station.relays:
            self.room.feed(contact, not occupied)
        else:
            self.interlocking.set_input(contact, occupied)

    def _contact_active(self, name: str) -> bool:
        return self.interlocking.input_active(name) if name in self.station.inputs else self.room.up(name)

    def throw(self, point: str, to: Position) -> None:
        """Turns a point's own handle."""
        with self._now():
            self.machines[point].throw(to)

    def _detected(self, point: str, detected: bool) -> None:
        if refusal := self.station.points[point].input:
            self.interlocking.set_input(refusal, not detected)

    def up(self, relay: str) -> bool:
        """Where a small station's relay really stands."""
        with self._now():
            return self.room.up(relay)

    def _attempts(self, route: str | None, state: str | None = None) -> list[Attempt]:
        return [
            a for a in self.interlocking.attempts if route in (None, a.plan.id) and state in (None, a.state)
        ]

    def state(self, route: str) -> str:
        """`idle`, `setting`, `set` or `ending`."""
        with self._now():
            if route in self.station.relay_routes:
                return self.panel.state(route)
            return next((attempt.state for attempt in self._attempts(route)), "idle")

    def amps(self, circuit: str) -> float:
        with self._now() as interlocking:
            return interlocking.circuits.amps(circuit)

    def sensor_amps(self, sensor: str) -> float:
        with self._now() as interlocking:
            return interlocking.circuits.sensor_amps(sensor)

    def tap_volts(self, tap: str) -> float | None:
        """Volts above the minus pole; None where the tap floats."""
        with self._now() as interlocking:
            return interlocking.circuits.tap_volts(tap)

    def inject(self, *faults: Fault) -> None:
        with self._now() as interlocking:
            for fault in faults:
                if isinstance(fault, StationFault):
                    interlocking.circuits.inject(fault)
                elif not self._has_place_for(fault):
                    raise ValueError(f"{fault} names nothing in this station")
                elif isinstance(fault, MonitorFault):
                    self.monitor_faults = {**self.monitor_faults, fault: self.agenda.now}
                self.faults.append(fault)
                self._relay_faults_changed()

    def repair(self, *faults: Fault) -> None:
        """Repairs the given faults, or all."""
        with self._now() as interlocking:
            for fault in faults or tuple(self.faults):
                self.faults.remove(fault)
                if isinstance(fault, StationFault):
                    interlocking.circuits.repair(fault)
            self.monitor_faults = {f: since for f, since in self.monitor_faults.items() if f in self.faults}
            self._relay_faults_changed()

    def _relay_faults_changed(self) -> None:
        self.room.set_faults(fault for fault in self.faults if isinstance(fault, RelayFault))
        self.tracks.set_faults(fault for fault in self.faults if isinstance(fault, TrackFault | PoorShunt))
        for machine in self.machines.values():
            machine.set_faults(fault for fault in self.faults if isinstance(fault, PointFault))

    def _has_place_for(self, fault: MonitorFault | RelayFault | PointFault | TrackFault | PoorShunt) -> bool:
        if isinstance(fault, TrackFault | PoorShunt):
            return fault.track in self.station.tracks
        if isinstance(fault, PointFault):
            return fault.point in self.machines and self.machines[fault.point].has_place_for(fault)
        if isinstance(fault, RelayFault):
            return self.room.has_place_for(fault)
        if isinstance(fault, OptocouplerStuck):
            return fault.relay in self.station.contacts and fault.relay not in self.station.inputs
        if isinstance(fault, SensorFault):
            return fault.sensor in self.station.sensors
        if isinstance(fault, Swapped | Unwired):
            taps = set(self.interlocking.circuits.wiring.through_tap)
            buttons = {spec.at for spec in self.station.buttons.values()}
            if isinstance(fault, Unwired):
                return fault.channel in taps or fault.channel in buttons
            sensors = {spec.at for spec in self.station.sensors.values()}
            return any(fault.one in kind and fault.other in kind for kind in (taps, buttons, sensors))
        node = self.station.nodes.get(fault.node)
        match fault:
            case AdcGone() if node:
                return fault.adc in node.adcs
            case ComparatorStuck() if node:
                return fault.mux in node.muxes
            case LineStuck() if node:
                return any(fault.pin in (*mux.address_pins, mux.pole_pin) for mux in node.muxes.values())
        return False
