"""Where a small station's diagnosis must not name a relay, and stations of other shapes."""

from datetime import UTC

import pytest

from bmrc_alerts.config import SMS_LENGTH
from bmrc_alerts.wording import HEAD, News, compose, units
from bmrc_cli.main import main
from bmrc_cli.virtual import VirtualStation
from bmrc_core.logic import DIAGNOSIS
from bmrc_core.messages import Progress, Recovery
from bmrc_core.relays.network import ContactId, StuckContact, StuckRelay
from bmrc_core.station import parse_station
from bmrc_journal.book import Book
from bmrc_simulator.faults import Obstruction, Open, OptocouplerStuck
from support import relay_campaign as campaign
from support import small_station

DEPARTURE = "CH1-N"
HEADING = 'format = 1\nid = "s"\nname = "s"\n[nodes.a]\n'
ROUTE = """[relay_routes.R]
ordered = "B"
wanted = "B | K"
cascades = [{ done = "K", deadline_ms = 500 }, { done = "S" }]
"""
BATTERY = '[nodes.b.adcs.adc]\nchip = "mcp3208"\nspi = [0, 0]\n[battery]\nat = "b/adc/0"\nscale = 11.0\n'


def small(*faults):
    room = VirtualStation(campaign.small(), keep_messages=True)
    room.inject(*faults)
    room.run(3)
    return room


def tiny(circuits, *faults, more="", node_of=lambda name: "a"):
    """Button B works K, which holds itself until X is pushed. The route then waits for S."""
    rows = ""
    for pin, (name, circuit) in enumerate(({"B": "", "X": "", "K": "(B | K) & !X"} | circuits).items(), 16):
        wired = f', circuit = "{circuit}"' if circuit else ""
        rows += f'{name} = {{ at = "{node_of(name)}/gpio/{pin}"{wired} }}\n'
    room = VirtualStation(parse_station(f"{HEADING}{more}[relays]\n{rows}{ROUTE}"))
    room.inject(*faults)
    room.run(3)
    return room


def enter(room, route, seconds=5):
    room.run(room.set_route(route) + seconds)
    return [(verdict.reason, verdict.relay) for verdict in room.verdicts]


def journalled(room):
    book = Book("s", room.station.name, "archive")
    return [book.report(verdict, verdict.at) for verdict in room.verdicts]


@pytest.mark.parametrize(
    ("fault", "relay", "look"),
    [
        (OptocouplerStuck("Н1И", 0), "Н1И", "down at Н1И (статив 21, місце 25)? No: "),
        (StuckRelay("Н1И", False), "Н1И", "down at Н1И (статив 21, місце 25)? No: "),
        (OptocouplerStuck("Н1С", 1), "Н1С", "up at Н1С (статив 22, місце 24)?"),
        (
            OptocouplerStuck("НК", 1),
            "НКН",
            "Does the monitor show ↓ for НК when not pressed? Any no: ",
        ),
    ],
)
def test_no_relay_is_named_while_one_input_would_explain_it(fault, relay, look):
    (verdict,) = small(fault).verdicts
    assert (verdict.kind, verdict.breaks, verdict.parts) == ("undetermined", (), ())
    assert verdict.relay == verdict.trail[-1].relay == relay
    assert verdict.place == campaign.small().relays[relay].place
    assert look in verdict.advice.en


def test_the_campaign_counts_a_relay_named_for_an_input_as_wrong():
    room = small(StuckRelay("Ч1И", False))
    enter(room, DEPARTURE)
    assert campaign.judge(room.station, StuckRelay("Ч1И", False), room.verdicts) == "named"
    assert campaign.judge(room.station, OptocouplerStuck("Ч1И", 0), room.verdicts) == "wrong"


def test_a_second_relay_turns_the_doubt_into_a_name_in_one_incident_across_a_restart():
    room = small(StuckRelay("Ч1И", False))
    room.restart(DIAGNOSIS)
    room.run(3)
    assert enter(room, DEPARTURE) == [("relay_or_input", "Ч1И"), ("relay_down", "Ч1И")]
    doubt, named = journalled(room)
    assert (doubt.id, doubt.severity, named.severity) == (named.id, "medium", "high")


