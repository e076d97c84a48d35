"""The small station's real verdicts, wherever a person meets them."""

import re
from datetime import UTC, datetime

import pytest

from bmrc_alerts.wording import News, compose, headline, units
from bmrc_cli.verdict_text import Style, render
from bmrc_cli.virtual import VirtualStation
from bmrc_core.messages import Finding, LevelReading, Progress, Readings, Verdict
from bmrc_core.relays.network import StuckRelay
from bmrc_core.station import load_station
from bmrc_journal import tables
from bmrc_journal.book import Book
from bmrc_journal.reports import report
from bmrc_simulator.demo import small_station_path
from bmrc_simulator.faults import LostDetection, Obstruction, SlowThrow
from support.dashboard import Board
from support.points import OnePoint
from support.recorded import record

NOW = datetime(2027, 1, 4, 10, tzinfo=UTC)


def opened(verdict, book=None):
    return (book or Book("small", "Тихий Гай", "archive")).report(verdict, NOW)


def board_with(station, verdict, **options):
    board = Board(station, **options)
    board.client.cookies["lang"] = "en"
    board.open(**verdict.model_dump(include=set(Finding.model_fields)))
    return board


@pytest.fixture(scope="module")
def room():
    room = VirtualStation(load_station(small_station_path()), keep_messages=True)
    room.run(0.5)
    room.set_route("CH1-N")
    room.inject(StuckRelay("Ч1И", up=False))
    room.run(5)
    return room


@pytest.fixture(scope="module")
def verdict(room):
    return next(each for each in room.verdicts if each.route)


def test_the_pages_lead_with_the_relay_and_draw_its_trail(room, verdict):
    get = board_with(room.station, verdict).client.get
    assert '<p class="culprit">Ч1И</p>' in get("/").text
    for page in ("", "/report"):
        text = get(f"/stations/small/incidents/i1{page}").text
        assert "<h1>Relay Ч1И · статив 11, місце 21</h1>" in text
        assert "Ч1Н is down because its circuit is open at Ч1И" in text
    assert '<option value="Ч1Н">' in get("/stations/small/incidents/i1").text
    assert "not single relays" in get("/guide?station=small&incident=i1").text
    assert "tap multiplexers" not in get("/health?station=small").text


def test_the_station_shows_cascades_occupancy_and_relays_off_normal(room, verdict):
    board = board_with(room.station, verdict)
    failed = next(each for each in room.messages if isinstance(each, Progress) and each.state == "failed")
    levels = {"1П": True, "2П": False, "Ч1КН": True, "Ч2КН": False}
    inputs = {name: LevelReading(on=up, since=0) for name, up in levels.items()}
    board.feed(failed, Readings(**board.stamp("post"), fingerprint=room.station.fingerprint, inputs=inputs))
    text = board.client.get("/stations/small").text
    assert re.findall(r'is-occupied"[^>]*data-input="([^"]+)"', text) == ["2П"]
    assert re.findall(r'is-off"[^>]*data-relay="([^"]+)"', text) == ["Ч1КН", "2П"]
    assert "Ч1Н↑<span>: not done" in text
    assert "1З↓" in text


def test_a_replay_tells_of_relays(room, verdict, tmp_path):
    record(room, tmp_path / "journal.sqlite")
    board = board_with(room.station, verdict, archive=tmp_path / "journal.sqlite")
    period = {"since": "2000-01-01", "until": "2100-01-01"}
    assert "Relay Ч1И is down" in board.client.get("/stations/small/replay", params=period).text
    assert "<th>Block or relay</th>" in board.client.get("/history").text


def test_a_lawful_refusal_is_shown_for_a_minute_or_until_the_route_is_ordered_again(room):
    rig = VirtualStation(room.station, keep_messages=True)
    rig.run(0.5)
    rig.occupy("1СП")
    rig.set_route("CH1-N")
    rig.run(4)
    rig.cancel("CH1-N")
    rig.run(3)
    told = [each for each in rig.messages if isinstance(each, Progress | Verdict)]
    assert told[-1].state == "ended"
    board = Board(room.station)

    def shown():
        return "refused, section occupied (1СП)" in board.client.get("/stations/small?lang=en").text

    board.feed(*told)
    assert shown()
    board.feed(told[0])
    assert not shown()
    board.feed(*told)
    board.wait(61)
    board.beat()
    assert not shown()


