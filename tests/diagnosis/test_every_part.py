"""Each part of each circuit of the demo station is opened in turn."""

import pytest

from bmrc_simulator.faults import Open
from support.virtual import clear, demo, enter, group_of, relay_room, told

UNLOCK = ("RELEASE", "CANCEL", "ARTIFICIAL")


def work(room, route, string):
    """Does whatever makes this string of the route due, and stops at the verdict."""
    before = len(room.verdicts)
    room.set_route(route)
    room.run(8, until=lambda: len(room.verdicts) > before or room.simulation.state(route) == "set")
    if string in UNLOCK:
        room.simulation.unlock(route, string)
        room.run(8, until=lambda: len(room.verdicts) > before)
    room.run(0.4)
    room.cancel()
    room.run(0.2)
    room.repair()
    room.run(5, until=lambda: room.simulation.state(route) == "idle")
    room.run(0.1)
    return room.verdicts[before:]


@pytest.mark.parametrize("route", demo().routes)
def test_each_part_of_a_route_is_named(route):
    station, room = demo(), relay_room()
    for circuit in station.routes[route].circuits:
        for part in station.circuits[circuit].parts:
            room.inject(Open(part, circuit=circuit))
            verdicts = work(room, route, station.string_of(circuit))
            assert told(verdicts) == [("open_circuit", circuit, [group_of(station, circuit, part)])]
            assert verdicts[0].route == route
    assert room.simulation.violations == []


def test_each_part_of_each_button_is_named():
    station, room = demo(), relay_room()
    for name, button in station.buttons.items():
        for part in station.circuits[button.circuit].parts:
            room.inject(Open(part, circuit=button.circuit))
            room.simulation.press(name, 0.3)
            room.run(1)
            assert told(room.verdicts) == [("open_circuit", button.circuit, [[part]])]
            room.verdicts.clear()
            room.repair()


def test_those_cases_cover_every_circuit():
    station = demo()
    used = {circuit for route in station.routes.values() for circuit in route.circuits}
    assert used | {button.circuit for button in station.buttons.values()} == set(station.circuits)


@pytest.mark.parametrize("ending", UNLOCK)
def test_healthy_routes_raise_nothing_and_no_tap_is_read(ending):
    room = relay_room()
    for route in demo().routes:
        assert enter(room, route) == []
        assert room.simulation.state(route) == "set"
        room.simulation.unlock(route, ending)
        room.run(20)
        assert room.simulation.state(route) == "idle"
    clear(room)
    assert room.verdicts == []
    assert room.simulation.taps_read == set()
