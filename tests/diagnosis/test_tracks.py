"""Tonal track circuits, from the simulated rails through the real edge to the verdict."""

import re

import pytest

from bmrc_core.messages import InputState, Measured, Sampled
from bmrc_diagnosis.tracks import levels
from bmrc_diagnosis.tracks.wording import PLACES, TRACK_REASONS
from bmrc_simulator.faults import AdcGone, PoorShunt, TrackFault
from support.measured import told
from support.tracks import BARE, LINE, many, regulated, start

HELD_S = 20


def with_sign(track):
    text = regulated().replace(
        "[inputs]\n", '[inputs]\naxles = { at = "a/contacts/7", means = "occupied" }\n'
    )
    return text.replace(f'relay = "{track}"\n', f'relay = "{track}"\ntrain = "axles"\n')


def train(rig, way=LINE, speed_ms=40, **options):
    rig.run(rig.simulation.run_train(way, speed_ms, **options) + HELD_S)


def advised(verdict):
    places = [
        key
        for key, words in PLACES.items()
        if re.search(f"[:;] {re.escape(words.en)}[;.]", verdict.advice.en)
    ]
    return sorted(
        places, key=lambda key: re.search(re.escape(PLACES[key].en) + "[;.]", verdict.advice.en).start()
    )


@pytest.mark.parametrize(
    ("fault", "reason", "tracks", "places"),
    [
        (TrackFault("5П", "feed_end"), "track_feed_end", "5П, 7П", ["feed_end"]),
        (TrackFault("1П", "generator"), "track_generator_dead", "1П, 3П", []),
        (TrackFault("3П", "receiver_end"), "track_receiver_end", "3П, 5П", ["receiver_end"]),
        (TrackFault("5П", "rail_line"), "track_branch", "5П", ["rail_line", "receiver_leads"]),
        (TrackFault("7П", "receiver_end"), "track_branch", "7П", ["rail_line", "receiver_end"]),
        (TrackFault("5П", "receiver"), "track_receiver", "5П", ["receiver", "supply_lead", "relay"]),
        (TrackFault("11П", "supply"), "track_receiver", "11П", ["receiver", "supply", "relay"]),
        (TrackFault("9П", "rail_line"), "track_single", "9П", ["feed_end", "rail_line", "receiver_end"]),
    ],
    ids=str,
)
def test_a_false_occupancy_is_told_once_with_where_to_look(fault, reason, tracks, places):
    rig = start()
    rig.inject(fault)
    rig.run(HELD_S)
    (verdict,) = rig.verdicts
    assert (verdict.kind, verdict.reason, advised(verdict)) == ("track_circuit", reason, places)
    assert verdict.summary.en.startswith(f"Track circuit {tracks}:")
    rig.restart("diagnosis")
    rig.run(HELD_S)
    rig.repair()
    rig.run(HELD_S)
    assert told(rig) == [reason, "recovery"]


@pytest.mark.parametrize(("measured", "reason"), [(True, "track_supply"), (False, "track_receivers")])
def test_two_receivers_with_signal_point_at_their_supply(measured, reason):
    rig = start(None if measured else regulated().replace('supply = "Живлення ПП"\n', ""))
    rig.inject(TrackFault("3П", "supply", 0.3))
    rig.run(HELD_S)
    assert [verdict.reason for verdict in rig.verdicts if verdict.track] == [reason]


def test_a_watched_track_relay_serves_as_an_input_does():
    wired = '"9П" = { at = "a/contacts/4", means = "occupied", active = 0 }\n'
    rig = start(
        regulated().replace(wired, "") + '[relays]\n"9П" = { at = "a/contacts/4", normal = "either" }\n'
    )
    rig.run(rig.simulation.run_train(["11П", "9П", "7П"], 60, 50) + 11)
    assert told(rig) == []
    rig.inject(TrackFault("9П", "receiver"))
    rig.run(HELD_S)
    assert told(rig) == ["track_receiver"]


