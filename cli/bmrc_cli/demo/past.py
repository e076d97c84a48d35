"""The demo's simulated past, in which something has been wearing, and a present that goes on from it."""

from datetime import datetime
from pathlib import Path

from bmrc_cli.ageing.past import Drifting, fill_past, usual_values
from bmrc_core.points.plan import POSITIONS
from bmrc_core.series import BATTERY, key_of
from bmrc_core.station import Station
from bmrc_core.strings import KS
from bmrc_simulator.faults import Resistive, SlowThrow
from bmrc_simulator.simulation import Simulation
from bmrc_simulator.wiring import Wiring

DAYS, RAW_DAYS = 92, 3
# None is in the worked example's route.
CABLE, CORRODING, SLOWING = "cable-7", "СП 10СП", "4"


def make_past(simulation: Simulation, archive: Path, now: datetime) -> None:
    (_slow_a_point if simulation.station.relay_routes else _wear_cable_and_contact)(simulation, archive, now)


def _slow_a_point(simulation: Simulation, archive: Path, now: datetime) -> None:
    keys = [key_of("throw", SLOWING, to) for to in POSITIONS]
    last = fill_past(archive, simulation.station, now, [*map(Drifting, keys)], days=DAYS)
    simulation.inject(SlowThrow(SLOWING, last[keys[0]]))


def _wear_cable_and_contact(simulation: Simulation, archive: Path, now: datetime) -> None:
    station, cable = simulation.station, key_of("measurement", CABLE)
    circuits = _circuits_beside(station, CORRODING)
    corroded = [name for name in circuits if CORRODING in station.circuits[name].parts]
    drifting = [Drifting(cable, 60), *(Drifting(key_of("amps", name), 45) for name in corroded)]
    # Every circuit's past would hold the demo's start up by seconds.
    only = {
        BATTERY,
        *(key_of("measurement", name) for name in station.measurements),
        *(key_of("free", name) for name in station.tracks),
        *(key_of("amps", name) for name in circuits),
    }
    usual = {key_of("free", name): simulation.tracks.free_level(name, 0) for name in station.tracks}
    last = fill_past(archive, station, now, drifting, days=DAYS, usual=usual, only=only)
    # The daily record also reads the tracks' raw levels.
    gauges = (name for name in station.gauges if name not in station.measurements)
    raw = {key_of("measurement", name): simulation.analogue.value(name, 0) for name in gauges}
    fill_past(archive, station, now, days=RAW_DAYS, usual=raw, only=raw)
    simulation.set_measurement(CABLE, last[cable])
    amps = key_of("amps", corroded[0])
    ohms = sum(Wiring(station).chains[corroded[0]].ohms) * (usual_values(station)[amps] / last[amps] - 1)
    simulation.inject(Resistive(CORRODING, ohms, string=KS))


def _circuits_beside(station: Station, part: str) -> list[str]:
    """Those of the string KS that share a sensor with one through the part."""
    own = {name: spec for name, spec in station.circuits.items() if station.string_of(name) == KS}
    sensors = {spec.sensor for spec in own.values() if part in spec.parts}
    return [name for name, spec in own.items() if spec.sensor in sensors]
