"""The demo page's hands on the simulator, and the traffic that runs while they are off it."""

import contextlib
import random
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

from bmrc_cli.demo.stage import Stage
from bmrc_dashboard.simulator import Fault
from bmrc_simulator.analogue import Truth
from bmrc_simulator.faults import Fault as SimulatedFault
from bmrc_simulator.timing import HOLD_S

ROUTE_S, PAUSE_S = 8.0, 1.5
# For the relays of a dropped attempt to fall, and for the monitor to see it.
RELAYS_S = 0.4
LINE_SPEED_MS, LINE_TRAIN_M = 44.0, 500.0


class Controls(ABC):
    """A `bmrc_dashboard.simulator.Simulator`, less what depends on the kind of interlocking."""

    train_s = 1.0

    def __init__(self, stage: Stage, example: tuple[str, Fault], other_faults: tuple[Fault, ...]) -> None:
        self._stage, self._simulation = stage, stage.simulation
        self.station, self.example, self.other_faults = stage.simulation.station, example, other_faults
        self.traffic = False
        self._faults: tuple[Fault, ...] = (example[1],)
        self._unmoved: dict[str, Truth | None] = {}
        self._line_clear_at = 0.0
        # Held by the visitor for one action, or by the traffic for one train.
        self._panel = threading.Lock()

    @abstractmethod
    def routes(self) -> dict[str, str]: ...

    @abstractmethod
    def set_route(self, route: str) -> None: ...

    @abstractmethod
    def _simulated(self, fault: Fault) -> SimulatedFault: ...

    @abstractmethod
    def _traffic_routes(self) -> list[str]:
        """Those that meet no injected fault."""

    def faults(self) -> tuple[Fault, ...]:
        return self._faults

    def entered(self) -> tuple[str, ...]:
        with self._simulation.lock:
            return tuple(self._simulation.interlocking.entered)

    def press(self, button: str) -> None:
        with self._turn():
            self._simulation.press(button)
            time.sleep(HOLD_S)

    def cancel(self, route: str | None) -> None:
        with self._turn():
            self._simulation.cancel(route)

    def pass_train(self, route: str) -> None:
        with self._turn():
            self._simulation.pass_train(route, self.train_s)

    def run_line_train(self) -> None:
        with self._turn():
            if time.monotonic() >= self._line_clear_at:
                seconds = self._simulation.run_train(list(self.station.tracks), LINE_SPEED_MS, LINE_TRAIN_M)
                self._line_clear_at = time.monotonic() + seconds

    def inject(self, fault: Fault) -> None:
        with self._turn():
            if fault in self._faults:
                return
            if fault.kind == "broker":
                self._stage.broker.stop()
            elif fault.kind == "measurement":
                self._unmoved.setdefault(fault.place, self._simulation.analogue.truth(fault.place))
                self._simulation.set_measurement(fault.place, float(fault.string))
                self._faults = tuple(other for other in self._faults if other[:2] != fault[:2])
            else:
                self._simulation.inject(self._simulated(fault))
            self._faults = (*self._faults, fault)

    def repair(self, fault: Fault) -> None:
        with self._turn():
            if fault not in self._faults:
                return
            if fault.kind == "broker":
                self._stage.broker.start()
            elif fault.kind == "measurement":
                self._simulation.set_measurement(fault.place, self._unmoved.pop(fault.place))
            else:
                self._simulation.repair(self._simulated(fault))
            self._faults = tuple(other for other in self._faults if other != fault)

    def run_traffic(self, on: bool) -> None:
        self.traffic = on

    def run_a_train(self, wait: Callable[[float, Callable[[], object]], bool]) -> None:
        """Over a healthy route, and only while the visitor has none. `wait` is `Stage.wait`."""
        with self._panel:
            healthy = self._traffic_routes()
            if not self.traffic or not healthy or self.routes() or self.entered():
                return
            route, simulation = random.choice(healthy), self._simulation
            simulation.set_route(route)
            if wait(ROUTE_S, lambda: simulation.state(route) == "set"):
                wait(PAUSE_S, lambda: not self.traffic)
                simulation.pass_train(route, self.train_s)
            else:
                simulation.cancel(route)
            wait(ROUTE_S, lambda: simulation.state(route) == "idle")
        wait(PAUSE_S, lambda: False)

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        """Ends the traffic, and waits for its train to leave."""
        self.traffic = False
        with self._panel:
            yield

    def _await(self, condition: Callable[[], bool]) -> None:
        give_up_at = time.monotonic() + ROUTE_S
        while not condition() and time.monotonic() < give_up_at:
            time.sleep(0.02)
