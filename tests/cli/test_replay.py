"""Runs of the simulated station are recorded, then replayed."""

import json
from datetime import UTC, datetime

import pytest

from bmrc_cli.main import main
from bmrc_cli.replay.archive import load
from bmrc_cli.replay.run import Recording, replay
from bmrc_core.feed import Gap
from bmrc_core.messages import Event
from bmrc_core.station import Channel, Station
from bmrc_journal.database import open_reader
from bmrc_simulator import faults as f
from bmrc_simulator.demo import demo_station_path
from bmrc_simulator.rig import START_WALL
from support import measured
from support.recorded import record
from support.virtual import clear, demo, enter, relay_room

FIRST, BLOCK = "pu-N-3-1", "НСС 7/9"
BREAK = f.Open(BLOCK, circuit=FIRST)
SENSOR = demo().circuits[FIRST].sensor
TAP = Channel.parse(demo().circuits[FIRST].taps[0])
SS, KN = demo().circuits["ss-N-3"].parts, demo().buttons["Н"].circuit


@pytest.fixture
def replayed(tmp_path):
    def replayed(room, station=None, since=0.0):
        """`since` is in seconds from the start of the run."""
        if not (path := tmp_path / "journal.sqlite").exists():
            record(room, path)
        station, start = station or demo(), START_WALL + (since or -200)
        period = [datetime.fromtimestamp(time, UTC) for time in (start, start + 3600)]
        with open_reader(path).connect() as connection:
            recording, unknown = load(connection, station, *period)
        assert not unknown
        return replay(station, recording, start, start + 3600)

    return replayed


def results(pairs):
    return [pair.result for pair in pairs]


def run_with(*faults, **options):
    room = relay_room(keep_messages=True, **options)
    room.inject(*faults)
    room.run(7)
    enter(room, "N-3")
    return room


def with_deadline(string, deadline_ms):
    fields = demo().model_dump()
    fields["strings"].setdefault(string, {})["deadline_ms"] = deadline_ms
    return Station.model_validate(fields)


FAULTS = {
    "single": [BREAK],
    "double": [f.Open(SS[1], circuit="ss-N-3"), f.Open(SS[4], circuit="ss-N-3")],
    "button": [f.Open(demo().circuits[KN].parts[1], circuit=KN)],
    "button relay": [f.Open(demo().circuits[KN].parts[-1], circuit=KN)],
    "executive": [f.Open(demo().circuits["ks-N-3"].parts[2], circuit="ks-N-3")],
    "poor contact": [f.Resistive(BLOCK, 600, circuit=FIRST)],
    "flicker": [f.Flicker(BLOCK, circuit=FIRST)],
    "battery": [f.BatteryVolts(17)],
    "sensor at rail": [f.SensorAtRail(SENSOR), BREAK],
    "deaf sensor": [f.SensorDeaf(SENSOR)],
    "adc": [f.AdcGone("selection", "adc", 1)],
    "comparator": [f.ComparatorStuck(TAP.node, TAP.device, 1), BREAK],
}


@pytest.mark.parametrize("faults", FAULTS.values(), ids=FAULTS)
def test_a_fault_replays_to_the_same_verdicts(replayed, faults):
    room = run_with(*faults)
    outcome = replayed(room)
    assert room.verdicts
    known = [pair for pair in outcome if pair.result != "unknown"]
    assert results(known) == ["same"] * len(room.verdicts)
    for _, _, old, new in known:
        assert (new.verdict.readings, new.verdict.notes) == (old.readings, old.notes)


def test_a_healthy_station_gives_none(replayed):
    assert results(replayed(run_with())) == []


def test_a_route_ordered_over_mqtt_is_followed(replayed):
    room = relay_room(keep_messages=True)
    room.inject(BREAK)
    room.run(room.set_route("N-3", remote=True) + 8)
    assert results(replayed(room)) == ["same"]


@pytest.mark.parametrize("will", [True, False])
def test_a_node_that_falls_silent_and_restarts(replayed, will):
    room = relay_room(keep_messages=True)
    room.set_route("N-3")
    room.run(1)
    room.stop("odd", will=will)
    room.run(20)
    room.start("odd")
    clear(room)
    room.restart("selection")
    room.run(2)
    room.inject(BREAK)
    enter(room, "N-3")
    assert {"node_offline", "break"} <= {verdict.reason for verdict in room.verdicts}
    assert results(replayed(room)) == ["same"] * len(room.verdicts)


