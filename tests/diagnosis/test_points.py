from random import Random

import pytest

from bmrc_cli.virtual import VirtualStation
from bmrc_core.messages import InputState, Recovery
from bmrc_core.points.plan import OTHER, POSITIONS, PointPlan, relays_of, shipped
from bmrc_core.relays.network import StuckRelay
from bmrc_core.station import load_station, parse_station
from bmrc_simulator.demo import demo_station_path, small_station_path
from bmrc_simulator.faults import LostDetection, Obstruction, OptocouplerStuck, PointStall, SlowThrow
from support.points import OnePoint

DETECTION_ONLY = ["ПК", "МК"]


def stalled(verdict):
    return [step.relay for step in verdict.steps if step.state == "stalled"]


@pytest.mark.parametrize("scheme", shipped())
def test_sound_throws_give_their_times_and_no_verdict(scheme):
    room = OnePoint(scheme)
    room.inject(SlowThrow("1", 1.2))
    for to in ("minus", "minus", "plus", None, "plus"):
        room.order(to, 4)
    assert room.reasons == []
    assert room.throws == [(to, pytest.approx(1.2, abs=0.03)) for to in ("minus", "plus")]


@pytest.mark.parametrize("to", POSITIONS)
@pytest.mark.parametrize("scheme", shipped())
def test_a_stall_at_each_step_is_placed_there_and_blames_no_part(scheme, to):
    room = OnePoint(scheme)
    for number, move in enumerate(PointPlan(room.station, "1").moves[to], 1):
        room.order(OTHER[to], 3)
        room.inject(PointStall("1", number))
        room.order(to, 15)
        (verdict,) = room.verdicts
        assert (verdict.kind, verdict.point, verdict.breaks, verdict.parts) == ("undetermined", "1", (), ())
        assert stalled(verdict) == list(move.names)
        assert move.spec.between in verdict.advice.uk
        assert move.spec.between_en in verdict.advice.en
        assert room.recovered == []
        room.repair()
        room.run(4)
        assert (room.recovered, len(room.verdicts)) == ([verdict.cause], 1)
        room.verdicts.clear()
        room.messages.clear()


@pytest.mark.parametrize("scheme", shipped())
def test_turning_back_and_trying_again_are_lawful(scheme):
    room = OnePoint(scheme)
    limit = shipped()[scheme].throw_ms / 1000
    for pause in (0.05, 0.12, 0.2, 0.3, limit / 4):
        room.order("minus", pause)
        room.order("plus", 4)
    room.order("minus", 0.35)
    room.order(None, 0.05)
    room.order("minus")
    assert (room.reasons, room.simulation.machines["1"].position) == ([], "minus")


@pytest.mark.parametrize("scheme", shipped())
def test_a_silent_relay_is_the_monitors_fault_once_later_steps_prove_it(scheme):
    room = OnePoint(scheme)
    for move in PointPlan(room.station, "1").moves["minus"][:-1]:
        if move.spec.role != "order" and move.up and move.spec.needs == "all":
            room.inject(OptocouplerStuck(move.names[0], 0))
            room.order("minus", 4)
            assert [(v.kind, v.monitor_part) for v in room.verdicts] == [
                ("monitor_fault", f"input/{move.names[0]}")
            ]
            room.order("plus", 4)
            room.repair()
            room.order("minus", 4)
            room.order("plus", 4)
            assert room.recovered == [room.verdicts.pop().cause]
            room.messages.clear()


def test_unwatched_steps_lie_between_too():
    room = OnePoint(watched=["НПС", "ПК", "МК"])
    room.inject(PointStall("1", 3))
    room.order("minus", 15)
    (verdict,) = room.verdicts
    assert [step.state for step in verdict.steps] == ["done", *["unwatched"] * 3, "stalled"]
    assert all(
        word in verdict.advice.en for word in ("relay 1ППС", "relay 1Р", "the line wires", "the motor,")
    )


def test_an_obstruction_stands_until_that_end_is_reached_and_is_told_once():
    room = OnePoint()
    room.inject(Obstruction("1", "minus"))
    for _ in range(2):
        room.order("minus", 8)
        room.order("plus", 4)
        room.restart("diagnosis")
        room.run(1)
    assert (room.reasons, stalled(room.verdicts[0]), room.recovered) == (["point_stalled"], ["1ОК"], [])
    room.repair()
    room.order("minus")
    assert room.recovered == ["point:1"]