def test_a_doubt_is_put_as_questions_that_hold_after_the_buttons_are_let_go(room):
    rig = VirtualStation(room.station)
    rig.run(0.5)
    rig.inject(StuckRelay("ЧКН", up=False))
    rig.set_route("CH-1")
    rig.run(3)
    get = board_with(rig.station, rig.verdicts[0]).client.get
    for page in ("/", "/stations/small/incidents/i1"):
        assert (
            "?<br>Are the buttons released (Н1К, Н2К, Н3К, ЧОК)?<br>"
            "Does the monitor show ↓ for ЧК when not pressed?<br>Any no: "
        ) in get(page).text


def test_the_terminal_shows_the_trail(room, verdict):
    text = render(verdict, room.station, "en", Style())
    assert "[✗ Ч1И]" in text
    assert "2. Ч1И is down though its circuit is closed" in text
    assert "Block" not in text


def test_the_terminal_gives_each_branch_of_a_long_circuit_its_own_lines(room, verdict):
    lines = render(verdict, room.station, "en", Style(width=52)).splitlines()
    start = next(at for at, line in enumerate(lines) if "┬" in line)
    assert [line[18:] for line in lines[start : start + 3]] == [
        "┬ ─ [Ч1КН] ─ [НПВ] ─ [1ПУ] ─ [1ПК]",
        "│ ─ [✗ Ч1И]",
        "└ [✗ Ч1Н] ─ {[Ч1КН] | [✗ !1З]}",
    ]


def test_the_report_counts_relays_apart_from_blocks(verdict):
    sections = {each.title: each.rows for each in tables.sections(report([opened(verdict)]), "en")}
    assert {row[1] for row in sections["Failures by relay"]} == set(verdict.breaks[0])
    assert "Failures by block" not in sections


def test_an_sms_leads_with_the_relay(verdict):
    incident = opened(verdict)
    text = compose([News(incident, "fault")], "uk", UTC, 268)
    assert text.startswith("Тихий Гай: Ч1И, ст.11 м.21 або ")
    assert units(text) <= 268
    unblamed = incident.model_copy(update={"breaks": (), "parts": ()})
    assert headline(News(unblamed, "fault"), "en").startswith("Тихий Гай: relay Ч1И is down")


@pytest.mark.parametrize(
    ("route", "cascade", "over"),
    [("CH1-N", "Ч1Н", True), ("CH1-N", "Ч1Н | Ч2Н", False), ("N-1", "Ч1Н", False)],
)
def test_a_route_that_sets_ends_only_what_it_disproves(verdict, route, cascade, over):
    book = Book("small", "Тихий Гай", "archive")
    opened(verdict, book)
    stamp = verdict.model_dump(include={"source", "boot", "seq", "at", "mono"})
    book.route_set(Progress(**stamp, attempt="later", route=route, state="set", carried=(cascade,)), NOW)
    assert (book.active(verdict.cause) is None) == over


@pytest.mark.parametrize(
    ("fault", "to", "severity", "thrown"),
    [
        (Obstruction("1"), "minus", "high", True),
        (LostDetection("1"), None, "high", False),
        (SlowThrow("1", 8), "minus", "medium", True),
    ],
)
def test_a_points_verdict(fault, to, severity, thrown):
    room = OnePoint()
    room.inject(fault)
    room.order(to, 15)
    (verdict,) = room.verdicts
    incident = opened(verdict)
    assert incident.severity == severity
    assert headline(News(incident, "fault"), "en").startswith("Тихий Гай: Point 1 ")
    sections = {each.title: each.rows for each in tables.sections(report([incident] * 2), "en")}
    assert sections["Failures by point"] == [("small", "1", 2, NOW)]
    get = board_with(room.station, verdict).client.get
    assert ('id="throw"' in get("/stations/one/incidents/i1").text) == thrown
    assert '<p class="culprit">Point 1</p>' in get("/stations/one").text