def test_without_a_table_the_receiver_is_not_ruled_out():
    rig = start(BARE)
    rig.inject(TrackFault("9П", "receiver"))
    rig.run(HELD_S)
    assert advised(rig.verdicts[0])[:2] == ["receiver", "supply"]


@pytest.mark.parametrize(
    "options",
    [
        {"way": LINE[::-1], "length_m": 20},
        {"length_m": 1_500, "stop_at_m": 1_700, "stop_s": 90},
        # Short of 5П, where its level is low, and then where its relay is down on 0.25 V.
        {"stop_at_m": 1_200 - 85, "stop_s": 90},
        {"stop_at_m": 1_200 - 42, "stop_s": 90},
        # Outside the first circuit, with its level low.
        {"way": LINE[:2], "stop_at_m": -80, "stop_s": 120},
    ],
    ids=str,
)
def test_a_train_is_no_fault(options):
    rig = start()
    train(rig, **options)
    assert any(isinstance(each, Measured) and each.value and each.value < 0.1 for each in rig.messages)
    assert told(rig) == []


def test_a_train_is_no_fault_after_restarts_or_with_late_relays():
    rig = start()
    rig.tamper = lambda message, to: (0.4,) if isinstance(message, InputState) else (0.0,)
    rig.simulation.run_train(LINE, 40, 100, stop_at_m=1_400, stop_s=70)
    rig.run(45)
    for process in ("diagnosis", "a"):
        rig.restart(process)
        rig.run(HELD_S + 5)
    rig.run(70)
    assert told(rig) == []


def test_a_train_that_vanished_on_rusty_rails_is_remembered():
    rig = start()
    for name, occupied, seconds in [("11П", 1, 3), ("9П", 1, 3), ("11П", 0, 3), ("9П", 0, 40), ("7П", 1, 30)]:
        rig.occupy(name, bool(occupied))
        rig.run(seconds)
    assert told(rig) == []


def test_a_lost_signal_at_an_open_end_may_be_a_train():
    rig = start()
    rig.inject(TrackFault("11П", "rail_line"))
    rig.run(90)
    assert told(rig) == []


def test_a_train_just_outside_is_only_a_warning_that_says_so():
    rig = start()
    train(rig, LINE[:2], stop_at_m=-52, stop_s=90)
    assert told(rig) == ["track_residual_unsure"]
    assert rig.verdicts[0].kind == "warning"
    assert "train just outside" in rig.verdicts[0].summary.en


def test_a_poor_shunt_is_found_from_a_passing_train_and_ends_with_a_good_one():
    rig = start()
    rig.inject(PoorShunt("9П", 0.25), PoorShunt("3П", 0.19))
    train(rig)
    (verdict,) = rig.verdicts
    assert (verdict.reason, verdict.track, verdict.limit) == ("track_residual_passed", "9П", 0.2)
    assert (verdict.series, verdict.value) == ("measurement:9П receiver", pytest.approx(0.25, abs=0.012))
    rig.repair()
    rig.run(HELD_S)
    assert len(told(rig)) == 1
    train(rig)
    assert told(rig) == ["track_residual_passed", "recovery"]


@pytest.mark.parametrize(
    ("text", "volts", "reason"),
    [
        (regulated, 0.25, "track_residual_or_weak"),
        (lambda: with_sign("9П"), 0.25, "track_residual"),
        (lambda: with_sign("9П"), 0.6, "track_no_shunt"),
    ],
)
def test_a_poor_shunt_under_a_standing_train(text, volts, reason):
    rig = start(text())
    rig.inject(PoorShunt("9П", volts))
    train(rig, ["11П", "9П", "7П"], length_m=100, stop_at_m=970, stop_s=25)
    assert told(rig) == [reason]


def test_a_sign_of_trains_tells_a_fault_that_a_train_left_behind():
    for text, reasons in ((regulated(), []), (with_sign("9П"), ["track_single"])):
        rig = start(text)
        rig.after(26, lambda rig=rig: rig.inject(TrackFault("9П", "rail_line")))
        train(rig, ["11П", "9П", "7П"])
        assert told(rig) == reasons


