"""What a scenario can do to a station: the operator's work, the mechanic's, and drawing lots."""

import random
from collections.abc import Callable, Iterable
from typing import TypeVar

from bmrc_cli.campaign.judge import Groups
from bmrc_cli.campaign.paper import PaperRule
from bmrc_cli.virtual import VirtualStation
from bmrc_core.station import Channel
from bmrc_core.strings import KN, RELEASE
from bmrc_simulator.faults import Fault, PartFault, SensorDeaf, StationFault
from bmrc_simulator.routes import UNLOCKING

T = TypeVar("T")

STEP_S = 0.1
# Long enough for a button's own circuit to be scanned.
FIRM_HOLD_S = 0.45
# For the verdicts on the other parts of a string.
LINGER_S = 0.4
# For a mended monitor to be trusted again, and a lost message to be missed.
RECOVERY_S = 6.0


class Unsuited(Exception):
    """This station has no place for the scenario. Raised before anything is done to it."""


class Trial:
    """One attempt after another on one station; `begin` and `tidy` enclose each."""

    def __init__(self, room: VirtualStation, chance: random.Random) -> None:
        self.room, self.station, self.simulation = room, room.station, room.simulation
        self.chance = chance
        self.paper = PaperRule(room)
        self.begin()

    def begin(self) -> None:
        self.route = self.pick(self.station.routes)
        self.faults: list[Fault] = []
        self.story: list[str] = []
        self.needs_recovery = False
        self._hold_s = self.chance.uniform(0.15, 0.35)
        self._began = self._busy_until = self.room.clock.time
        self.paper.reset()

    def note(self, text: str) -> None:
        self.story.append(f"{self.room.clock.time - self._began:.3f} s: {text}")

    def pick(self, options: Iterable[T]) -> T:
        if not (listed := list(options)):
            raise Unsuited
        return self.chance.choice(listed)

    def circuits(self, strings: Iterable[str]) -> list[str]:
        stages = self.station.stages(self.route)
        return [circuit for string in strings for circuit in stages.get(string, ())]

    def deadline_s(self, string: str) -> float:
        return self.station.rule(string).deadline_ms / 1000

    def inputs(self, meaning: str) -> list[str]:
        names = self.station.routes[self.route].inputs
        return [name for name in names if self.station.inputs[name].means == meaning]

    def unlocking_strings(self) -> list[str]:
        return [string for means, string in UNLOCKING.items() if self.inputs(means)]

    def true_breaks(self, circuits: Iterable[str]) -> dict[str, Groups]:
        """The faulty groups of each circuit. Without a pole pin only the first can be seen."""
        breaks = {}
        for name in circuits:
            circuit = self.station.circuits[name]
            parts = {f.part for f in self.faults if isinstance(f, PartFault) and f.circuit in (None, name)}
            muxes = [self.station.mux_at(Channel.parse(tap)) for tap in circuit.taps]
            both_poles = all(mux and mux.pole_pin is not None for mux in muxes)
            if groups := tuple(group for group in circuit.groups if not parts.isdisjoint(group)):
                breaks[name] = groups if both_poles else groups[:1]
        return breaks

    def inject(self, *faults: Fault) -> None:
        self.note(f"inject {', '.join(map(repr, faults))}")
        self.faults += faults
        self.needs_recovery |= not all(isinstance(fault, StationFault) for fault in faults)
        self.room.inject(*faults)

    def wait(self, seconds: float, until: Callable[[], object]) -> None:
        end = self.room.clock.time + seconds
        while not until() and self.room.clock.time < end:
            self.room.run(STEP_S)

    def later(self, seconds: float, action: Callable[[], object]) -> None:
        self._busy_until = self.room.clock.time + seconds
        self.room.after(seconds, action)

    def press(self, button: str, seconds: float) -> None:
        self.note(f"press {button} for {seconds:.3f} s")
        self.simulation.press(button, seconds)
        self.room.run(seconds + 0.05)

    def enter(self, route: str | None = None) -> float:
        """Starts on the buttons and returns the seconds that they take."""
        route = route or self.route
        at_button = self.true_breaks(self.circuits([KN]))
        hold_s = max(FIRM_HOLD_S, 3 * self.deadline_s(KN)) if at_button else self._hold_s
        self.note(f"enter {route}, holding each button about {hold_s:.3f} s")
        self.paper.follow_route(route)
        return self.room.set_route(route, hold_s)

    def settle(self, *, patient: bool = False) -> None:
        """Waits until no route is being set or, unless `patient`, until a circuit has its verdict."""
        stages, verdicts = self.station.stages(self.route), self.room.verdicts
        longest = sum(self.deadline_s(string) for string in self.station.cascade if string in stages)

        def setting() -> bool:
            return any(attempt.state == "setting" for attempt in self.simulation.interlocking.attempts)

        self.wait(longest + 3, lambda: not setting() or (not patient and any(v.circuit for v in verdicts)))
        if self.faults:
            self.room.run(LINGER_S)

    def work(self, *, patient: bool = False) -> None:
        self.room.run(self.enter())
        self.settle(patient=patient)

    def unlock(self, string: str) -> None:
        self.note(f"unlock by {string}")
        circuits = tuple(self.circuits([string]))
        self.simulation.unlock(self.route, string)
        if string == RELEASE:
            self.room.run(1)
        if circuits:
            self.paper.follow_circuits(circuits)
        self.wait(self.deadline_s(string) + 3, lambda: self._idle() or self.room.verdicts)

    def cancel(self) -> None:
        self.note("cancel")
        self.room.cancel()
        longest = max(map(self.deadline_s, UNLOCKING.values()))
        self.room.run(STEP_S)
        self.wait(longest + 3, self._idle)

    def tidy(self) -> None:
        """Leaves the station idle and sound. What is said meanwhile still counts against this attempt."""
        self.room.run(max(0.0, self._busy_until - self.room.clock.time) + 0.001)
        self.note("cancel and repair")
        self.room.cancel()
        self.room.run(2 * STEP_S)
        self.room.tamper = None
        self.room.repair()
        for name, process in self.room.processes.items():
            if not process.logic:
                self.room.start(name)
        for name in sorted(self.simulation.interlocking.active_inputs):
            if self.station.inputs[name].means not in UNLOCKING:
                self.simulation.set_input(name, False)
        self.wait(max(map(self.deadline_s, UNLOCKING.values())) + 3, self._idle)
        self.wait(max(map(self.deadline_s, self.station.cascade)), lambda: not self.paper.waiting)
        self.room.run(RECOVERY_S if self.needs_recovery else STEP_S)
        if any(isinstance(fault, SensorDeaf) for fault in self.faults):
            # A mechanic proves a new sensor by working a route through it.
            self.work(patient=True)
            self.cancel()

    def _idle(self) -> bool:
        return not self.simulation.interlocking.attempts
