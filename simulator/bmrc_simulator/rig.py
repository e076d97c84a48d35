"""Services in virtual time around a simulated station, with a broker's job done between them."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from bmrc_core import messages as m
from bmrc_core.clock import Now
from bmrc_core.logic import DIAGNOSIS, Logic
from bmrc_core.station import Channel, Station
from bmrc_drivers.ports import Board
from bmrc_simulator.agenda import Agenda
from bmrc_simulator.attention import Attention
from bmrc_simulator.board import SimulatedBoard
from bmrc_simulator.clocks import VirtualClock
from bmrc_simulator.faults import Fault
from bmrc_simulator.simulation import Simulation

START_MONO, START_WALL = 1_000.0, 1_800_000_000.0
# What a call to a service costs, so that one which always wants to wake cannot stop the clock.
CALL_S = 1e-5

# Given a message and its receiver, the extra delay of each copy: () drops it, (0, 0.2) repeats it.
Tamper = Callable[[m.Message, str], Sequence[float]]


class NodeLogic(Logic, Protocol):
    def attend(self, channels: Collection[str] | None) -> None: ...


@dataclass
class Process:
    """A service on a machine of its own. Its clock runs ahead of the rig's while it is busy."""

    clock: VirtualClock
    offset: float
    wall_offset: float = START_WALL - START_MONO
    boots: int = 0
    boot: str = ""
    logic: Logic | None = None
    board: SimulatedBoard | None = None
    attention: Attention | None = None
    wake: float = math.inf

    def now(self) -> Now:
        return Now(self.clock.time + self.offset, self.clock.time + self.wall_offset)