@pytest.mark.parametrize("relay", ["1ПУ", "Ч1Н"])
def test_inputs_that_others_bear_out_do_not_keep_a_relay_from_being_named(relay):
    room = small(StuckRelay(relay, False))
    room.run(20)
    assert enter(room, DEPARTURE) == [("relay_down", relay)]


def test_a_detection_input_stuck_on_during_a_throw_gets_no_relay_named():
    room = small()
    room.run(20)
    room.inject(OptocouplerStuck("1ПК", 1))
    room.simulation.throw("1", "minus")
    room.run(6)
    enter(room, DEPARTURE, 10)
    assert room.verdicts
    assert not [verdict for verdict in room.verdicts if verdict.breaks]


def test_a_witness_needs_no_route():
    room = tiny({"S": "K", "U": "", "V": "", "M": "U", "W": "M & V", "N": "U"}, StuckRelay("M", False))
    for button in "UV":
        room.simulation.set_input(button)
        room.run(3)
    assert [(v.reason, v.cause) for v in room.verdicts] == [
        ("relay_or_input", "relay:M"),
        ("relay_down", "relay:M"),
    ]


def test_other_relays_turn_the_doubt_into_a_monitor_fault():
    room = small(OptocouplerStuck("Ч1И", 0))
    assert enter(room, DEPARTURE) == [("relay_or_input", "Ч1И"), ("relay_input", "Ч1И")]
    assert [each.cause for each in room.messages if isinstance(each, Recovery)] == ["relay:Ч1И"]


@pytest.mark.parametrize(
    ("seed", "fault"),
    [(3, StuckRelay("C1", True)), (4, StuckContact(ContactId("C4", False, 1, None, None), True))],
)
def test_a_relay_that_picks_up_by_a_fault_of_its_own_proves_nothing_of_an_input(seed, fault):
    assert campaign.random_trial(campaign.random_station(seed), fault)[0] in ("named", "armature")


def test_a_relay_that_falls_before_witnesses_is_named():
    room = tiny({"S": "K", "M": "B | M", "W": "M"})
    enter(room, "R")
    room.inject(StuckRelay("M", False))
    room.run(3)
    assert [(v.reason, v.breaks) for v in room.verdicts] == [("relay_dropped", (("M",),))]


@pytest.mark.parametrize(
    ("fault", "wait_s", "relay"),
    [
        (StuckRelay("НКН", True), 0, "НКН"),
        (StuckContact(ContactId("НК", False, None, "НКН", 1), True), 0, "НКН"),
        (StuckRelay("НК", True), 61, "НК"),
    ],
)
def test_a_relay_that_no_route_holds_is_not_taken_for_a_hostile_route(fault, wait_s, relay):
    room = small(fault)
    room.run(wait_s)
    assert set(enter(room, DEPARTURE)) == {("not_normal", relay)}
    verdict = room.verdicts[-1]
    assert (verdict.route, verdict.trail[0].relay, verdict.trail[-1].relay) == (DEPARTURE, "Ч1КН", relay)


def test_a_relay_that_buzzes_is_given_up_on():
    room = tiny({"Z": "K & !Z", "Y": "", "S": "Z & Y"})
    assert enter(room, "R", 25) == []
    room.run(15)
    assert [(v.reason, v.relay, v.breaks) for v in room.verdicts] == [("relay_unsteady", "Z", ())]


def test_relays_that_wait_for_each_other_are_a_loop():
    room = tiny({"S": "K & T", "T": "K & S"})
    assert enter(room, "R") == [("relay_loop", "S")]
    assert [link.relay for link in room.verdicts[0].trail] == ["S", "T"]


def test_no_relay_is_named_while_the_battery_cannot_be_read():
    room = tiny({"S": "K", "W": "S", "N": "K"}, StuckRelay("S", False), more=BATTERY)
    room.stop("b")
    room.run(20)
    assert enter(room, "R")[-1] == ("relay_battery", "S")
    assert not any(verdict.breaks for verdict in room.verdicts)
    room.start("b")
    room.run(15)
    assert (room.verdicts[-1].reason, room.verdicts[-1].cause) == ("relay_down", "relay:S")


