"""`bmrc regulation`, and what `bmrc check` says of track circuits."""

import csv
import json

import openpyxl
import pytest

from bmrc_cli.main import main
from bmrc_core.station import StationError, load_station, parse_station
from support.tracks import BARE, TABLE, many, regulated

CSV = TABLE.read_text("utf-8")
MERGED = ("A2:A4", "B2:B4", "C2:C4", "D2:D4", "E2:E4", "F2:L2", "M2:N2", "F3:F4", "G3:H3", "K3:L3", "A6:A11")


@pytest.fixture
def station(tmp_path):
    path = tmp_path / "station.toml"
    path.write_text(BARE, "utf-8")
    return path


def take(station, text, *options, encoding="utf-8"):
    table = station.with_name("table.csv")
    table.write_text(text, encoding)
    return main(["regulation", str(station), str(table), *options])


def limits(station, name="1П"):
    spec = load_station(station).track_circuits[name]
    return spec.min_v, spec.max_v, spec.generator_v


def test_the_table_is_written_in_with_comments_and_a_backup(station, capsys):
    assert take(station, CSV, "--dry-run") == 0
    assert station.read_text("utf-8") == BARE
    assert take(station, CSV, encoding="cp1251") == 0
    assert limits(station, "7П") == (0.55, 1.45, 3.2)
    assert set(BARE.splitlines()) < set(station.read_text("utf-8").splitlines())
    assert station.with_name("station.toml.1.bak").read_text("utf-8") == BARE
    assert take(station, CSV) == 0
    assert "is up to date" in capsys.readouterr().out
    take(station, CSV.replace("1,45", "1,4"))
    assert "7П: max_v 1.4 (was 1.45)" in capsys.readouterr().out


def test_a_workbook_with_merged_cells(station):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("ТРК")
    for row in csv.reader(CSV.splitlines(), delimiter=";"):
        sheet.append([float(c.replace(",", ".")) if c.replace(",", "").isdigit() else c or None for c in row])
    for cells in MERGED:
        sheet.merge_cells(cells)
    book.save(table := station.with_name("table.xlsx"))
    assert main(["regulation", str(station), str(table)]) == 0
    assert station.read_text("utf-8") == regulated()


@pytest.mark.parametrize(
    "text",
    [
        "Track circuit,Generator (V),Receiver min (V),Receiver max (V)\n1П,4.6,0.45,1.2\n",
        "name,generator_v,min_v,max_v\n1 п,4.6,0.45,1.2\n",
        "№ РЦ;Uг макс, В;Напряжение на входе приёмника, мВ;\n;;не менее;не более\n1П;4,6;450;1200\n",
        "№ п/п\tНазва РК\tUг\tUпп, В\n1\t1П\t4,6\t0,45–1,2\n",
        "РК;Uпп макс;Uпп мін;Uг\n2;12;11;6\n1П;1,2;0,45;4,6\n",
        "PK;Ur, B;Uпп min, B;Uпп max, B\n1П;4,6;0,45;1,2\n",
        "РК;Нормальний режим;;;Контрольний режим\n;Uг;Uпп мін;Uпп макс;Uпп макс\n1П;4,6;0,45;1,2;0,1\n",
    ],
)
def test_other_headings(station, text):
    assert take(station, text) == 0
    assert limits(station) == (0.45, 1.2, 4.6)


def test_a_latin_letter_in_a_name_and_inline_tables(station, capsys):
    station.write_text(many(8), "utf-8")
    assert take(station, "РК;Uпп мін;Uпп макс;Uзал\nТ3;0,5;1,1;0,15\nТ33;0,5;1,1;\n") == 1
    assert limits(station, "T3") == (0.5, 1.1, 4.0)
    assert load_station(station).track_circuits["T3"].residual_v == 0.15
    remarks = capsys.readouterr().err
    assert "look alike" in remarks
    assert ':3: the station has no track circuit "Т33"' in remarks


def test_line_sections_that_repeat_a_name(station, capsys):
    text = CSV + "Г-Д;3П;;;;;;;;;0,6;1,3\n;1П;;;;3;;;;;0,6;1,3\n"
    assert take(station, text) == 2
    assert "--section" in capsys.readouterr().err
    assert take(station, text, "--section", "Г–Д") == 0
    assert limits(station) == (0.6, 1.3, 3)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1,45", "145", ':9: max_v: "145" gives 145, outside'),
        ("1,45", "0,5", ":9: the minimum, 0.55, is not below"),
        ("3,8", "03.08.2026", ":10: generator_v: a spreadsheet made the date"),
        ("0,42", "нема", ':11: min_v: "нема" is not a number'),
        (";9П", ";", ":10: this row has figures and names no track circuit"),
        ("0,42", "0,15", "min_v: 0.15 must be above residual_v"),
        ("1,45", "4,5", "check receiver_scale"),
        ("№ РК", "щось", 'has a heading "№ РЦ"'),
        ("Uф", "Uг", "columns 6 and 9 both mean generator_v"),
    ],
)
def test_a_bad_table_changes_nothing(station, capsys, old, new, words):
    assert take(station, CSV.replace(old, new)) == 2
    assert words in capsys.readouterr().err
    assert station.read_text("utf-8") == BARE
    assert not list(station.parent.glob("*.bak"))


def test_check_says_what_is_watched_and_what_lacks_limits(station, capsys):
    assert main(["check", str(station)]) == 0
    report = capsys.readouterr().out
    assert "Track circuits watched: 6; generators: 4; shared feed ends: 2; shared receiver ends: 1" in report
    assert "No min_v for 1П, 3П" in report
    assert "not used" not in report
    station.write_text(regulated(), "utf-8")
    main(["check", str(station), "--json"])
    found = json.loads(capsys.readouterr().out)["track_circuits"]
    assert (found["without_min_v"], found["not_enclosed"]) == ([], ["1П", "11П"])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('relay = "9П"', 'relay = "19П"', 'unknown input or relay "19П"'),
        ('relay = "9П"', 'relay = "7П"', "each needs a contact of its own"),
        (
            'contacts/4", means = "occupied"',
            'contacts/4", means = "no_detection"',
            'one that means "occupied"',
        ),
        ("a/levels/4", "a/levels/3", 'receiver: a/levels/3 is already used by track_circuits."7П".receiver'),
        ("a/levels/4", "a/contacts/6", "receiver: a/contacts/6 gives only 0 or 1"),
        ("a/levels/4", "b/levels/4", 'unknown node "b"'),
        ('["7П", "11П"]', '["7П", "12П"]', 'unknown track circuit "12П"'),
        ('["7П", "11П"]', "[]", "every train would look like a fault"),
        ('3"\nfeed_end = "5/7"', '3"\nfeed_end = "5/9"', 'no other circuit has feed_end = "5/9"'),
        ('levels/3"', 'levels/3"\ngenerator = "a/levels/12"', "give the channel once"),
        ('supply = "Живлення ПП"', 'supply = "Мережа"', 'unknown measurement "Мережа"'),
    ],
)
def test_a_wrong_station_file(old, new, words):
    with pytest.raises(StationError) as caught:
        parse_station(regulated().replace(old, new))
    assert words in str(caught.value)