def test_clocks_that_disagree_and_step(replayed):
    room = run_with(BREAK, clock_offsets={"selection": 41.3, "odd": -7.7})
    room.step_wall("selection", -100)
    clear(room)
    room.inject(*FAULTS["executive"])
    enter(room, "N-3")
    assert results(replayed(room)) == ["same", "same"]
    # With the senders' own times, as when the journal could not correct them.
    events = [message for message in room.messages if isinstance(message, Event)]
    assert results(replay(demo(), Recording(events, START_WALL + 60), START_WALL, START_WALL + 60)) == [
        "same",
        "same",
    ]


def test_a_longer_deadline_loses_a_verdict(replayed):
    room = run_with(f.Late(BLOCK, 3, circuit=FIRST))
    assert results(replayed(room)) == ["same"]
    assert "gone" in results(replayed(room, with_deadline("PU_MU", 20_000)))


def test_a_shorter_deadline_invents_no_reading(replayed):
    pairs = replayed(run_with(), with_deadline("SS", 100))
    assert [(p.result, p.replayed.unscanned, p.replayed.verdict.breaks) for p in pairs] == [("new", True, ())]


def test_levels_and_standing_faults_come_from_before_the_period(replayed):
    room = relay_room(keep_messages=True)
    room.inject(f.SensorAtRail(demo().circuits["akn-N-3"].sensor), BREAK)
    room.run(330)
    enter(room, "N-3")
    assert [(p.result, p.recorded.breaks) for p in replayed(room, since=320)] == [("same", ((BLOCK,),))]


def test_the_command_tells_a_difference_by_its_exit_status(tmp_path, capsys):
    record(run_with(BREAK), tmp_path / "journal.sqlite")
    capsys.readouterr()
    options = ["--state-dir", str(tmp_path), "--since", "2027-01-14", "--until", "2027-01-16"]
    assert main(["replay", str(demo_station_path()), *options, "--json"]) == 0
    [pair] = json.loads(capsys.readouterr().out)["verdicts"]
    assert pair["recorded"]["breaks"] == pair["replayed"]["breaks"] == [[BLOCK]]
    hasty = tmp_path / "hasty.toml"
    hasty.write_text(demo_station_path().read_text("utf-8") + "\n[strings.AKN]\ndeadline_ms = 20\n", "utf-8")
    assert main(["replay", str(hasty), *options]) == 1
    assert "akn-N-3: no scan was recorded" in capsys.readouterr().out


def test_the_command_says_why_a_verdict_on_a_measurement_is_unknown(tmp_path, capsys):
    rig = measured.start()
    rig.simulation.set_measurement("feeder1", 195)
    rig.run(8)
    record(rig, tmp_path / "journal.sqlite")
    (station := tmp_path / "station.toml").write_text(measured.MEASURED, "utf-8")
    options = ["--state-dir", str(tmp_path), "--since", "2027-01-14", "--until", "2027-01-16"]
    assert main(["replay", str(station), *options]) == 0
    assert (
        "unknown: 1\nVerdicts on measurements and track circuits are not replayed." in capsys.readouterr().out
    )


def test_a_stray_current(replayed):
    room = relay_room(keep_messages=True)
    room.run(2)
    room.inject(f.FalseFeed("ss-N-3"))
    room.run(10)
    assert {(p.result, p.recorded.kind) for p in replayed(room)} == {("same", "stray_current")}


def test_a_verdict_whose_events_were_lost_is_unknown_and_not_gone(replayed):
    room = run_with(BREAK)
    own = [m for m in room.messages if isinstance(m, Event) and m.source == "selection"]
    lost = [event for event in own if event.at.timestamp() > START_WALL + 5]
    stamp = {"source": "selection", "boot": "gap-1", "seq": 1, "at": lost[-1].at, "mono": lost[-1].mono}
    gap = Gap(**stamp, dropped=len(lost), first_at=lost[0].at, last_at=lost[-1].at)
    room.messages[:] = [*(message for message in room.messages if message not in lost), gap]
    assert results(replayed(room)) == ["unknown"]
