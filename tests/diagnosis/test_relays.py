"""The small demo station, with the real edge, in virtual time."""

import random
from datetime import UTC, datetime

import pytest

from bmrc_cli.replay.archive import load
from bmrc_cli.replay.run import replay
from bmrc_cli.virtual import VirtualStation
from bmrc_core.logic import DIAGNOSIS
from bmrc_core.messages import InputState, Progress, Recovery, RouteRequest
from bmrc_core.relays.network import ContactId, StuckContact, StuckRelay, WrongDelay
from bmrc_core.relays.telling import link_words
from bmrc_core.station import Station
from bmrc_diagnosis.memory import Memory
from bmrc_journal.database import open_reader
from bmrc_simulator.faults import BatteryVolts, OptocouplerStuck, SupplyBlown
from bmrc_simulator.rig import START_WALL
from support import relay_campaign as campaign
from support.recorded import record

DEPARTURE, RECEPTION = "CH1-N", "N-1"
LOST_PLUG = StuckRelay("Ч1И", up=False)


def station_with(*faults, station=None):
    room = VirtualStation(station or campaign.small(), keep_messages=True)
    room.inject(*faults)
    return room


def changed(**relays):
    fields = campaign.small_fields()
    for name, change in relays.items():
        fields["relays"][name] = fields["relays"].get(name, {}) | change
    return Station.model_validate(fields)


def enter(room, route=DEPARTURE, seconds=5):
    room.run(room.set_route(route) + seconds)


def said(room):
    return [(verdict.reason, verdict.relay, verdict.route) for verdict in room.verdicts]


def sent(room, kind):
    return [message for message in room.messages if isinstance(message, kind)]


def contact(owner, number, relay, closed=False, back=False):
    return StuckContact(ContactId(relay, back, None, owner, number), closed)


def test_a_lost_plug_contact_is_one_incident_at_rest_and_on_the_route():
    room = station_with(LOST_PLUG)
    room.run(3)
    enter(room)
    assert said(room) == [("relay_or_input", "Ч1И", None), ("relay_down", "Ч1И", DEPARTURE)]
    at_rest, verdict = room.verdicts
    assert at_rest.cause == verdict.cause
    assert verdict.breaks == (("Ч1И", "Н-1Н", "Ч2Н"),)
    assert [(link.relay, link.up, link.marked) for link in verdict.trail] == [
        ("Ч1Н", False, (5,)),
        ("Ч1И", False, (1, 2)),
    ]
    assert "статив 11, місце 21" in verdict.advice.uk
    # Ч1Н stayed down, so it is a witness only once the route is ordered.
    assert (at_rest.kind, at_rest.breaks) == ("undetermined", ())
    assert all((verdict.checks, verdict.timeline))
    assert verdict.search_ms < 50
    assert [step.subject for step in verdict.path if step.outcome == "overdue"] == ["Ч1Н"]

    room.repair()
    room.run(2)
    assert [each.cause for each in sent(room, Recovery)] == [verdict.cause]
    states = [each.state for each in sent(room, Progress)]
    assert "failed" in states
    assert states[-1] == "set"


def test_a_hostile_route_behind_the_same_contact_is_named_and_nothing_is_blamed():
    room = station_with()
    enter(room, RECEPTION)
    enter(room)
    (verdict,) = room.verdicts
    assert (verdict.kind, verdict.reason, verdict.breaks) == ("refused", "hostile", ())
    assert [link.relay for link in verdict.trail] == ["Ч1Н", "Ч1И", "Н-1Н"]
    assert link_words(verdict.trail[-1], "en") == (
        "Н-1Н is up because the route “Reception by signal Н onto track 1” is set"
    )
    assert "Reception by signal Н onto track 1" in verdict.summary.en


def test_an_occupied_section_refuses_and_a_standing_train_is_no_fault():
    room = station_with()
    room.occupy("1П")
    room.run(70)
    assert not room.verdicts
    enter(room, RECEPTION)
    assert said(room) == [("occupied", "1П", RECEPTION)]


def test_a_route_given_up_in_time_is_no_fault():
    room = station_with()
    enter(room, "N-2", seconds=0)
    room.cancel("N-2")
    room.run(15)
    assert not room.verdicts
    assert sent(room, Progress)[-1].state == "ended"


def test_a_shared_signal_does_not_pass_another_route_as_set():
    room = station_with(StuckRelay("Ч-1К", True))
    enter(room, "CH-2")
    assert {each.route for each in sent(room, Progress) if each.state == "set"} == {"CH-1"}


