"""`bmrc spares`, on archives that the real journal wrote."""

import json

import pytest
from openpyxl import load_workbook

from bmrc_cli.main import main
from bmrc_core.messages import Verdict
from bmrc_core.relays.network import StuckRelay
from bmrc_core.station import load_station
from bmrc_simulator.demo import demo_station_path, small_station_path
from bmrc_simulator.faults import Open
from support.journal import Office
from support.postgres import postgres  # noqa: F401
from support.recorded import record
from support.virtual import clear, enter, relay_room

DEMO, DAY = demo_station_path(), 86_400
KNOWN = ("--rate", "0,416e-6", "--units", "15", "--spares", "1", "--hours", "8760")


@pytest.fixture(autouse=True)
def own_state_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
    monkeypatch.delenv("BMRC_ARCHIVE", raising=False)


@pytest.fixture
def spares(capsys):
    def run(*words):
        capsys.readouterr()
        try:
            status = main(["spares", *map(str, words)])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def stock(spares):
    def run(*words):
        status, out, err = spares(*(words or [DEMO]), "--json")
        assert status == 0, err
        found = json.loads(out)
        found["types"] = {line["type"]: line for line in found["types"]}
        counts = {name: (t["replaced"], t["named"], t["shared"]) for name, t in found["types"].items()}
        return found | {"counts": {name: each for name, each in counts.items() if any(each)}}

    return run


@pytest.fixture
def open_office(tmp_path):
    offices = []

    def start(location=tmp_path / "journal.sqlite", **options):
        offices.append(Office(location, **options))
        return offices[-1]

    yield start
    for each in offices:
        each.journal.close()


def wait(office, days):
    office.jump(days * DAY, days * DAY)


def passing(office, part="НСС 7/9", *replaced, **fields):
    """An incident from start to close."""
    incident = office.fail(part, **fields)
    for each in replaced:
        assert office.act(incident, "repair", replaced=each).ok
    office.recover(incident.cause)
    office.act(incident, "acknowledge")


def test_the_comparison(spares):
    status, out, err = spares(*KNOWN, "--json")
    assert (status, err) == (0, "")
    assert json.loads(out)["failure_probability"] == pytest.approx(1.441e-3, rel=1e-3)
    assert "0.0532" in spares(*KNOWN)[1]
    assert "0,0001985" in spares(*KNOWN, "--lang", "uk")[1]


def test_a_rate_per_million_hours_is_questioned(spares):
    status, out, err = spares("--rate", "0,416", "--units", "15", "--json")
    assert (status, json.loads(out)["failure_probability"]) == (0, 1)
    assert "--rate 4.16e-07" in err


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ((), "both --rate and --units"),
        ((*KNOWN, "--rate", "nan"), "is not a number"),
        ((*KNOWN, "--rate=-1e-6"), "below zero"),
        ((*KNOWN, "--units", "0"), "whole number from 1"),
        ((*KNOWN, "--spares", "1,5"), "whole number from 0"),
        ((*KNOWN, "--hours", "8,760"), "write 8760 or 8.760"),
        ((*KNOWN, "--risk", "1%"), "needs a station file"),
        ((DEMO, "--risk", "5"), "write 5% or 0.05"),
        ((DEMO, "--days", "0"), "from 1 hour"),
        ((DEMO, "--spares", "0"), "does not go with"),
        ((DEMO, DEMO), "given twice"),
        ((DEMO, "--archive", "missing.sqlite"), "no archive here"),
    ],
)
def test_bad_input(spares, words, complaint):
    status, out, err = spares(*words)
    assert (status, out) == (2, "")
    assert complaint in err


def test_with_no_archive_the_rates_are_assumed(spares, stock):
    assert "assumed, not measured" in spares(DEMO)[1]
    assert "припущені, а не виміряні" in spares(DEMO, "--lang", "uk")[1]
    found = stock(DEMO, "--risk", "2,5%", "--days", "180")
    assert (found["rates_assumed"], found["risk"], found["hours"]) == (True, 0.025, 4320)
    assert found["types"]["НСС"]["rate"] == pytest.approx(0.33, rel=1e-5)
    assert found["whole_store"]["store_risk"] <= 0.025 < found["per_type"]["store_risk"]
    assert all(line["risk_per_type"] <= 0.025 for line in found["types"].values())


def test_stations_share_one_store_however_they_spell_a_type(stock, tmp_path):
    text = DEMO.read_text("utf-8").replace('type = "НМ2П"', 'type = "HM-IIП"')
    (other := tmp_path / "other.toml").write_text(text.replace('\nid = "', '\nid = "other-', 1), "utf-8")
    types = stock(other, DEMO, small_station_path())["types"]
    assert [types[name]["units"] for name in ("НМ2П", "button", "НМШ")] == [4, 63, 64]
    assert types["НМШ"]["assumed_rate"] == pytest.approx(0.11)


def test_exports(spares, tmp_path):
    assert spares(DEMO, "-o", tmp_path / "stock.xlsx", "--lang", "uk")[0] == 0
    rows = list(load_workbook(tmp_path / "stock.xlsx").active.values)
    assert (rows[0][0], rows[1][:2], len(rows[0])) == ("Тип", ("запобіжник", 20), 15)
    assert None not in (*rows[0], *rows[1])
    assert "припущені" in rows[-1][0]
    assert spares(*KNOWN, "-o", tmp_path / "reserve.csv")[0] == 0
    assert '"Shared cold spares",16,0.00144' in (tmp_path / "reserve.csv").read_text("utf-8-sig")