def test_a_start_relay_that_is_let_go_has_still_stalled():
    room = OnePoint()
    room.inject(PointStall("1", 2))
    room.order("minus", 2)
    room.order(None, 1)
    assert [stalled(verdict) for verdict in room.verdicts] == [["1ППС"]]


def test_a_first_step_that_never_comes_is_seen_only_with_the_order_and_by_its_deadline():
    blind, told = (
        OnePoint(more=""),
        OnePoint(more='ordered = { plus = "plus", minus = "minus" }\ndeadlines_ms = { "НПС" = 3000 }'),
    )
    for room in (blind, told):
        room.inject(PointStall("1", 1))
        room.simulation.throw("1", "minus")
        room.order("minus", 2.9)
        assert room.reasons == []
        room.run(0.3)
    assert (blind.reasons, told.reasons) == ([], ["point_not_started"])


@pytest.mark.parametrize(
    ("watched", "reason"),
    [
        (None, "point_lost_detection"),
        (["НПС", "ПК", "МК"], "point_lost_detection"),
        (DETECTION_ONLY, "point_undetected"),
    ],
)
def test_loss_of_detection_at_rest(watched, reason):
    room = OnePoint(watched=watched)
    room.inject(LostDetection("1"))
    room.run(1)
    room.order("plus", 15)
    room.restart("post")
    room.restart("diagnosis")
    room.run(20)
    assert (room.reasons, room.recovered) == ([reason], [])
    room.repair()
    room.run(1)
    assert (room.reasons, room.recovered, room.throws) == ([reason], ["point:1"], [])


def test_detection_alone_gives_throw_times():
    room = OnePoint(watched=DETECTION_ONLY, more="")
    room.inject(SlowThrow("1", 5))
    room.simulation.throw("1", "minus")
    room.run(20)
    assert (room.reasons, room.throws) == ([], [("minus", pytest.approx(5, abs=0.03))])


def test_a_brief_loss_is_intermittent_and_told_once():
    room = OnePoint()
    for _ in range(3):
        room.inject(LostDetection("1"))
        room.run(0.3)
        room.repair()
        room.run(3)
    assert (room.reasons, room.recovered) == (["point_flicker"], [])
    room.run(600)
    assert room.recovered == ["point_flicker:1"]


@pytest.mark.parametrize(
    ("scheme", "fault", "reason"),
    [
        ("5-wire", StuckRelay("1МК", up=True), "point_both"),
        ("11-wire", StuckRelay("1ПК2", up=False), "point_spare_lost"),
    ],
)
def test_wrong_detection_at_rest(scheme, fault, reason):
    room = OnePoint(scheme)
    room.inject(fault)
    room.run(15)
    room.repair()
    room.run(15)
    assert (room.reasons, room.recovered, room.throws) == ([reason], [room.verdicts[0].cause], [])


def test_a_slow_throw_stands_until_one_that_way_is_quick():
    room = OnePoint(more='ordered = { plus = "plus", minus = "minus" }\nthrow_ms = 4000')
    room.inject(SlowThrow("1", 5))
    room.order("minus")
    room.repair()
    room.order("plus")
    assert (room.reasons, room.recovered) == (["point_slow"], [])
    assert room.verdicts[0].summary.en == "Point 1 took 5 s to reach minus; the limit is 4 s."
    room.order("minus")
    assert (room.recovered, len(room.throws)) == ([room.verdicts[0].cause], 3)


@pytest.mark.parametrize("name", ["post", "diagnosis"])
@pytest.mark.parametrize("away_s", [0, 0.2, 4])
def test_a_restart_in_a_throw_gives_no_verdict_on_the_point(name, away_s):
    room = OnePoint()
    for to, pause in (("minus", 0.04), ("plus", 0.12), ("minus", 0.2), ("plus", 1), ("minus", 2.42)):
        room.order(to, pause)
        room.stop(name)
        room.run(away_s)
        room.start(name)
        room.run(16)
    assert [verdict.reason for verdict in room.verdicts if verdict.point] == []
    assert all(seconds == pytest.approx(2.45, abs=0.03) for _, seconds in room.throws)


