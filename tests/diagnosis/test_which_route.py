"""A route that is taken for another has an idle circuit scanned, and that reads as open."""

import pytest

from bmrc_core.messages import ButtonState
from bmrc_simulator.faults import Open, SensorAtRail
from bmrc_simulator.generate import random_station
from support.virtual import demo, enter, group_of, relay_room

VARIANT, WITHIN = "lock-N-M7-5", "lock-M7-5"


def named(verdicts):
    return [list(group) for verdict in verdicts for group in verdict.breaks]


@pytest.mark.parametrize("restart", [False, True])
def test_the_block_where_a_shorter_route_begins_is_not_blamed_for_its_variant(restart):
    room = relay_room()
    room.inject(
        SensorAtRail(demo().circuits[demo().buttons["Н"].circuit].sensor), Open("С 7", circuit=VARIANT)
    )
    room.run(room.set_route("N-M7-5") + 1)
    if restart:
        room.restart("diagnosis")
    room.run(8)
    assert [(v.reason, v.circuit) for v in room.verdicts if v.circuit] == [("route_unsure", WITHIN)]


def test_a_block_that_both_routes_pass_alike_is_still_named():
    room = relay_room()
    room.inject(
        SensorAtRail(demo().circuits[demo().buttons["Н"].circuit].sensor), Open("С 13", string="LOCK")
    )
    room.simulation.press("Н", 0.2)
    room.run(0.5)
    room.cancel()
    assert named(enter(room, "M7-5")) == [["С 13"]]


def lose_the_press(message):
    return () if isinstance(message, ButtonState) and message.button == "Н" and message.pressed else (0,)


def lag_the_buttons(message):
    return (0.5 * (getattr(message, "source", "") == "rack1"),)


@pytest.mark.parametrize("trouble", [lose_the_press, lag_the_buttons])
def test_a_route_given_up_is_not_revived_by_the_next_one(trouble):
    station = random_station(862383390, size=3, missing_taps=0.2, nodes=3)
    room = relay_room(station)
    room.inject(Open("НПМ Ч1", circuit="pu_mu-N-1-1"))
    enter(room, "N-1", 0.5)
    room.cancel()
    room.run(0.3)
    room.repair()
    room.verdicts.clear()

    asked = []

    def tamper(message, to):
        # The first request for a snapshot is lost too.
        if to == "rack1" and "-s" in message.id and not asked:
            asked.append(message)
            return ()
        return trouble(message)

    room.tamper = tamper
    room.inject(Open("НПМ Ч3", circuit="ss-N-3"))
    verdicts = enter(room, "N-3")
    assert {verdict.route for verdict in verdicts} <= {None, "N-3"}
    assert named(verdicts) in ([], [group_of(station, "ss-N-3", "НПМ Ч3")])
