"""Faults of the monitor itself, and of the way between its parts."""

import pytest

from bmrc_core.messages import Presence, ScanRequest, ScanResult
from bmrc_core.station import Channel, Station
from bmrc_simulator import faults as f
from bmrc_simulator.generate import random_station
from support.virtual import clear, demo, enter, relay_room, told

FIRST, BLOCK = "pu-N-3-1", "НСС 7/9"
BREAK = f.Open(BLOCK, circuit=FIRST)
NAMED = [("open_circuit", FIRST, [[BLOCK]])]
SENSOR = demo().circuits[FIRST].sensor
TAP = Channel.parse(demo().circuits[FIRST].taps[0])
MUX = demo().mux_at(TAP)


def blames_only_the_monitor(verdicts):
    return verdicts and all(v.kind == "monitor_fault" and v.monitor_part and not v.breaks for v in verdicts)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (f.SensorAtRail(SENSOR), "sensor_rail"),
        (f.SensorAtRail(SENSOR, high=False), "sensor_rail"),
        (f.SensorNoisy(SENSOR, 0.05), "sensor_noisy"),
        (f.AdcGone("selection", "adc", 1), "adc"),
        (f.ComparatorStuck(TAP.node, TAP.device, 0), "self_test"),
        (f.ComparatorStuck(TAP.node, TAP.device, 1), "self_test"),
        (f.LineStuck(TAP.node, MUX.pole_pin, 0), "self_test"),
        *((f.LineStuck(TAP.node, pin, level), "self_test") for pin in MUX.address_pins for level in (0, 1)),
    ],
)
def test_a_faulty_monitor_names_itself_and_no_block(fault, reason):
    room = relay_room()
    room.inject(fault, BREAK)
    room.run(2)
    enter(room, "N-3", 2)
    assert blames_only_the_monitor(room.verdicts)
    assert [verdict.reason for verdict in room.verdicts].count(reason) == 1


@pytest.mark.parametrize(
    "circuit",
    [demo().buttons["Н"].circuit, demo().buttons["Ч3"].circuit, "akn-N-3", FIRST, "ss-N-3", "ks-N-3"],
)
@pytest.mark.parametrize("hold_s", [0.12, 0.6])
def test_a_deaf_sensor_is_found_by_the_route_that_works(circuit, hold_s):
    room, sensor = relay_room(), demo().circuits[circuit].sensor
    room.inject(f.SensorDeaf(sensor))
    room.run(room.set_route("N-3", hold_s) + 10)
    assert [(v.reason, v.monitor_part) for v in room.verdicts] == [("sensor_deaf", f"sensor/{sensor}")]


def test_a_sensor_back_from_its_rail_is_not_called_deaf():
    room, sensor = relay_room(), demo().circuits["akn-N-3"].sensor
    room.inject(f.SensorAtRail(sensor))
    enter(room, "N-3", 1)
    room.repair()
    room.run(8)
    assert [verdict.reason for verdict in room.verdicts] == ["sensor_rail"]


def test_a_break_past_a_faulty_sensor_is_still_named():
    room = relay_room()
    room.inject(f.SensorAtRail(demo().circuits["akn-N-3"].sensor), BREAK)
    room.run(1)
    assert told(enter(room, "N-3")) == NAMED


def test_drift_is_followed_and_warned_of_at_its_limit():
    room, threshold = relay_room(), demo().sensors[SENSOR].present_a
    room.inject(f.SensorDrift(SENSOR, threshold / 700, limit_a=1.2 * threshold))
    room.run(560)
    assert enter(room, "N-3") == []
    room.cancel()
    room.run(400)
    assert [verdict.reason for verdict in room.verdicts] == ["sensor_drift"]


@pytest.mark.parametrize("will", [True, False])
def test_a_silent_node_is_reported_and_its_silence_is_not_a_break(will):
    room = relay_room()
    room.set_route("N-3")
    room.run(1)
    room.stop("odd", will=will)
    room.run(20)
    assert blames_only_the_monitor(room.verdicts)
    assert {verdict.monitor_part for verdict in room.verdicts} <= {
        "node/odd",
        f"sensor/{demo().circuits['ss-N-3'].sensor}",
    }
    assert room.verdicts[0].reason == "node_offline"


def test_a_scan_that_is_never_answered_names_the_node():
    room = relay_room()
    room.tamper = lambda message, to: () if isinstance(message, ScanRequest) else (0,)
    room.inject(BREAK)
    assert [(v.reason, v.monitor_part) for v in enter(room, "N-3")] == [("no_answer", f"node/{TAP.node}")]