@pytest.mark.parametrize("lost", ["1НПС", "1ППС", "1ОК", "1ПК", "1МК"])
def test_a_lost_message_gives_no_verdict_on_the_point(lost):
    room = OnePoint()
    room.tamper = lambda message, to: (
        () if isinstance(message, InputState) and message.input == lost else (0,)
    )
    room.order("minus", 20)
    assert [verdict.reason for verdict in room.verdicts if verdict.point] == []


def test_a_scheme_of_the_stations_own():
    steps = '[{ relays = ["П"] }, { relays = ["КМ"], plus = ["КП"] }]'
    room = OnePoint("own", ["П", "КП", "КМ"], more=f"[schemes.own]\nthrow_ms = 2000\nsteps = {steps}")
    room.inject(Obstruction("1"))
    room.simulation.throw("1", "minus")
    room.run(3.5)
    assert [v.summary.en for v in room.verdicts] == [
        "Point 1 stalled on its way to minus: relay 1КМ did not pick up."
    ]


@pytest.mark.parametrize("fault", [Obstruction("1", "minus"), PointStall("1", 1), PointStall("1", 2)])
def test_a_route_and_the_point_that_stops_it_share_one_cause(fault):
    room = VirtualStation(load_station(small_station_path()), keep_messages=True)
    room.inject(fault)
    room.set_route("N-2")
    room.run(14)
    assert {(verdict.cause, verdict.point) for verdict in room.verdicts} == {("point:1", "1")}
    assert [verdict.route for verdict in room.verdicts if verdict.route] == ["N-2"]
    # The incident shows the last verdict that is not a refusal.
    assert [verdict for verdict in room.verdicts if verdict.kind != "refused"][-1].steps
    room.repair()
    room.run(6)
    assert room.simulation.state("N-2") == "set"
    assert [each.cause for each in room.messages if isinstance(each, Recovery)] == ["point:1"]


def test_at_a_bmrc_station_a_refused_route_has_its_points_cause():
    text = demo_station_path().read_text("utf-8")
    demo = parse_station(text)
    route, refusal = next(
        (name, each)
        for name, route in demo.routes.items()
        for each in route.inputs
        if demo.inputs[each].means == "no_detection"
    )
    text += f"""
[nodes.points]
[points.1]
scheme = "2-wire"
relays = {{ "ПК" = "points/gpio/2", "МК" = "points/gpio/3" }}
input = "{refusal}"
"""
    room = VirtualStation(parse_station(text))
    room.inject(LostDetection("1"))
    room.set_route(route)
    room.run(20)
    found = sorted((verdict.reason, verdict.cause) for verdict in room.verdicts)
    assert found == [("no_detection", "point:1"), ("point_undetected", "point:1")]


@pytest.mark.parametrize("scheme", shipped())
def test_no_lawful_working_gives_a_verdict_whatever_is_watched(scheme):
    optional = [name for name in relays_of(shipped()[scheme]) if name not in DETECTION_ONLY]
    for seed in range(4):
        dice = Random(f"{scheme}{seed}")
        room = OnePoint(scheme, [*DETECTION_ONLY, *(name for name in optional if dice.random() < 0.6)])
        for _ in range(25):
            room.order(
                dice.choice([*POSITIONS, None]),
                dice.choice([dice.uniform(0.03, 0.5), dice.uniform(0.5, 4), 13]),
            )
        assert room.reasons == [], seed


@pytest.mark.parametrize("scheme", shipped())
def test_the_advice_holds_the_true_place_whatever_is_watched(scheme):
    steps = shipped()[scheme].steps
    optional = [name for name in relays_of(shipped()[scheme]) if name not in DETECTION_ONLY]
    dice = Random(scheme)
    for number, step in 3 * [each for each in enumerate(steps, 1) if each[1].role != "late"]:
        watched = [*DETECTION_ONLY, *(name for name in optional if dice.random() < 0.6)]
        room = OnePoint(scheme, watched)
        room.inject(PointStall("1", number))
        room.order("minus", 20)
        (verdict,) = room.verdicts
        assert step.between_en in verdict.advice.en, (number, watched)