def test_a_generator_set_too_high():
    rig = start()
    rig.simulation.set_generator("9П", 3.8 * 1.02)
    rig.run(HELD_S)
    assert told(rig) == []
    rig.simulation.set_generator("9П", 4.6)
    rig.run(HELD_S)
    assert {(v.reason, v.limit) for v in rig.verdicts} == {("track_generator_high", 3.8), ("track_high", 1.3)}
    rig.simulation.set_generator("9П", 3.7)
    rig.run(HELD_S)
    assert told(rig)[2:] == ["recovery"] * 2


def test_wet_ballast_lowers_the_level_before_the_relay_drops(monkeypatch):
    monkeypatch.setattr(levels, "WAITING_TRAIN_S", 100)
    rig = start()
    began = rig.clock.time
    rig.simulation.set_ballast("9П", lambda now: max(0.75, 2 - (now - began) / 10))
    rig.simulation.set_ballast("11П", 1.9)
    rig.run(110)
    found = {(verdict.track, verdict.kind, verdict.reason) for verdict in rig.verdicts}
    assert found == {("9П", "track_circuit", "track_low"), ("11П", "warning", "track_low_unsure")}
    rig.simulation.set_ballast("9П", 10)
    rig.run(HELD_S)
    assert told(rig)[2:] == ["recovery"]


def test_a_relay_up_with_no_signal():
    rig = start()
    rig.inject(TrackFault("9П", "relay_stuck_up"), TrackFault("9П", "rail_line"))
    rig.run(HELD_S)
    assert told(rig) == ["track_no_signal"]


def test_a_generator_that_the_monitor_cannot_see_blames_no_train():
    rig = start()
    rig.simulation.set_measurement("11П generator", 0.0)
    rig.run(HELD_S)
    train(rig, ["11П"], stop_at_m=400, stop_s=30)
    assert [(verdict.kind, verdict.reason) for verdict in rig.verdicts] == [
        ("monitor_fault", "track_generator_unseen")
    ]


@pytest.mark.parametrize(
    "blind", [lambda rig: rig.inject(AdcGone("a", "adc", 1)), lambda rig: rig.stop("a", will=False)]
)
def test_nothing_follows_from_unknown_levels(blind):
    rig = start()
    rig.inject(TrackFault("9П", "receiver"))
    rig.run(12)
    blind(rig)
    rig.run(HELD_S)
    assert {verdict.kind for verdict in rig.verdicts} == {"monitor_fault"}


@pytest.mark.parametrize("front_us", [100, 100_000])
def test_64_generators_and_64_receivers_with_trains_running(front_us):
    rig = start(many(front_us=front_us))
    rig.run(front_us / 10_000)
    assert len({each.measurement for each in rig.messages if isinstance(each, Measured)}) == 128
    for line in range(7):
        way = [f"T{8 * line + n}" for n in range(8)]
        rig.simulation.run_train(way[:: -1 if line % 2 else 1], 35 + 5 * line, 100 + 200 * line)
    rig.inject(TrackFault("T60", "rail_line"))
    rig.run(40 + front_us / 2_500)
    assert sum(isinstance(each, InputState) and bool(each.active) for each in rig.messages) > 25
    assert [(verdict.track, verdict.reason) for verdict in rig.verdicts] == [("T60", "track_single")]


def test_a_passage_between_two_rounds_of_a_shared_front_end_leaves_no_residual_on_record():
    rig = start(many(count=3, front_us=2_000_000).replace(', "T3"], enclosed = true', "]"))
    rig.run(15)
    rig.run(rig.simulation.run_train(["T0", "T1", "T2"], 100, 100) + 60)
    assert sum(isinstance(each, InputState) and bool(each.active) for each in rig.messages) == 3
    recorded = [key for each in rig.messages if isinstance(each, Sampled) for key in each.values]
    assert {key.partition(":")[0] for key in recorded} == {"free"}


def test_no_words_say_that_a_track_is_free():
    for text in (*PLACES.values(), *(text for pair in TRACK_REASONS.values() for text in pair)):
        assert not re.search("free|clear|vacant|false|вільн|хибн|помилков", text.en + text.uk)
