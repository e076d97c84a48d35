import json
from datetime import UTC, datetime

import pytest

from bmrc_cli.commissioning.relays import Flicks, RelaySession, relay_report
from bmrc_cli.commissioning.view import View
from bmrc_cli.main import main
from bmrc_cli.replay.archive import load
from bmrc_cli.replay.run import replay
from bmrc_cli.virtual import VirtualStation
from bmrc_core.relays.network import StuckRelay
from bmrc_core.station import load_station
from bmrc_journal.database import open_reader
from bmrc_simulator.demo import small_station_path
from bmrc_simulator.rig import START_WALL
from bmrc_workshop.sheets import saying, sheets
from support.recorded import record
from support.relay_station import TEXT, RelayRack


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "station.toml").write_text(TEXT, "utf-8")
    return str(path)


def test_check_speaks_of_relays_and_not_of_taps(path, capsys):
    assert main(["check", path]) == 0
    text = capsys.readouterr().out
    assert "1 node, 4 relays, 1 relay route\n" in text
    assert "No circuit for relay Ч1К, НП" in text
    assert "tap" not in text
    assert "button" not in text
    main(["check", path, "--json"])
    assert json.loads(capsys.readouterr().out)["relays"]["without_circuit"] == ["Ч1К", "НП"]


def test_calibration_does_not_apply_and_commissioning_turns_to_the_relays(path, capsys):
    assert main(["calibrate", path]) == 2
    assert "no Hall sensors" in capsys.readouterr().err
    assert main(["commission", path, "--report"]) == 1
    assert "Not tried: Ч1К, НП, Ч1И, Ч1Н." in capsys.readouterr().out


def test_the_sheets_list_each_relay_and_its_latch():
    made = sheets(RelayRack().station, saying("en"))
    assert ["pi", "keys", 2, "Relay", "Ч1И (up = 1)", "", "", "статив 3"] in [
        r[:8] for r in made["Wiring"].rows
    ]
    counts = {row[0]: row[2] for row in made["Parts"].rows}
    assert (counts["Optocoupler"], counts["Eight-bit latch"]) == (4, 1)


def test_the_view_shows_relays_only_while_they_are_fresh():
    rack = RelayRack()
    rack.closed, view = lambda now: {0, 2}, View(rack.station, "en")
    for message in rack.greeting + rack.run(2.1):
        view.hear(message, 0, datetime.now())
    fresh, stale = ("\n".join(line.text for line in view.lines(mono, True)) for mono in (1, 9))
    assert "not as at rest: Ч1К↑\n  up: Ч1К Ч1И\n  down: НП Ч1Н" in fresh
    assert "Ч1К" not in stale


def commission(flicked, rest=frozenset({2})):
    """Each item of `flicked` is the addresses that change at one flick."""
    rack = RelayRack()
    flicks = Flicks(fingerprint=rack.station.fingerprint)
    session = RelaySession(rack.station, flicks, "t")
    for closed in (rest, *(each for moved in flicked for each in (rest ^ moved, rest))):
        rack.closed = lambda now, closed=closed: closed
        for _ in range(12):
            answers = [a for ask in session.tick(rack.now) for a in rack.node.handle(ask, rack.moment)]
            for message in answers + rack.run(0.1):
                session.handle(message, rack.now)
    found = relay_report(rack.station, flicks, datetime.now())
    return found["result"], {each["relay"]: (each["result"], *each["moved"]) for each in found["findings"]}


def test_right_wiring_passes_though_another_relay_moves_once():
    assert commission([{0}, {4}, {1}, {2}, {4}]) == ("passed", {})
    assert commission([{0}, {1}]) == ("incomplete", {})


def test_swapped_joined_and_inverted_contacts_are_named():
    swapped = {"Ч1К": ("other_channel", "НП"), "НП": ("other_channel", "Ч1К")}
    assert commission([{1}, {1}, {0}, {0}, {2}, {4}]) == ("failed", swapped)
    assert commission([{0, 1}, {0, 1}])[1] == {"Ч1К": ("other_channel", "НП", "Ч1К")}
    assert commission([{0}, {1}, {2}], frozenset())[1] == {"Ч1И": ("not_normal", "Ч1И")}


def test_a_failed_cascade_is_watched_and_replayed_from_the_archive(tmp_path):
    station = load_station(small_station_path())
    room = VirtualStation(station, keep_messages=True)
    room.inject(StuckRelay("Ч1Н", up=False))
    room.set_route("CH1-N")
    room.run(8)
    view = View(station, "en")
    assert any("Ч1Н ✗" in (view.hear(message, 0, datetime.now()) or "") for message in room.messages)
    record(room, archive := tmp_path / "journal.sqlite")
    period = START_WALL - 200, START_WALL + 200
    with open_reader(archive).connect() as connection:
        recording, unknown = load(
            connection, station, *(datetime.fromtimestamp(time, UTC) for time in period)
        )
    assert not unknown
    assert [(pair.result, pair.recorded.relay) for pair in replay(station, recording, *period)] == [
        ("same", "Ч1Н")
    ]
