"""The demo's controls for a small station."""

import time

from bmrc_cli.demo.controls import RELAYS_S, Controls
from bmrc_cli.demo.script import DEPARTURE, LOST_PLUG
from bmrc_cli.demo.stage import Stage
from bmrc_core.relays.expression import contacts
from bmrc_core.relays.network import ContactId, StuckContact, StuckRelay
from bmrc_core.station.model import point_relay
from bmrc_dashboard.simulator import Fault
from bmrc_simulator import faults
from bmrc_simulator.faults import Fault as SimulatedFault

# Beyond the limit of the small station's points, and short of a stall.
SLOW_THROW_S = 5.0


class RelayControls(Controls):
    train_s = 3.0

    def __init__(self, stage: Stage) -> None:
        example = DEPARTURE, Fault("relay_down", LOST_PLUG.relay)
        super().__init__(stage, example, (Fault("supply"), Fault("broker")))

    def routes(self) -> dict[str, str]:
        states = {route: self._simulation.state(route) for route in self.station.relay_routes}
        return {route: state for route, state in states.items() if state != "idle"}

    def set_route(self, route: str) -> None:
        """An attempt that is stuck, or whose signal a fault has closed, is cancelled first."""
        with self._turn():
            if self._simulation.state(route) in ("setting", "ending"):
                self._simulation.cancel(route)
                self._await(lambda: self._simulation.state(route) == "idle")
                time.sleep(RELAYS_S)
            if self._simulation.state(route) == "idle":
                time.sleep(self._simulation.set_route(route))

    def _traffic_routes(self) -> list[str]:
        """They keep out of the worked example's throat."""
        if Fault("supply") in self._faults:
            return []
        panel = self._simulation.panel
        avoided = {*panel.way(DEPARTURE), *(fault.place for fault in self._faults)}
        avoided |= {
            point_relay(name, own) for name in avoided & self.station.points.keys() for own in ("ПК", "МК")
        }
        return [route for route in self.station.relay_routes if avoided.isdisjoint(panel.relays(route))]

    def _simulated(self, fault: Fault) -> SimulatedFault:
        match fault.kind:
            case "relay_down" | "relay_up" | "occupied":
                return StuckRelay(fault.place, up=fault.kind == "relay_up")
            case "contact_open" | "contact_closed":
                contact = list(contacts(self._simulation.room.network.circuits[fault.place]))[
                    int(fault.string) - 1
                ]
                return StuckContact(ContactId.of(fault.place, contact), closed=fault.kind == "contact_closed")
            case "optocoupler_low" | "optocoupler_high":
                return faults.OptocouplerStuck(fault.place, int(fault.kind == "optocoupler_high"))
            case "point_obstructed":
                return faults.Obstruction(fault.place)
            case "point_undetected":
                return faults.LostDetection(fault.place)
            case "point_slow":
                return faults.SlowThrow(fault.place, SLOW_THROW_S)
        return faults.SupplyBlown()
