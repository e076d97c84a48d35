"""Months of work through simulated chips, the edge, diagnosis and the journal. Idle hours are skipped.

At each spell of work the station takes that hour's weather and wear, sets its routes and throws its point.
Then a journal is started anew on the archive, takes the events and reviews the series.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bmrc_cli.virtual import VirtualStation
from bmrc_core.clock import Now
from bmrc_core.feed import Batch, Entry
from bmrc_core.incidents import Incident
from bmrc_core.logic import DIAGNOSIS
from bmrc_core.messages import Event, Heartbeat, Message
from bmrc_core.points.plan import POSITIONS, PointPlan
from bmrc_core.station import Station, parse_station
from bmrc_core.strings import PU_MU
from bmrc_diagnosis.working import REST_S
from bmrc_journal import database
from bmrc_journal.journal import Journal
from bmrc_journal.retention import Retention
from bmrc_simulator import ageing, tracks
from bmrc_simulator.circuits import PICK_UP
from bmrc_simulator.demo import demo_station_path
from bmrc_simulator.faults import BatteryVolts, Fault, Resistive, SlowThrow
from bmrc_simulator.point_machine import USUAL_SHARE

CONTACT, POINT, TRACK = "НСС 7/9", "1", "1П"
ROUTES = ("N-3", "N-1")
# Diagnosis rests between its notes of a route.
SPELL_S, ROUTE_S = REST_S + 15, 12.0
# Long enough for a round of the series, and too short for the nodes to count as silent.
REVIEW_S = 3.3
FLOAT_V, TRACK_MIN_V = 26.4, 0.6

_YARD = f"""
[nodes.yard]
adcs.adc = {{ chip = "mcp3208", spi = [0, 0] }}
[inputs."{TRACK} relay"]
at = "yard/gpio/2"
means = "occupied"
[track_circuits."{TRACK}"]
relay = "{TRACK} relay"
receiver = "yard/adc/0"
min_v = {TRACK_MIN_V}
max_v = {tracks.MAX_V}
enclosed = true
neighbours = ["3П"]
[inputs."3П relay"]
at = "yard/gpio/5"
means = "occupied"
[track_circuits."3П"]
relay = "3П relay"
receiver = "yard/adc/1"
length_m = 500
[points."{POINT}"]
scheme = "2-wire"
relays = {{ "ПК" = "yard/gpio/3", "МК" = "yard/gpio/4" }}
"""

# What can wear: the start of its warning's cause, and the reasons of the verdicts that are its failure.
_SIGNS = {
    "contact": ("trend:amps:", ("weak_feed",)),
    "battery": ("trend:battery", ("battery_low",)),
    "point": ("trend:throw:", ("point_slow",)),
    "ballast": ("trend:free:", ("track_low",)),
}


class Wear(NamedTuple):
    onset_day: float
    days: float
    power: float = 1.5


@dataclass
class Life:
    """Days count from the start."""

    # Each incident as it was opened, with its day.
    opened: list[tuple[float, Incident]] = field(default_factory=list)
    # And as it stands.
    latest: dict[str, Incident] = field(default_factory=dict)

    def warned(self, what: str) -> list[float]:
        prefix = _SIGNS[what][0]
        return [day for day, each in self.opened if each.trend and each.cause.startswith(prefix)]

    def failed(self, what: str) -> float | None:
        """The day of the first ordinary verdict."""
        return next((day for day, each in self.opened if each.reason in _SIGNS[what][1]), None)


def aged_station() -> Station:
    """The demo station, with a watched point and a track circuit."""
    return parse_station(demo_station_path().read_text("utf-8") + _YARD)


def live(archive: Path, days: int, wear: Mapping[str, Wear], *, every_h: int = 23, seed: int = 0) -> Life:
    """`wear` is by what wears: `contact`, `battery`, `point` or `ballast`."""
    station, life = aged_station(), Life()
    rig = VirtualStation(station, seed, keep_messages=True)
    conditions = _Conditions(rig, days, wear, seed)
    for hour in range(0, 24 * days, every_h):
        conditions.apply(hour)
        _work(rig)
        for incident in _journal(archive, station, rig.messages, rig.processes[DIAGNOSIS].now()):
            if incident.id not in life.latest:
                life.opened.append((hour / 24, incident))
            life.latest[incident.id] = incident
        rig.messages.clear()
        for name in rig.processes:
            rig.step_wall(name, 3600 * every_h - SPELL_S)
    return life


class _Conditions:
    def __init__(self, rig: VirtualStation, days: int, wear: Mapping[str, Wear], seed: int) -> None:
        station, chance = rig.station, np.random.default_rng(seed)
        sky = ageing.weather(chance, days, chance.uniform(0, 365))
        worn = {
            name: ageing.wear(chance, sky.hours, *wear[name]) if name in wear else np.zeros(sky.hours)
            for name in _SIGNS
        }
        # A little past the limit is failure enough.
        worn = {name: np.minimum(each, 1.3) for name, each in worn.items()}
        low_v = station.battery.low_v if station.battery else 0
        throw_s = USUAL_SHARE * PointPlan(station, POINT).throw_s
        dry_v = tracks.regulated(station.tracks[TRACK], tracks.DRY)
        self._rig, self._faults = rig, list[Fault]()
        self._coils = ageing.coil_resistance(sky) - 1
        # The relays are rated for less than the float voltage, so they bear a worse contact.
        fails_at = PICK_UP * rig.simulation.interlocking.circuits.wiring.rated_v / FLOAT_V
        self._contact = ageing.contact_resistance(chance, sky, worn["contact"], fails_at)
        self._volts = FLOAT_V * ageing.battery(chance, sky, worn["battery"], low_v / FLOAT_V)
        self._throw_s = throw_s * ageing.throw_time(chance, sky, worn["point"], 1 / USUAL_SHARE)
        self._level = ageing.track_level(chance, sky, worn["ballast"], TRACK_MIN_V / dry_v)

    def apply(self, hour: int) -> None:
        rig, faults = self._rig, list[Fault]()
        for circuit in {c for route in ROUTES for stage in rig.station.stages(route).values() for c in stage}:
            chain = rig.simulation.interlocking.circuits.wiring.chains[circuit]
            faults.append(Resistive(chain.parts[-1], sum(chain.ohms) * self._coils[hour], circuit=circuit))
            if chain.string == PU_MU and CONTACT in chain.parts:
                faults.append(Resistive(CONTACT, sum(chain.ohms) * self._contact[hour], circuit=circuit))
        faults += [BatteryVolts(self._volts[hour]), SlowThrow(POINT, self._throw_s[hour])]
        rig.repair(*self._faults)
        rig.inject(*faults)
        self._faults = faults
        # The ballast on which a leaky line gives that share of its dry level.
        leak = (
            math.sqrt(tracks.RAIL_OHMS_PER_KM / tracks.DRY)
            - math.log(self._level[hour]) * 1000 / tracks.LENGTH_M
        )
        rig.simulation.set_ballast(TRACK, tracks.RAIL_OHMS_PER_KM / leak**2)


def _work(rig: VirtualStation) -> None:
    end = rig.clock.time + SPELL_S
    rig.run(2)
    for route, to in zip(ROUTES, reversed(POSITIONS), strict=True):
        rig.simulation.throw(POINT, to)
        rig.set_route(route)
        rig.run(ROUTE_S)
        rig.cancel(route)
        rig.run(ROUTE_S)
    rig.run(end - rig.clock.time)


def _journal(archive: Path, station: Station, messages: list[Message], now: Now) -> list[Incident]:
    journal = Journal(station, "journal", database.locate(archive), Retention(), now)
    said = list(journal.connected(now))
    for source, beat in {each.source: each for each in messages if isinstance(each, Heartbeat)}.items():
        events = [each for each in messages if isinstance(each, Event) and each.source == source]
        entries = [
            Entry(position=each.seq, kind=type(each).__name__, body=each.model_dump(mode="json"))
            for each in events
        ]
        journal.handle(beat, now)
        if entries:
            journal.handle(Batch(source=source, outbox=source, entries=tuple(entries)), now)
    mono = now.mono
    while mono < now.mono + REVIEW_S:
        said += journal.tick(Now(mono, now.wall + mono - now.mono))
        mono = max(mono + 0.001, journal.wake_at())
    journal.close()
    return [each for each in said if isinstance(each, Incident)]
