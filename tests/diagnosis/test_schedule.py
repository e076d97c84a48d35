"""What is done just ahead of a deadline."""

import pytest

from bmrc_core.messages import ReadRequest, ScanRequest, ScanResult, SelfTestRequest
from bmrc_core.station import Station
from bmrc_edge.reader import Reader
from bmrc_simulator.faults import BatteryVolts, Open
from support.virtual import demo, enter, relay_room, told

CIRCUIT = "ss-N-3"
PARTS = demo().circuits[CIRCUIT].parts


def orders(room):
    """The kind of each order to a node, from now on."""
    heard = []

    def note(message, to):
        if isinstance(message, SelfTestRequest | ScanRequest | ReadRequest):
            heard.append(type(message))
        return (0.0,)

    room.tamper = note
    return heard


def with_one_pole():
    data = demo().model_dump()
    for node in data["nodes"].values():
        for mux in node["muxes"].values():
            mux["pole_pin"] = None
    return Station.model_validate(data)


def moments(verdict):
    return {moment.what: moment.ms for moment in verdict.timeline}


@pytest.mark.parametrize(("station", "early_ms"), [(demo, 10), (with_one_pole, 0)])
def test_the_scan_is_a_period_ahead_of_the_deadline_only_with_both_poles(station, early_ms):
    room = relay_room(station())
    room.inject(Open(PARTS[1], circuit=CIRCUIT))
    heard = orders(room)
    [verdict] = enter(room, "N-3", 20)
    assert told([verdict]) == [("open_circuit", CIRCUIT, [[PARTS[1]]])]
    assert moments(verdict)["due"] - moments(verdict)["scan"] == pytest.approx(early_ms, abs=1)
    tested = [SelfTestRequest] if early_ms else []
    assert [kind for kind in heard if kind is not ReadRequest] == [*tested, ScanRequest]


@pytest.mark.parametrize(("node_waits", "looks"), [(True, 1), (False, 2)])
def test_nothing_is_blamed_on_a_look_within_the_deadline(node_waits, looks, mocker):
    if not node_waits:
        begin = Reader.begin
        at_once = {"from_mono": None}
        mocker.patch.object(
            Reader, "begin", lambda self, ask, now: begin(self, ask.model_copy(update=at_once), now)
        )
    room = relay_room(latency_s=0.0001)
    room.inject(Open(PARTS[1], circuit=CIRCUIT))
    heard = orders(room)
    [verdict] = enter(room, "N-3", 20)
    assert 0 < verdict.search_ms < 1
    # Each look goes to two nodes.
    assert heard[heard.index(ScanRequest) + 1 :] == [ReadRequest] * 2 * looks


def test_nothing_is_tested_or_scanned_while_all_is_well_or_the_battery_is_flat():
    for faults in ((), (BatteryVolts(15),)):
        room = relay_room()
        room.inject(*faults)
        room.run(1)
        heard = orders(room)
        enter(room, "N-3", 20)
        assert set(heard) <= {ReadRequest}


def test_a_contact_that_closes_at_the_last_moment_is_not_blamed_with_a_break_beyond_it():
    room, slow = relay_room(), Open(PARTS[1], circuit=CIRCUIT)
    room.inject(slow, Open(PARTS[4], circuit=CIRCUIT))

    def close_after_the_scan(message, to):
        if isinstance(message, ScanResult) and message.readings and slow in room.simulation.faults:
            room.simulation.repair(slow)
        return (0.0,)

    room.tamper = close_after_the_scan
    assert told(enter(room, "N-3", 20)) == [("open_circuit", CIRCUIT, [[PARTS[4]]])]
