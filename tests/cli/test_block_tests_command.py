import csv
import json

import pytest

from bmrc_cli.main import main
from support.blocks import C17
from support.small_station import DOCS

HEAD = 'inputs = ["S"]\noutputs = ["A"]\n'
RELAY = '[relays]\nA = "S"\n'


@pytest.fixture
def bmrc(tmp_path, capsys):
    def run(text, *options):
        (path := tmp_path / "b.toml").write_text(text, "utf-8")
        status = main(["block", "tests", str(path), *map(str, options)])
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    return run


def test_json(bmrc):
    status, printed = bmrc(C17, "--json")
    found = json.loads(printed)
    assert (status, found["classes"], len(found["checking"]), len(found["diagnostic"])) == (0, 22, 4, 6)
    for vector in found["checking"] + found["diagnostic"]:
        assert list(vector) == ["N1", "N2", "N3", "N6", "N7"]
        assert {repr(level) for level in vector.values()} <= {"0", "1"}


def test_the_report_says_what_is_proven(bmrc):
    assert "Diagnostic test. Length: 6. Proven shortest." in bmrc(C17)[1]
    assert "not proven shortest" in bmrc(C17, "--seconds", 0)[1]
    printed = bmrc(C17, "--lang", "uk", "--table")[1]
    assert "N1: обрив обмотки" in printed
    assert "N22=1" in printed


def test_races_are_reported_unless_their_inputs_are_forbidden(bmrc):
    relays = '[relays]\nA = "S & !B"\nB = "S & !A"'
    assert "Race when S is fed" in bmrc(HEAD + relays)[1]
    assert "Race" not in bmrc(HEAD + 'never = ["S"]\n' + relays)[1]


def test_the_fault_table_is_saved(bmrc, tmp_path):
    bmrc(HEAD + RELAY, "-o", path := tmp_path / "table.csv")
    headings, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
    assert headings[2].startswith("1: S: coil open; A: coil open")
    assert rows == [["0", "0", "", "A=1"], ["1", "1", "A=0", ""]]


def test_a_table_that_cannot_be_saved_leaves_only_the_error(bmrc, tmp_path):
    path = tmp_path / "table.txt"
    assert bmrc(HEAD + RELAY, "-o", path) == (2, f"{path}: the name must end in .csv or .xlsx\n")


def test_a_timed_table_names_early_and_late(bmrc, tmp_path):
    text = HEAD + '[relays]\nA = { circuit = "S", pickup_tolerance_ms = 10 }'
    assert "Step 1: A late" in bmrc(text, "--table", "-o", path := tmp_path / "table.csv")[1]
    assert '"A early","A late"' in path.read_text("utf-8-sig")


@pytest.mark.parametrize("language", ["en", "uk"])
def test_an_input_that_is_also_read_tells_its_own_coil_from_what_it_feeds(bmrc, tmp_path, capsys, language):
    status, printed = bmrc('inputs = ["S"]\noutputs = ["S", "A"]\n' + RELAY, "--json")
    assert (status, json.loads(printed)["classes"]) == (0, 4)
    diagnose, sheet = ["block", "diagnose", str(tmp_path / "b.toml")], tmp_path / "sheet.csv"
    assert main([*diagnose, "--blank", str(sheet), "--lang", language]) == 0
    headings = sheet.read_text("utf-8-sig").splitlines()[0]
    sheet.write_text(f"{headings}\n1,0,0,0\n2,1,0,0\n", "utf-8")
    capsys.readouterr()
    assert main([*diagnose, "--readings", str(sheet), "--json"]) == 1
    assert [fit["faults"] for fit in json.loads(capsys.readouterr().out)["fits"]] == [["S: coil open"]]


def test_only_a_terminal_is_told_to_wait(bmrc, monkeypatch):
    holding = HEAD + '[relays]\nA = "S | A"'
    assert "Searching" not in bmrc(holding)[1]
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert "Searching" in bmrc(holding)[1]


def test_the_manual_has_a_sound_example(bmrc):
    example = (DOCS / "blocks.md").read_text("utf-8").split("```toml")[1].split("```")[0]
    assert "Slow: 264–396 ms." in bmrc(example)[1]


def test_an_example_by_name(capsys):
    assert main(["block", "tests", "нсс", "--seconds", "0", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["name"] == "НСС"
    assert main(["block", "tests", "none"]) == 2
    assert "the examples are" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (HEAD + '[relays]\nA = "S + S"', ":4: relays.A: at character 3: expected & or |"),
        (HEAD + '[relays]\nA = "Q"', ':4: relays.A: unknown relay "Q"'),
        (
            HEAD + '[relays.A]\ncircuit = "S"\npickup = 3',
            ':5: relays.A.pickup: unknown key; did you mean "pickup_ms"',
        ),
        (HEAD + '[relays.A]\ncircuit = "S"\npickup_tolerance_ms = 50', "less than the delay itself"),
        (HEAD + RELAY + 'S = "A"', ':5: relays.S: "S" is declared twice'),
        (HEAD + RELAY + '[paths]\nP = "A"', ":6: paths.P: nothing reads this path"),
        (HEAD, ':2: outputs[1]: unknown relay or path "A"'),
        (HEAD + 'never = ["A"]\n' + RELAY, ':3: never[1]: unknown input "A"'),
        (
            HEAD + 'never = ["S"]\n' + RELAY + "[mandatory]\non = { S = 1 }",
            ":7: mandatory.on: step 1 applies S",
        ),
        (HEAD + RELAY + "[mandatory]\non = { S = 2 }", "write at most 1"),
        ("format = 2\n" + HEAD + RELAY, ":1: format: format 2 is newer"),
        (f"inputs = {[f'X{n}' for n in range(17)]}\noutputs = ['A']", "give at most 16"),
        (f"inputs = {[f'X{n}' for n in range(13)]}\noutputs = ['A']\nrelays.A = 'A'", "give at most 12"),
    ],
)
def test_a_mistake_is_named_with_its_place(bmrc, text, told):
    status, printed = bmrc(text)
    assert status == 2
    assert told in printed