def test_a_cancelled_route_does_not_pass_for_a_repair():
    room = station_with(contact("Ч1Н", 4, "1ПК"))
    enter(room)
    room.cancel(DEPARTURE)
    room.run(5)
    assert 4 in room.verdicts[0].trail[-1].marked
    assert "1ПК" in {
        name for check in room.verdicts[0].checks for name in (check.after, check.dead, check.live)
    }
    assert not sent(room, Recovery)
    room.repair()
    enter(room)
    assert len(sent(room, Recovery)) == len(room.verdicts) == 1


def test_a_relay_that_does_not_hold_itself_is_caught_as_it_falls():
    room = station_with(contact("Ч2КН", 5, "Ч2КН"))
    enter(room, "CH2-N")
    assert said(room) == [("relay_or_input", "Ч2КН", None)]


def test_later_relays_prove_a_dead_optocoupler_and_the_route_goes_on():
    room = station_with(OptocouplerStuck("Ч1Н", 0))
    enter(room)
    assert [(v.kind, v.monitor_part) for v in room.verdicts] == [("monitor_fault", "input/Ч1Н")]
    assert sent(room, Progress)[-1].state == "set"
    room.repair()
    room.run(1)
    assert [each.cause for each in sent(room, Recovery)] == ["monitor:input/Ч1Н"]


@pytest.mark.parametrize("relays", [(), ("Ч1И", "Ч2И"), ("Ч1И", "1З", "Н1И")])
def test_a_blown_fuse_is_not_blamed_on_a_relay(relays):
    room = station_with(SupplyBlown(relays))
    room.run(10)
    enter(room)
    assert {(v.reason, v.cause, v.breaks) for v in room.verdicts} == {("relays_down", "relays:supply", ())}
    room.cancel()
    room.run(2)
    room.repair()
    room.run(10)
    assert [each.cause for each in sent(room, Recovery)] == ["relays:supply"]


def test_a_low_battery_is_not_blamed_on_a_relay():
    fields = campaign.small_fields()
    fields["nodes"]["post"]["adcs"] = {"adc": {"chip": "mcp3208", "spi": [0, 0]}}
    fields["battery"] = {"at": "post/adc/0", "scale": 11.0}
    room = station_with(BatteryVolts(17), station=Station.model_validate(fields))
    room.run(7)
    room.inject(LOST_PLUG)
    enter(room)
    assert [(v.kind, v.route) for v in room.verdicts] == [("low_battery", None), ("low_battery", DEPARTURE)]


def test_a_slow_relay_within_its_tolerance_is_no_fault():
    room = station_with(WrongDelay("1Р", True, 2_200))
    enter(room)
    room.cancel(DEPARTURE)
    room.run(5)
    assert room.simulation.state(DEPARTURE) == "idle"
    assert not room.verdicts


def test_an_unwatched_relay_is_never_named_on_one_witness():
    room = station_with(LOST_PLUG, station=changed(Ч1И={"at": None}))
    enter(room)
    (verdict,) = room.verdicts
    assert (verdict.reason, verdict.breaks) == ("relay_hidden", ())
    assert "Ч1И" in verdict.advice.en


def test_the_search_passes_through_an_unwatched_relay():
    room = station_with(station=changed(Ч1И={"at": None}))
    enter(room, RECEPTION)
    enter(room)
    assert [verdict.reason for verdict in room.verdicts] == ["hostile"]


def test_the_search_says_how_far_it_got():
    room = station_with(station=changed(НЖ={"at": None}))
    room.occupy("НЖ")
    enter(room)
    assert said(room) == [("relay_unknown", "НЖ", DEPARTURE)]


def test_branches_that_are_open_for_different_reasons_give_no_guess():
    detection = {"at": "post/odd/63", "normal": "either", "means": "no_detection"}
    room = station_with(station=changed(К=detection, Ч1С={"circuit": "Ч1КС & !1З & (2П | К)"}))
    room.occupy("2П")
    room.occupy("К")
    enter(room)
    assert [verdict.reason for verdict in room.verdicts] == ["relay_branches"]


@pytest.mark.parametrize(
    ("fault", "relay"), [(StuckRelay("НК", True), "НК"), (contact("НКН", 6, "НКН", closed=True), "НКН")]
)
def test_a_relay_left_out_of_its_normal_state_is_reported_once(fault, relay):
    room = station_with(fault)
    room.run(130)
    assert said(room) == [("not_normal", relay, None)]