def test_readings_that_contradict_each_other_name_nothing():
    data = demo().model_dump()
    path = list(data["circuits"][FIRST]["path"])
    path[3], path[7] = path[7], path[3]
    data["circuits"][FIRST]["path"] = path
    swapped = Station.model_validate(data)
    room = relay_room(node_files=dict.fromkeys([*swapped.nodes, "diagnosis"], swapped))
    room.inject(BREAK)
    assert [(v.kind, v.reason, v.breaks) for v in enter(room, "N-3")] == [
        ("undetermined", "contradiction", ())
    ]
    assert sum(step.vertex == "scan" for step in room.verdicts[0].path) == 3


def test_a_lost_event_is_reported_and_not_taken_for_a_break():
    room = relay_room()
    room.tamper = lambda m, to: () if isinstance(m, Presence) and m.sensor == SENSOR and m.present else (0,)
    assert [(verdict.reason, verdict.breaks) for verdict in enter(room, "N-3")] == [("event_gap", ())]


def test_a_node_with_another_station_file_is_not_believed():
    data = demo().model_dump()
    del data["routes"]["ND-1"]
    room = relay_room(node_files={"selection": Station.model_validate(data)})
    room.inject(BREAK)
    enter(room, "N-3")
    assert [(v.reason, v.monitor_part) for v in room.verdicts] == [("station_mismatch", "file/selection")]


TROUBLES = {
    "repeated": lambda room: setattr(room, "tamper", lambda message, to: (0, 0.3, 2)),
    "one node late": lambda room: setattr(
        room, "tamper", lambda message, to: (0.9 * (getattr(message, "source", "") == "selection"),)
    ),
    "one event late": lambda room: setattr(
        room, "tamper", lambda m, to: (0.001 * (isinstance(m, Presence) and m.sensor == SENSOR),)
    ),
    "clock step": lambda room: [
        room.step_wall(name, step) for name, step in [("diagnosis", 9e5), ("odd", -4e3)]
    ],
    "diagnosis restart": lambda room: room.restart("diagnosis"),
    "node restart": lambda room: room.restart("selection"),
}


@pytest.mark.parametrize("trouble", TROUBLES)
@pytest.mark.parametrize("circuit", [None, FIRST, "ss-N-3"])
def test_trouble_in_the_middle_of_a_route_changes_no_verdict(trouble, circuit):
    room = relay_room(clock_offsets={"selection": 5e4, "odd": -700})
    for after in (0.22, 0.5, 0.75, 2.0, 7.5):
        if circuit:
            room.inject(f.Open(BLOCK, circuit=circuit))
        room.set_route("N-3")
        room.run(after)
        TROUBLES[trouble](room)
        room.run(12)
        expected = [("open_circuit", circuit, [[BLOCK]])] if circuit else []
        assert told(room.verdicts) == expected, after
        room.tamper = lambda message, to: (0.0,)
        clear(room)
        room.verdicts.clear()


def test_old_events_start_no_scan():
    room = relay_room(keep_messages=True)
    room.tamper = lambda message, to: (2.5,) if to == "diagnosis" and isinstance(message, Presence) else (0,)
    room.inject(BREAK)
    room.run(room.set_route("N-3") + 0.2)
    clear(room)
    assert not [m for m in room.messages if isinstance(m, ScanResult) and m.readings]
    assert not any(verdict.breaks for verdict in room.verdicts)


def test_a_route_locked_through_a_long_outage_is_no_stray_current():
    room = relay_room()
    enter(room, "N-3")
    room.stop("odd")
    room.run(300)
    room.start("odd")
    room.run(120)
    assert [verdict.reason for verdict in room.verdicts] == ["node_offline"]


def test_a_gap_on_a_node_without_buttons_does_not_lose_the_route_being_entered():
    station = random_station(3070225816, size=3, nodes=3)
    room, circuit = relay_room(station), "pu_mu-N-2-2"
    last = station.circuits[station.buttons[station.routes["N-2"].buttons[-1]].circuit].sensor
    seen = set()

    def lose_one_and_lag(message, to):
        if isinstance(message, Presence) and message.present:
            if message.string == "AKN" and "lost" not in seen:
                seen.add("lost")
                return ()
            if message.sensor == last:
                seen.add("lagging")
        return (0.2 if "lagging" in seen and getattr(message, "source", "") == "rack1" else 0,)

    room.inject(f.Open("НМ1 М1", circuit=circuit))
    room.tamper = lose_one_and_lag
    named = [verdict for verdict in enter(room, "N-2") if verdict.reason != "event_gap"]
    assert seen == {"lost", "lagging"}
    assert told(named) == [("open_circuit", circuit, [["НМ1 М1"]])]
