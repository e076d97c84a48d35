"""The daily voltage record, and series on the command line."""

import json
import re
import sys
import time
from datetime import date, datetime, timedelta

import openpyxl
import pytest

from bmrc_cli.main import main
from bmrc_core.station import parse_station
from bmrc_journal import database, findings
from bmrc_journal.archive import Archive
from bmrc_journal.record.figures import day_period
from bmrc_journal.record.press import Press
from bmrc_journal.series.writing import Sample, SeriesWriter
from support.system import wait_for
from support.tracks import regulated

# Notes its arguments, and fails while its paper is out.
PRINTER = """import sys, pathlib
tray = pathlib.Path(sys.argv[1])
tray.open("a").write(" ".join([*sys.argv[2:-1], pathlib.Path(sys.argv[-1]).name]) + "\\n")
sys.exit(3 if tray.with_name("no paper").exists() else 0)"""


@pytest.fixture(autouse=True)
def in_kyiv(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "Europe/Kyiv")
        time.tzset()
        yield
    time.tzset()


@pytest.fixture
def bmrc(tmp_path, monkeypatch, capsys):
    """On an archive of 1 March 2026, when the node was away from 10:00 to 11:30."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.toml").write_text(regulated().replace("Перегін В-Г", "<b>В-Г"), "utf-8")
    start, end = day_period(date(2026, 3, 1))
    away, back = start + timedelta(hours=10), start + timedelta(hours=11.5)
    engine = database.open_writer(tmp_path / "journal.sqlite")
    with engine.begin() as db:
        Archive(db, "line").load("line")
        writer = SeriesWriter(db, "line")
        for boot, since, until, volts in (("a", start, away, 17), ("b", back, end, 15)):
            levels = {"Живлення ПП": volts, "1П receiver": 0.6, "1/3 generator": volts / 5}
            levels["5/7 generator"] = 9
            writer.add("a", [Sample(f"measurement:{name}", since, v, "V") for name, v in levels.items()])
            writer.add("a", [Sample("free:1П", since, volts / 25), Sample("residual:1П", since, volts / 60)])
            writer.vouch("a", boot, (1, 1), since, until)
        writer.add("a", [Sample("free:1П", end, 9)])
    engine.dispose()

    def run(*words, status=0):
        assert main([*words, "--state-dir", str(tmp_path)]) == status
        return "".join(capsys.readouterr())

    return run


def row(page, name):
    cells = re.search(f"<tr><th>{name}</th>(.*?)</tr>", page, re.DOTALL)[1]
    return [cell.strip() for cell in re.findall("<td[^>]*>(.*?)</td>", cells, re.DOTALL)]


def test_the_record_marks_departures_and_says_where_the_gaps_are(bmrc, tmp_path):
    bmrc("record", "line.toml", "--day", "01.03.2026")
    page = (tmp_path / "line-2026-03-01.html").read_text("utf-8")
    track = row(page, "1П")
    assert track[:2] + track[3:5] == ["3.00", "3.40", "0.60", "0.68"]
    assert track[6:] == ["▲ 0.28", "≤ 0.2", "no data 10:00–11:30"]
    assert row(page, "9П")[-1] == "no data all day"
    assert row(page, "Живлення ПП") == ["V", "▼ 15", "15.89", "17", "15.7 … 18.4", "no data 10:00–11:30"]
    assert row(page, "5П")[1] == row(page, "7П")[1] == "▲ 9.00"
    assert "Out of norm: <b>3</b>" in page
    assert "<b>В-Г" not in page
    bmrc("record", "line.toml", "--day", "2026-03-01", "--lang", "uk", "-o", "uk.html")
    assert row((tmp_path / "uk.html").read_text("utf-8"), "1П")[6] == "▲ 0,28"
    assert "--day" in bmrc("record", "line.toml", "--day", "31.02.2026", status=2)


def test_the_day_on_which_the_clocks_go_back_has_25_hours():
    start, end = day_period(date(2025, 10, 26))
    assert end - start == timedelta(hours=25)


def test_series_are_listed_shown_and_exported(bmrc, tmp_path):
    key = "measurement:Живлення ПП"
    assert key in bmrc("history", "series", "--text", "живлення")
    [day] = json.loads(bmrc("history", "series", "--series", key, "--by", "day", "--json"))["series"]
    assert (day["low"], day["high"], day["unit"], day["seconds"]) == (15, 17, "V", 22.5 * 3_600)
    bmrc("history", "series", "--series", key, "--by", "value", "-o", "u.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "u.xlsx").active.values)
    assert rows[2:4] == [(datetime(2026, 3, 1, 11, 30), 15, "V"), (datetime(2026, 3, 1, 10), None, "V")]
    assert "free:1П" in bmrc("history", "series", "--series", "free:1", status=2)


def test_each_day_is_printed_once_missed_days_too_and_a_failure_is_reported(open_office, tmp_path):
    office = open_office(station=parse_station(regulated()))
    tray, folder = tmp_path / "tray", tmp_path / "records"
    tray.touch()

    def restart(program=sys.executable):
        command = [program, "-c", PRINTER, str(tray), "$HOME; *"]
        office.press = Press(office.station, folder, tmp_path, "uk", command)
        office.restart()

    def after(days, done):
        office.jump(days * 86_400, days * 86_400)
        wait_for(lambda: office.run(1) or done())

    restart()
    after(2, lambda: len(tray.read_text().splitlines()) == 2)
    for each in folder.iterdir():
        each.unlink()
    (tmp_path / "no paper").touch()
    restart()
    after(1, lambda: office.incident(findings.RECORD))
    assert office.incident(findings.RECORD).summary.en.endswith("2027-01-17 was not printed (exit 3).")
    restart(str(tmp_path / "absent"))
    after(1, lambda: "No such file" in office.incident(findings.RECORD).summary.en)
    (tmp_path / "no paper").unlink()
    restart()
    after(1, lambda: not office.incident(findings.RECORD).active)
    assert tray.read_text().splitlines() == [f"$HOME; * line-2027-01-{day}.html" for day in (15, 16, 17, 19)]
    assert len(list(folder.iterdir())) == 3