def test_a_simulated_station_s_year(stock, open_office, tmp_path):
    room = relay_room(keep_messages=True)
    for part in ("НСС 7/9", "НСС 7/9", "НСОх2 15", "НМ1 М5"):
        room.inject(Open(part, string="AKN"))
        assert enter(room, "N-3", 4)
        clear(room)
    record(room, tmp_path / "journal.sqlite")
    office = open_office()
    wait(office, 365)
    found = stock()
    assert found["counts"] == {"НСС": (0, 1, 0), "НСОх2": (0, 1, 0), "НМ1": (0, 1, 0)}
    assert found["types"]["НСС"]["unit_hours"] == pytest.approx(4 * 8760, rel=1e-4)
    assert found["types"]["НСС"]["rate"] > 0.33
    assert found["types"]["ВД"]["rate"] < 0.77
    last = [each for each in room.messages if isinstance(each, Verdict)][-1]
    assert office.act(office.incident(last.cause), "repair", replaced="блок HCC 11/13").ok
    assert stock()["counts"] == {"НСС": (1, 1, 0), "НСОх2": (0, 1, 0)}


def test_a_simulated_relay_s_failure(stock, tmp_path):
    station = load_station(small_station_path())
    room = relay_room(station, keep_messages=True)
    room.inject(StuckRelay("Ч1И", up=False))
    enter(room, "CH1-N")
    record(room, tmp_path / "journal.sqlite")
    found = stock(small_station_path(), DEMO)
    assert sum(map(sum, found["counts"].values())) == pytest.approx(1)
    assert station.relays["Ч1И"].type in found["counts"]
    assert "under 30 days" in str(found["notes"])
    assert "no archive covers it" in found["notes"][-1]


def test_a_group_shares_one_failure_until_a_verdict_narrows_it(stock, open_office):
    office = open_office()
    suspects = [{"part": "НСС 7/9", "share": 0.25}, {"part": "НМ1 М5", "share": 0.75}]
    passing(office, "group", breaks=[["НСС 7/9", "НМ1 М5"]], suspects=suspects)
    assert stock()["counts"] == {"НСС": (0, 0, 0.25), "НМ1": (0, 0, 0.75)}
    passing(office)
    assert stock()["counts"] == {"НСС": (0, 1, 0)}


def test_a_fault_that_comes_and_goes_is_one_failure(stock, open_office):
    office = open_office()
    for _ in range(3):
        passing(office, kind="intermittent")
        wait(office, 20)
    assert stock()["counts"] == {"НСС": (0, 1, 0)}
    passing(office, "НСС 7/9", "НСС 7/9")
    assert stock()["counts"] == {"НСС": (1, 0, 0)}
    passing(office)
    wait(office, 31)
    passing(office)
    assert stock()["counts"] == {"НСС": (1, 2, 0)}


@pytest.mark.parametrize(("replaced", "counts"), [("НСС 7/9", (1, 0, 0)), (None, (0, 1, 0))])
def test_one_repair_on_several_incidents_is_one_failure(stock, open_office, replaced, counts):
    office = open_office()
    first, second, _ = (office.fail(cause=f"circuit:{number}") for number in range(3))
    for incident in (first, second):
        office.act(incident, "repair", replaced=replaced)
    assert stock()["counts"] == {"НСС": counts}


def test_what_is_and_is_not_a_failure(stock, open_office):
    office = open_office()
    for kind in ("monitor_fault", "warning", "low_battery"):
        passing(office, "НПМ Н", kind=kind)
    office.fail("НПМ Н", kind="refused")
    passing(office, "НПМ Ч3", "НПМ Ч3", kind="warning")
    passing(office, "НСС 7/9", "провід")
    passing(office, "one", kind="undetermined", breaks=[])
    passing(office, "two", "С 1, с 7", "BД", kind="undetermined", breaks=[])
    found = stock()
    assert found["counts"] == {"С": (2, 0, 0), "ВД": (1, 0, 0)}
    assert [note.rpartition(": ")[2] for note in found["notes"][-3:]] == ["1.", "1.", "провід (1)."]


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_exposure_is_the_time_watched(stock, open_office, database, request, tmp_path):
    url = (
        tmp_path / "a.sqlite" if database == "sqlite" else request.getfixturevalue("postgres").new_database()
    )
    office = open_office(url)

    def days(*words):
        found = stock(DEMO, "--archive", url, *words)
        return round(found["stations"][0]["hours"] / 24, 2), found["counts"]

    passing(office)
    wait(office, 5)
    since = office.at.isoformat()
    wait(office, 5)
    office.now = office.now._replace(mono=office.now.mono + 100 * DAY, wall=office.now.wall + 100 * DAY)
    office.journal.close()
    office.restart()
    for _ in range(2):
        office.quiet = {"diagnosis"}
        office.run(5)
        wait(office, 2)
        office.quiet = set()
        office.run(2)
        wait(office, 10)
    assert days() == (30, {"НСС": (0, 1, 0)})
    assert days("--since", since) == (25, {})
    assert days("--until", since) == (5, {"НСС": (0, 1, 0)})


def test_hours_whose_incidents_were_deleted_do_not_count(stock, open_office):
    office = open_office(days=50)
    for part in ("НСС 7/9", "НМ1 М5", "НПМ Н"):
        passing(office, part)
        wait(office, 20)
    found = stock()
    assert (round(found["stations"][0]["hours"] / 24), found["counts"]) == (40, {"НПМ": (0, 1, 0)})
