"""The demo's controls for a BMRC station."""

import time

from bmrc_cli.demo.controls import RELAYS_S, Controls
from bmrc_cli.demo.script import EXAMPLE_FAULT, EXAMPLE_ROUTE
from bmrc_cli.demo.stage import Stage
from bmrc_core.strings import PU_MU
from bmrc_dashboard.simulator import Fault
from bmrc_simulator import faults
from bmrc_simulator.faults import Fault as SimulatedFault

EXAMPLE = Fault("open", EXAMPLE_FAULT.part, PU_MU)
# More than any circuit's own resistance, so that no relay picks up through it.
POOR_CONTACT_OHMS = 2_000.0
LOW_BATTERY_V = 20.5
# Above the allowed residual, yet low enough for the track relay to drop.
RUSTY_RAILS_V = 0.26
TRACK_SPOTS: dict[str, faults.Spot] = {
    "track_rails": "rail_line",
    "track_generator": "generator",
    "track_feed_end": "feed_end",
    "track_receiver": "receiver",
}
# The node of the throat that the worked example does not use.
TRAFFIC_NODE = "even"


class BlockControls(Controls):
    def __init__(self, stage: Stage) -> None:
        station = stage.simulation.station
        sensor = station.circuits[station.stages(EXAMPLE_ROUTE)[EXAMPLE.string][0]].sensor
        node = station.sensors[sensor].at.partition("/")[0]
        other_faults = (
            Fault("low_battery"),
            Fault("sensor_deaf", sensor),
            Fault("sensor_at_rail", sensor),
            Fault("comparator_stuck", node),
            Fault("adc_gone", TRAFFIC_NODE),
            Fault("broker"),
        )
        super().__init__(stage, (EXAMPLE_ROUTE, EXAMPLE), other_faults)
        self._other_throat = [
            name
            for name, route in station.routes.items()
            if station.sensors[station.circuits[route.circuits[-1]].sensor].at.startswith(f"{TRAFFIC_NODE}/")
        ]

    def routes(self) -> dict[str, str]:
        with self._simulation.lock:
            return {attempt.plan.id: attempt.state for attempt in self._simulation.interlocking.attempts}

    def set_route(self, route: str) -> None:
        """An attempt that is stuck, and any stray buttons, are cancelled first, as an operator would."""
        with self._turn():
            stuck = [name for name, state in self.routes().items() if name == route and state == "setting"]
            if stuck or self.entered():
                with self._simulation.lock:
                    self._simulation.interlocking.forget_buttons(self.entered())
                if stuck:
                    self._simulation.cancel(route)
                time.sleep(RELAYS_S)
            self._await(lambda: self._simulation.state(route) != "ending")
            if self._simulation.state(route) == "idle":
                time.sleep(self._simulation.set_route(route))

    def _traffic_routes(self) -> list[str]:
        broken = {fault.place for fault in self._faults}
        return [route for route in self._other_throat if broken.isdisjoint(self._parts_of(route))]

    def _parts_of(self, route: str) -> set[str]:
        stages = self.station.stages(route).values()
        return {part for stage in stages for name in stage for part in self.station.circuits[name].parts}

    def _simulated(self, fault: Fault) -> SimulatedFault:
        match fault.kind:
            case "open":
                return faults.Open(fault.place, string=fault.string or None)
            case "poor_contact":
                return faults.Resistive(fault.place, POOR_CONTACT_OHMS, string=fault.string or None)
            case "track_shunt":
                return faults.PoorShunt(fault.place, RUSTY_RAILS_V)
            case kind if kind in TRACK_SPOTS:
                return faults.TrackFault(fault.place, TRACK_SPOTS[kind])
            case "sensor_deaf":
                return faults.SensorDeaf(fault.place)
            case "sensor_at_rail":
                return faults.SensorAtRail(fault.place)
            case "adc_gone":
                return faults.AdcGone(fault.place, next(iter(self.station.nodes[fault.place].adcs)))
            case "comparator_stuck":
                muxes = self.station.nodes[fault.place].muxes
                mux = next(name for name, spec in muxes.items() if spec.for_taps)
                return faults.ComparatorStuck(fault.place, mux, 1)
        return faults.BatteryVolts(LOW_BATTERY_V)