class Rig:
    """Actions start at the rig's present; nothing happens until `run`. More of them are on `simulation`."""

    def __init__(
        self,
        station: Station,
        make_node: Callable[[str, Board, str], NodeLogic],
        make_diagnosis: Callable[[str], Logic],
        seed: int = 0,
        *,
        full_sampling: bool = False,
        keep_messages: bool = False,
        latency_s: float = 0.001,
        clock_offsets: dict[str, float] | None = None,
        noise: float = 0.03,
        spread: float = 0.25,
    ) -> None:
        self.station, self.clock = station, VirtualClock(START_MONO)
        self.simulation = Simulation(station, self.clock, seed, noise=noise, spread=spread)
        self.simulation.on_change = self._channel_changed
        self.verdicts: list[m.Verdict] = []
        self.messages: list[m.Message] = []
        self.tamper: Tamper | None = None
        # Told each message as it reaches diagnosis.
        self.overhear: Callable[[m.Message], None] = lambda message: None
        self._make_node, self._make_diagnosis = make_node, make_diagnosis
        self._full_sampling, self._keep_messages, self._latency_s = full_sampling, keep_messages, latency_s
        self._mail = Agenda(START_MONO)
        self._last_arrival: dict[tuple[str, str], float] = {}
        self._statuses: dict[str, m.Status] = {}
        self._orders = 0
        offsets = clock_offsets or {}
        self.processes = {
            name: Process(VirtualClock(START_MONO), offsets.get(name, 0.0))
            for name in (DIAGNOSIS, *station.nodes)
        }
        for name, process in self.processes.items():
            process.wall_offset += process.offset
            self.start(name)

    def run(self, seconds: float, until: Callable[[], object] | None = None) -> None:
        """Lets `seconds` pass, or fewer if `until` comes true."""
        end, relays = self.clock.time + seconds, self.simulation.agenda
        while not (until and until()):
            name, process = min(self.processes.items(), key=lambda item: item[1].wake)
            relays_at, mail_at = relays.next_at(), self._mail.next_at()
            due = min(relays_at, mail_at, process.wake)
            self.clock.time = max(self.clock.time, min(due, end))
            if due > end:
                return
            if due == relays_at:
                relays.advance(due)
            elif due == mail_at:
                self._mail.advance(due)
            else:
                self._call(name, lambda logic, now: logic.tick(now))

    def after(self, seconds: float, action: Callable[[], object]) -> None:
        self._mail.at(self.clock.time + seconds, action)

    def set_route(self, route: str, hold_s: float | None = None, *, remote: bool = False) -> float:
        """Returns the seconds that entering it takes. Diagnosis is told of a route that it cannot see."""
        spec = self.station.routes.get(route)
        if spec and (remote or not all(self.station.buttons[name].at for name in spec.buttons)):
            self._orders += 1
            self.send(m.RouteRequest(id=f"order-{self._orders}", to=DIAGNOSIS, by_hand=True, route=route))
        return self.simulation.set_route(route, hold_s, remote=remote)

    def cancel(self, route: str | None = None) -> None:
        self.simulation.cancel(route)

    def pass_train(self, route: str, seconds: float = 1.0) -> None:
        self.simulation.pass_train(route, seconds)

    def occupy(self, section: str, occupied: bool = True) -> None:
        self.simulation.set_input(section, occupied)

    def inject(self, *faults: Fault) -> None:
        self.simulation.inject(*faults)
        self._faults_changed()

    def repair(self, *faults: Fault) -> None:
        self.simulation.repair(*faults)
        self._faults_changed()

    def send(self, request: m.Request) -> None:
        """As a person or a dispatching system would."""
        self._publish("", request, self.clock.time)

    def step_wall(self, name: str, seconds: float) -> None:
        self.processes[name].wall_offset += seconds

    def start(self, name: str) -> None:
        process = self.processes[name]
        if process.logic:
            raise ValueError(f"{name} is already running")
        process.boots += 1
        process.boot = f"{name}-{process.boots}"
        process.clock.time = max(process.clock.time, self.clock.time)
        if name == DIAGNOSIS:
            process.logic = self._make_diagnosis(process.boot)
            for status in self._statuses.values():
                self._post(status.source, name, status, self.clock.time)
        else:
            process.board = SimulatedBoard(self.simulation, name, process.clock, process.offset)
            process.logic = node = self._make_node(name, process.board, process.boot)
            if not self._full_sampling:
                process.attention = Attention(self.station, name, node.attend, self.clock.time)
                process.attention.watch(self.simulation.monitor_faults, self.clock.time)
        self._publish(
            name, m.Status(source=name, online=True, state="running", boot=process.boot), self.clock.time
        )
        self._call(name, lambda logic, now: logic.connected(now))

    def stop(self, name: str, *, will: bool = True) -> None:
        """Kills a service. Without `will` the broker does not notice, as when a cable is cut."""
        process = self.processes[name]
        process.logic, process.attention, process.wake = None, None, math.inf
        if process.board:
            process.board.close()
        if will:
            self._publish(
                name, m.Status(source=name, online=False, state="lost", boot=process.boot), self.clock.time
            )

    def restart(self, name: str) -> None:
        self.stop(name)
        self.start(name)

    def _call(self, name: str, call: Callable[[Logic, Now], Sequence[m.Message]]) -> None:
        process = self.processes[name]
        if process.logic is None:
            return
        clock = process.clock
        clock.time = max(clock.time, self.clock.time) + CALL_S
        if process.attention:
            process.attention.direct(clock.time)
        process.wake = math.inf
        for message in call(process.logic, process.now()):
            self._publish(name, message, clock.time)
        # A channel that changed while the node was reading another has already asked for a wake.
        process.wake = max(clock.time, min(process.wake, process.logic.wake_at() - process.offset))

    def _publish(self, sender: str, message: m.Message, time: float) -> None:
        if self._keep_messages:
            self.messages.append(message)
        if isinstance(message, m.Verdict):
            self.verdicts.append(message)
        elif isinstance(message, m.Request):
            self._post(sender, message.to, message, time)
        elif sender != DIAGNOSIS:
            if isinstance(message, m.Status):
                self._statuses[sender] = message
            self._post(sender, DIAGNOSIS, message, time)

    def _post(self, sender: str, to: str, message: m.Message, time: float) -> None:
        process = self.processes.get(to)
        if process and process.logic:
            arrival = max(time + self._latency_s, self._last_arrival.get((sender, to), 0.0))
            self._last_arrival[sender, to] = arrival
            for delay in self.tamper(message, to) if self.tamper else (0.0,):
                self._mail.at(arrival + delay, partial(self._deliver, to, process.boot, message))

    def _deliver(self, to: str, boot: str, message: m.Message) -> None:
        if self.processes[to].boot == boot:
            if to == DIAGNOSIS:
                self.overhear(message)
            self._call(to, lambda logic, now: logic.handle(message, now))

    def _channel_changed(self, channel: str) -> None:
        process = self.processes[Channel.parse(channel).node]
        if process.attention:
            process.attention.changed(channel, self.simulation.agenda.now)
            self._rouse(process)

    def _faults_changed(self) -> None:
        for process in self.processes.values():
            if process.attention:
                process.attention.watch(self.simulation.monitor_faults, self.clock.time)
                self._rouse(process)

    def _rouse(self, process: Process) -> None:
        process.wake = min(process.wake, max(process.clock.time, self.clock.time))
