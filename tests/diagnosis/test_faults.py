"""Faults in the interlocking."""

import pytest

from bmrc_core.messages import Recovery, ScanRequest, ScanResult
from bmrc_core.station import Station
from bmrc_simulator.faults import BatteryVolts, FalseFeed, Flicker, Late, Open, Resistive, SensorDeaf
from bmrc_simulator.generate import random_station
from support.virtual import clear, demo, enter, relay_room, told

FIRST, SECOND, BLOCK = "pu-N-3-1", "pu-N-3-2", "НСС 7/9"


def recoveries(room):
    return [message for message in room.messages if isinstance(message, Recovery)]


def test_the_worked_example():
    room = relay_room()
    room.inject(Open(BLOCK, string="PU_MU"))
    [verdict] = enter(room, "N-3")
    assert (verdict.kind, verdict.route, verdict.string) == ("open_circuit", "N-3", "PU_MU")
    assert (verdict.part, verdict.breaks) == ((1, 2), ((BLOCK,),))
    assert [(r.tap.rsplit("/")[-1], r.plus) for r in verdict.readings[1:]] == [("0", 1), ("1", 1), ("2", 0)]
    assert verdict.parts[0].place == "статив 11, місце 4"
    assert verdict.advice.uk == "Замініть НСС 7/9 (статив 11, місце 4)."
    assert [step.vertex for step in verdict.path[:5]] == ["wait", "KN", "AKN", "PU_MU", "part"]
    assert [step.subject for step in verdict.path if step.outcome == "break"] == ["RM2"]
    assert room.simulation.taps_read == set(demo().circuits[FIRST].taps)


def test_two_breaks_leave_the_parts_between_unproven():
    room, parts = relay_room(), demo().circuits["ss-N-3"].parts
    room.inject(Open(parts[1], circuit="ss-N-3"), Open(parts[4], circuit="ss-N-3"))
    [verdict] = enter(room, "N-3")
    assert verdict.breaks == ((parts[1],), (parts[4],))
    assert verdict.unproven == parts[2:4]


def test_breaks_in_two_parts_of_a_string_get_a_verdict_each():
    room, other = relay_room(), demo().circuits[SECOND].parts[2]
    room.inject(Open(BLOCK, circuit=FIRST), Open(other, circuit=SECOND))
    assert sorted(told(enter(room, "N-3"))) == [
        ("open_circuit", FIRST, [[BLOCK]]),
        ("open_circuit", SECOND, [[other]]),
    ]


@pytest.mark.parametrize("test_addresses", [True, False])
@pytest.mark.parametrize("broken", [0, 2])
def test_without_a_pole_pin_it_says_what_it_could_not_see(test_addresses, broken):
    station = random_station(1, pole_pin=False, test_addresses=test_addresses)
    route, spec = next(iter(station.routes.items()))
    circuit = spec.circuits[-1]
    room, parts = relay_room(station), station.circuits[circuit].parts
    room.inject(Open(parts[broken], circuit=circuit))
    [verdict] = enter(room, route)
    assert (verdict.breaks, verdict.unproven) == (((parts[broken],),), parts[broken + 1 :])
    assert any("no pole pin" in note.en for note in verdict.notes)


def test_a_poor_contact_is_named_as_one():
    room = relay_room()
    room.inject(Resistive(BLOCK, 600, circuit=FIRST))
    [verdict] = enter(room, "N-3")
    assert verdict.breaks == ((BLOCK,),)
    assert any("poor contact" in note.en for note in verdict.notes)


def test_a_current_too_weak_for_the_relay_does_not_blame_the_next_string():
    room = relay_room()
    room.inject(Resistive(BLOCK, 80, circuit="akn-N-3"))
    assert {(verdict.reason, verdict.breaks) for verdict in enter(room, "N-3")} == {("weak_feed", ())}


def test_a_contact_that_closes_after_its_scan_is_marked_late():
    room = relay_room(keep_messages=True)
    room.inject(Late(BLOCK, 1.5, circuit=FIRST))
    [verdict] = enter(room, "N-3", 10)
    assert verdict.breaks == ((BLOCK,),)
    assert [(each.cause, each.late) for each in recoveries(room)] == [(verdict.cause, True)]


def test_a_contact_that_closes_during_the_scan_is_intermittent_with_no_place():
    room = relay_room(keep_messages=True)
    room.tamper = lambda message, to: (0.1 * isinstance(message, ScanRequest),)
    room.inject(Open(BLOCK, circuit=FIRST))
    room.set_route("N-3")
    room.run(3, until=lambda: isinstance(room.messages[-1], ScanRequest))
    room.run(0.04)
    room.repair()
    room.run(8)
    assert told(room.verdicts) == [("intermittent", FIRST, [])]


def test_a_flicker_is_intermittent():
    room = relay_room()
    room.inject(Flicker(BLOCK, 0.04, 0.3, starts_open=False, circuit=FIRST))
    assert told(enter(room, "N-3")) == [("intermittent", FIRST, [])]


def test_a_contact_that_closes_and_is_lost_is_caught_by_the_scan():
    room = relay_room()
    room.inject(Flicker(BLOCK, 30, 0.025, starts_open=False, circuit=FIRST))
    assert told(enter(room, "N-3")) == [("intermittent", FIRST, [[BLOCK]])]