def test_a_route_that_was_set_before_diagnosis_began_is_not_abnormal():
    room = station_with()
    room.stop(DIAGNOSIS)
    enter(room)
    room.start(DIAGNOSIS)
    room.run(70)
    assert not room.verdicts


def test_an_order_from_a_dispatching_system_that_moves_nothing():
    room = station_with()
    room.send(RouteRequest(id="1", to=DIAGNOSIS, route=DEPARTURE))
    room.run(10)
    assert [(v.reason, v.route) for v in room.verdicts] == [("not_started", DEPARTURE)]


@pytest.mark.parametrize("service", [DIAGNOSIS, "post"])
@pytest.mark.parametrize("after_s", [0.2, 0.8, 4])
def test_a_restart_neither_loses_nor_repeats_a_verdict(service, after_s):
    room = station_with(StuckRelay("Ч1С", False))
    room.set_route(DEPARTURE)
    room.run(after_s)
    room.restart(service)
    room.run(10)
    assert said(room) == [("relay_down", "Ч1С", DEPARTURE)]


def test_an_older_memory_loads():
    memory = Memory.model_validate_json('{"format": 1, "fingerprint": "x", "standing": ["battery"]}')
    assert (memory.relays, memory.settings) == ({}, [])


def traffic(room, rng, steps):
    routes = list(room.station.relay_routes)
    for _ in range(steps):
        route, dice = rng.choice(routes), rng.random()
        if dice < 0.45:
            room.run(room.set_route(route))
        elif dice < 0.65:
            room.cancel(rng.choice([route, None]))
        elif dice < 0.9:
            for each in routes:
                room.pass_train(each, rng.choice([2, 6]))
        else:
            room.occupy(rng.choice(["1П", "2П", "3П", "НЖ"]), rng.random() < 0.4)
        room.run(rng.choice([0.1, 0.7, 2, 5]))


@pytest.mark.parametrize("seed", range(4))
def test_healthy_traffic_raises_only_refusals_even_with_messages_astray(seed):
    room, rng = station_with(), random.Random(seed)
    if seed % 2:
        copies = [(0,)] * 12 + [(), (0.3,), (0, 0.1)]
        room.tamper = lambda message, to: rng.choice(copies) if isinstance(message, InputState) else (0,)
    traffic(room, rng, 50)
    others = [v.summary.en for v in room.verdicts if v.kind != "refused" and v.reason != "event_gap"]
    assert room.verdicts
    assert not others


def test_a_witness_that_is_not_yet_overdue_does_not_clear_an_input():
    assert campaign.random_trial(campaign.random_station(5), OptocouplerStuck("I1", 1))[0] == "named"


def test_a_slow_relay_on_the_move_does_not_clear_its_own_input():
    room = station_with()
    enter(room)
    room.cancel(DEPARTURE)
    room.run(0.3)
    room.inject(fault := OptocouplerStuck("1Р", 1))
    room.run(8)
    assert campaign.judge(room.station, fault, room.verdicts) in ("named", "armature", "undetermined")


def test_no_sampled_fault_gets_a_wrong_name():
    station, rng = campaign.small(), random.Random(1)
    results = [
        campaign.trial(station, fault, route)[0]
        for route in (DEPARTURE, "CH-3")
        for fault in rng.sample(campaign.exercised(station, route), 12)
    ]
    assert "wrong" not in results
    assert results.count("named") >= 7


@pytest.mark.parametrize("seed", range(5))
def test_random_stations_get_no_wrong_name(seed):
    station = campaign.random_station(seed)
    assert not campaign.random_trial(station, None)[1].verdicts
    faults = random.Random(seed).sample(campaign.single_faults(station), 20)
    results = [campaign.random_trial(station, fault)[0] for fault in faults]
    assert "wrong" not in results
    assert {"named", "armature"} & set(results)


@pytest.mark.parametrize("faults", [(LOST_PLUG,), (OptocouplerStuck("Ч1Н", 0),), (SupplyBlown(),), ()])
def test_replay_gives_the_same_verdicts(faults, tmp_path):
    room = station_with(*faults)
    room.run(5)
    enter(room)
    enter(room, RECEPTION)
    record(room, tmp_path / "journal.sqlite")
    start = START_WALL - 200
    period = [datetime.fromtimestamp(time, UTC) for time in (start, start + 3600)]
    with open_reader(tmp_path / "journal.sqlite").connect() as connection:
        recording, _ = load(connection, room.station, *period)
    pairs = replay(room.station, recording, start, start + 3600)
    assert [pair.result for pair in pairs] == ["same"] * len(room.verdicts) != []
