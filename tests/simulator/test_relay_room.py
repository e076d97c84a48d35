"""The small demo station's circuits, and the room and panel that work any such file."""

import random
from functools import cache
from itertools import permutations

import pytest

from bmrc_cli.virtual import VirtualStation
from bmrc_core.messages import InputState
from bmrc_core.relays.network import ContactId, StuckContact, StuckRelay, Welded, WrongDelay
from bmrc_core.relays.orders import TOLERANCE, Orders
from bmrc_core.station import load_station, parse_station
from bmrc_simulator.clocks import VirtualClock
from bmrc_simulator.demo import small_station_path
from bmrc_simulator.faults import OptocouplerStuck, SupplyBlown
from bmrc_simulator.simulation import Simulation

ODD, EVEN = {"N-1", "N-2", "CH1-N", "CH2-N"}, {"CH-1", "CH-2", "CH-3", "N1-CH", "N2-CH", "N3-CH"}
HEAD_ON = ({"N-1", "CH-1"}, {"N-2", "CH-2"})
# Other names, no drawing, a button that breaks its circuit, and an order seen only by its relay.
OTHER = """
format = 1
id = "other"
name = "Other"
[nodes.pi]
[relays]
push = {}
stop = { normal = "up" }
rails = { normal = "up", means = "occupied" }
asked = { at = "pi/gpio/2", active = 0, circuit = "(push | asked.1) & stop & rails" }
lamp = { at = "pi/gpio/3", circuit = "asked.2" }
[relay_routes.out]
ordered = "asked"
cascades = [{ done = "asked" }, { done = "lamp" }]
"""


@cache
def small():
    return load_station(small_station_path())


class Room(Simulation):
    def __init__(self, station=None):
        super().__init__(station or small(), VirtualClock(0.0))

    def wait(self, seconds=9):
        self.clock.sleep(seconds)
        self.agenda.advance(self.clock.now())

    def tries(self, route):
        self.set_route(route)
        self.wait()
        return self.state(route) == "set"

    def set_routes(self):
        return {route for route in self.station.relay_routes if self.state(route) == "set"}

    def at_rest(self):
        normal = {name: relay.normal for name, relay in self.station.relays.items()}
        return all(self.up(name) == (rest == "up") for name, rest in normal.items() if rest != "either")


@pytest.mark.parametrize("ending", ["cancel", "pass_train"])
def test_every_route_sets_holds_and_is_released(ending):
    room = Room()
    assert set(small().relay_routes) == ODD | EVEN
    for route in small().relay_routes:
        assert room.at_rest()
        assert room.tries(route)
        assert room.set_routes() == {route}
        getattr(room, ending)(route)
        room.wait(0.9)
        assert room.state(route) == "ending"
        room.wait()
        assert room.state(route) == "idle"


def test_exactly_the_hostile_routes_exclude_each_other():
    for first, second in permutations(sorted(ODD | EVEN), 2):
        room, pair = Room(), {first, second}
        room.tries(first)
        room.tries(second)
        hostile = pair <= ODD or pair <= EVEN or pair in HEAD_ON
        assert room.set_routes() == ({first} if hostile else pair), pair


def test_no_change_of_an_outside_relay_starts_a_race():
    room, chance = Room(), random.Random(1)
    network = room.room.network
    orders, rest = Orders(network, TOLERANCE), frozenset(filter(room.up, (*network.inputs, *network.coils)))
    state, signals = rest, set()
    for _ in range(5_000):
        worked = sorted((state ^ rest).intersection(network.inputs))
        # Few stay worked at once, or no route would ever set.
        change = chance.choice(worked if chance.random() < len(worked) / 9 else network.inputs)
        outcome = orders.outcome(state ^ {change}, 2_000)
        assert (len(outcome.settled), outcome.complete) == (1, True), (change, sorted(state))
        assert not outcome.restless
        (state,) = outcome.settled
        signals |= state & {"НС", "ЧС", "Ч1С", "Н1С"}
    assert len(signals) == 4


def test_an_occupied_track_holds_the_signal_until_it_clears():
    room = Room()
    room.set_input("1П")
    assert not room.tries("N-1")
    assert room.up("Н-1Н")
    room.set_input("1П", False)
    room.wait()
    assert room.state("N-1") == "set"


@pytest.mark.parametrize(
    ("fault", "last_up", "first_down"),
    [
        (StuckRelay("Ч1И", up=False), "1ПУ", "Ч1Н"),
        (StuckRelay("Н-1Н", up=True), "1ПУ", "Ч1И"),
        (StuckContact(ContactId("Ч1Н", False, None, "Ч1КС", 1), closed=False), "Ч1Н", "Ч1КС"),
        (WrongDelay("Ч1С", pickup=True, ms=60_000), "Ч1КС", "Ч1С"),
        (SupplyBlown(("Ч1КС", "Ч1С")), "Ч1Н", "Ч1КС"),
    ],
)
def test_a_fault_stalls_the_route_until_it_is_repaired(fault, last_up, first_down):
    room = Room()
    room.inject(fault)
    assert not room.tries("CH1-N")
    assert (room.up(last_up), room.up(first_down)) == (True, False)
    room.cancel("CH1-N")
    room.wait()
    room.repair()
    assert room.tries("CH1-N")


def test_after_a_blown_supply_the_sections_need_releasing():
    room = Room()
    room.inject(SupplyBlown())
    room.wait()
    room.repair()
    room.wait()
    assert (room.up("Ч1И"), room.up("1З")) == (True, False)
    room.cancel()
    room.wait()
    assert room.at_rest()


@pytest.mark.parametrize(
    "fault",
    [
        StuckRelay("Ч9И", up=False),
        StuckContact(ContactId("Ч1И", True, None, "Ч1Н", 1), closed=False),
        Welded("Ч1И", 1),
        SupplyBlown(("Ч9И",)),
        OptocouplerStuck("Ч9И", 0),
    ],
)
def test_a_fault_with_no_place_is_refused(fault):
    with pytest.raises(ValueError, match="names nothing"):
        Room().inject(fault)


def test_another_file_is_worked_by_its_circuits_and_not_by_names():
    room = Room(parse_station(OTHER, "other"))
    for ending in (room.cancel, room.pass_train):
        assert room.tries("out")
        ending("out")
        room.wait()
        assert room.at_rest()
    room.inject(Welded("asked", 2))
    room.wait()
    assert (room.up("asked"), room.up("lamp")) == (False, True)


@pytest.mark.parametrize("level", [0, 1])
def test_the_real_edge_sees_each_relay_but_for_a_stuck_optocoupler(level):
    rig = VirtualStation(small(), keep_messages=True)
    relay = "1З" if level else "Ч2С"
    rig.inject(OptocouplerStuck(relay, level))
    rig.set_route("CH2-N")
    rig.run(9)
    seen = {each.input: each.active for each in rig.messages if isinstance(each, InputState)}
    assert rig.simulation.state("CH2-N") == "set"
    assert [name for name in small().contacts if seen[name] != rig.simulation.up(name)] == [relay]
    assert rig.simulation.violations == []