def test_a_contact_that_closes_for_one_scan_alone_does_not_get_the_last_part_blamed():
    room, fault = relay_room(), Open(BLOCK, circuit=FIRST)
    room.inject(fault)
    scans = []

    def close_unseen(message, to):
        if isinstance(message, ScanRequest) and not scans:
            scans.append(message)
            room.simulation.repair(fault)
        elif isinstance(message, ScanResult) and len(scans) == 1:
            scans.append(message)
            room.simulation.inject(fault)
        return (0.0,)

    # This stands for a closing that falls between two sweeps.
    room.inject(SensorDeaf(demo().circuits[FIRST].sensor))
    room.tamper = close_unseen
    verdicts = enter(room, "N-3")
    assert all(reading.plus for reading in scans[1].readings)
    assert told(verdicts) == [("open_circuit", FIRST, [[BLOCK]])]


def without_taps(station, drop):
    """The station less the taps for which `drop(part before)` holds."""
    data = station.model_dump()
    for circuit in data["circuits"].values():
        path = circuit["path"]
        circuit["path"] = [s for n, s in enumerate(path) if not (s[0] == "@" and drop(path[n - 1]))]
    return Station.model_validate(data)


@pytest.mark.parametrize("tapped", [True, False])
def test_one_fuse_is_one_cause(tapped):
    fuse = demo().circuits[FIRST].parts[0]
    room = relay_room(without_taps(demo(), lambda part: part == fuse and not tapped))
    room.inject(Open(fuse))
    for route in ("N-3", "ND-1"):
        enter(room, route, 1)
        room.cancel()
        room.run(1)
    assert len(room.verdicts) >= 3
    assert len({verdict.cause for verdict in room.verdicts}) == 1
    assert room.verdicts[-1].parts[0].name == fuse


def test_a_route_that_worked_since_clears_its_parts_but_not_the_measured_group():
    station = without_taps(demo(), lambda part: part in ("НПМ Н", "НСОх2 1"))
    room = relay_room(station)
    room.inject(Open(BLOCK, circuit=FIRST))
    [before] = enter(room, "N-3", 1)
    room.cancel()
    room.run(1)
    other = "N-4"
    assert enter(room, other) == []
    room.cancel()
    room.run(5)
    [after] = enter(room, "N-3", 1)
    assert before.breaks == after.breaks == (("НПМ Н", "НСОх2 1", BLOCK),)
    assert before.suspects[0].part == "НПМ Н"
    assert (after.suspects[-1].cleared_by, after.suspects[-1].share) == (other, pytest.approx(0, abs=0.01))
    assert after.suspects[0].part == BLOCK


def test_a_stations_own_failure_rates_change_the_ranking():
    station = without_taps(demo(), lambda part: part in ("НПМ Н", "НСОх2 1"))
    room = relay_room(Station.model_validate(station.model_dump() | {"failure_rates": {"HCC": 9.0}}))
    room.inject(Open("НСОх2 1", circuit=FIRST))
    assert enter(room, "N-3", 1)[0].suspects[0].part == BLOCK


def test_a_low_battery_blames_no_block_even_beside_a_break():
    room = relay_room(keep_messages=True)
    room.inject(BatteryVolts(21), Open(BLOCK, circuit=FIRST))
    assert {(verdict.kind, verdict.breaks) for verdict in enter(room, "N-3")} == {("low_battery", ())}
    assert room.simulation.taps_read == set()
    room.repair(BatteryVolts(21))
    room.run(2)
    assert told(room.verdicts[-1:]) == [("open_circuit", FIRST, [[BLOCK]])]
    assert [each.cause for each in recoveries(room)] == ["battery"]


@pytest.mark.parametrize("circuit", [FIRST, "ks-N-3"])
def test_current_that_nothing_ordered_is_reported(circuit):
    room = relay_room(keep_messages=True)
    room.run(2)
    room.inject(FalseFeed(circuit))
    room.run(10)
    assert {(v.kind, v.string, v.breaks) for v in room.verdicts} == {
        ("stray_current", demo().string_of(circuit), ())
    }
    room.repair()
    room.run(1)
    assert {each.cause for each in recoveries(room)} == {verdict.cause for verdict in room.verdicts}


def test_a_repair_is_seen_when_the_route_next_works():
    room = relay_room(keep_messages=True)
    room.inject(Open(BLOCK, circuit=FIRST))
    [verdict] = enter(room, "N-3", 1)
    clear(room)
    assert recoveries(room) == []
    assert enter(room, "N-3") == []
    assert [(each.cause, each.late) for each in recoveries(room)] == [(verdict.cause, False)]


def test_a_button_current_that_starts_at_the_release_orders_no_route():
    station = random_station(0, size=1, pole_pin=False)
    room, circuit = relay_room(station), station.buttons["Н"].circuit
    room.inject(Late("FU KN", 1.0, circuit=circuit), FalseFeed(circuit))
    assert {group for verdict in enter(room, "N-1", 3) for group in verdict.breaks} <= {("FU KN",)}