@pytest.mark.parametrize("lost", [False, True])
def test_relays_on_two_nodes_are_witnesses_only_while_both_are_heard(lost):
    circuits = {"M": "K", "S": "M", "N": "K"}
    room = tiny(circuits, more="[nodes.b]\n", node_of=lambda name: "b" if name == "M" else "a")
    assert enter(room, "R") == []
    room.cancel("R")
    room.run(3)
    room.inject(StuckRelay("M", False))
    if lost:
        room.stop("b")
    said = enter(room, "R", 20)
    if lost:
        assert any(verdict.route == "R" for verdict in room.verdicts)
        assert not any(verdict.breaks for verdict in room.verdicts)
        room.start("b")
        said = enter(room, "R")
    assert said[-1] == ("relay_down", "M")
    assert lost or len(said) == 1


MIXED = small_station.edited(
    add="""
[nodes.post]
[relays]
B = { at = "post/gpio/2" }
X = { at = "post/gpio/3" }
K = { at = "post/gpio/4", circuit = "(B | K) & !X" }
"МУ" = { at = "post/gpio/5", circuit = "K" }
"1ПК" = { at = "post/gpio/6", normal = "either" }
"1МК" = { at = "post/gpio/7", normal = "either" }
M = { at = "post/gpio/8", circuit = "K & 1МК" }
S = { at = "post/gpio/9", circuit = "M" }
W = { at = "post/gpio/10", circuit = "1МК" }

[points.1]
scheme = "5-wire"
relays = { "НПС" = "post/gpio/11", "ППС" = "post/gpio/12", "ОК" = "post/gpio/13" }
tied = { "ПК" = "1ПК", "МК" = "1МК" }
ordered = { plus = "X", minus = "МУ" }

[relay_routes.R]
ordered = "B"
wanted = "B | K"
cascades = [{ done = "K", deadline_ms = 500 }, { done = "1МК", deadline_ms = 12000 }, { done = "S" }]
"""
)


def test_check_describes_every_half_of_a_mixed_station(tmp_path, capsys):
    (path := tmp_path / "station.toml").write_text(MIXED, "utf-8")
    assert main(["check", str(path)]) == 0
    text = capsys.readouterr().out
    assert all(word in text for word in ("НСС 2/4", "9 relays", "5-wire"))


@pytest.mark.parametrize(
    ("faults", "causes"),
    [
        ((), set()),
        ((Open("НМ1 М2", circuit="pu-m2-m4"), StuckRelay("M", False)), {"part:НМ1 М2", "relay:M"}),
        ((Obstruction("1"),), {"point:1"}),
    ],
)
def test_strings_relays_and_points_are_diagnosed_side_by_side(faults, causes):
    room = VirtualStation(parse_station(MIXED), keep_messages=True)
    room.inject(*faults)
    room.set_route("m2-m4")
    enter(room, "R", 15)
    assert {verdict.cause for verdict in room.verdicts} == causes
    assert all(verdict.breaks or verdict.point for verdict in room.verdicts)
    assert not any("block" in verdict.advice.en for verdict in room.verdicts if verdict.point)
    done = {each.route for each in room.messages if isinstance(each, Progress) and each.state == "set"}
    assert faults or done == {"m2-m4", "R"}


@pytest.mark.parametrize("language", ["uk", "en"])
@pytest.mark.parametrize(
    ("fault", "name", "place"),
    [(OptocouplerStuck("Н1И", 0), "Н1И", "21 м.25"), (Obstruction("1"), " 1 ", "33 м.11")],
)
def test_an_sms_says_where_to_look_and_what_for(fault, name, place, language):
    room = small(fault)
    enter(room, "N-2", 12)
    assert room.verdicts
    for incident in journalled(room):
        text = compose([News(incident, "fault")], language, UTC, SMS_LENGTH)
        head = text.partition("\n")[0]
        assert units(head) <= HEAD
        assert name in head
        assert place in head or incident.place in head
        assert incident.point or text.endswith(incident.advice.pick(language))
