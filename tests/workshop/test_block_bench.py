"""The bench as its user meets it. The block on it is core's `Run`, not the fault table's own engine."""

import csv
import io
import json
import random
import re
from functools import cache
from itertools import product

import openpyxl
import pytest

from bmrc_cli.main import main
from bmrc_core.relays.hazards import survey
from bmrc_core.relays.network import StuckRelay, WrongDelay
from bmrc_core.relays.run import Run
from bmrc_workshop.blocks.analysis import analyse
from bmrc_workshop.blocks.card import card
from bmrc_workshop.blocks.diagnose import Bench, Observation
from bmrc_workshop.blocks.faults import list_faults
from bmrc_workshop.blocks.load import examples, open_block
from bmrc_workshop.blocks.words import Words

SETTLE_MS = 5_000
# П holds itself and is slow to release; Л is a plain path.
LATCH = """
name = "<b>Т</b> & co"
inputs = ["Пуск", "Стоп", "А"]
outputs = ["П", "Л"]
relays."П" = { circuit = "(Пуск | П.1) & !Стоп", release_ms = 200, release_tolerance_ms = 40 }
paths."Л" = "А"
mandatory."<i>holds</i>" = [{ "Пуск" = 1 }, {}]
"""
GATES = 'inputs = ["A", "B", "C"]\noutputs = ["X", "Y"]\nrelays = { X = "A & B", Y = "B | !C" }'


@cache
def shipped(name):
    return Bench(analyse(open_block(name), seconds=0))


def measure(bench, faults, chance=None):
    """With `chance`, each sound delay lies anywhere within its tolerance."""
    block, seen = bench.block, {}
    delays = [
        WrongDelay(relay, pickup, chance.uniform(*block.window(relay, pickup)))
        for relay in (block.network.coils if chance else ())
        for pickup in (False, True)
    ]
    for number, step in enumerate(bench.steps, 1):
        if number == 1 or step.restart:
            run = Run(block.network, block.start, [*delays, *faults])
            run.advance(SETTLE_MS)

        def levels(run=run):
            return {n: int(run.up[n] if n in run.up else run.conducts(n)) for n in block.outputs}

        began, outputs, times = run.ms, levels(), dict.fromkeys(step.timed, 0.0)
        for name, level in step.inputs.items():
            run.feed(name, bool(level))
        while run.next_ms() < began + SETTLE_MS:
            run.advance(run.next_ms())
            before, outputs = outputs, levels()
            times |= {name: run.ms - began for name in times if outputs[name] != before[name]}
        seen[number] = Observation(outputs, times)
    return seen


@pytest.mark.parametrize("name", examples())
def test_every_fault_of_a_shipped_block_is_traced_to_its_class(name):
    bench, chance = shipped(name), random.Random(1)
    block, analysis = bench.block, bench.analysis
    found = survey(block.network, block.start, block.window)
    assert (found.hazards, found.complete) == ((), True)
    assert "not a factory circuit" in block.note
    assert block.mandatory
    assert bench.judge(measure(bench, [], chance)).kind == "sound"
    classes = {fault: each.number for each in analysis.classes for fault in each.faults}
    assert (analysis.uncertain, analysis.confusable) == ((), ())
    for fault in list_faults(block):
        finding = bench.judge(measure(bench, [fault], chance))
        expected = ("sound", [0]) if fault in analysis.undetectable else ("fault", [classes[fault]])
        assert (finding.kind, [each.number for each in finding.suspects]) == expected, fault


def test_two_dead_points_fit_no_single_fault():
    bench = shipped("nso")
    for one, other in product(("1ПУ", "1МУ"), ("2ПУ", "2МУ")):
        faults = [StuckRelay(one, False), StuckRelay(other, False)]
        assert bench.judge(measure(bench, faults)).kind == "no_single_fault"


class Workshop:
    def __init__(self, folder, capsys, monkeypatch):
        self.folder, self._capsys, self._monkeypatch = folder, capsys, monkeypatch
        self.use(LATCH)

    def use(self, text):
        self.file = self.folder / "block.toml"
        self.file.write_text(text)
        self.bench = Bench(analyse(open_block(str(self.file)), None))

    def run(self, step, *words, typed=()):
        self._monkeypatch.setattr("sys.stdin", io.StringIO("".join(f"{line}\n" for line in typed)))
        status = main(["block", step, str(self.file), *map(str, words)])
        out, err = self._capsys.readouterr()
        return status, " ".join(out.split()), err

    def filled(self, faults, language="en"):
        """The blank sheet's rows, with the readings written in."""
        path = self.folder / "blank.csv"
        assert self.run("diagnose", "--blank", path, "--lang", language)[0] == 0
        rows = list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig"))))
        path.unlink()
        unit = {"en": "ms", "uk": "мс"}[language]
        for row, seen in zip(rows, measure(self.bench, faults).values(), strict=True):
            row |= seen.outputs | {f"{name} ({unit})": ms for name, ms in seen.ms.items()}
        return rows

    def diagnose(self, rows, *words, encoding="utf-8", delimiter=","):
        path = self.folder / "read.csv"
        with path.open("w", encoding=encoding, newline="") as file:
            writer = csv.DictWriter(file, rows[0], delimiter=delimiter)
            writer.writeheader()
            writer.writerows(rows)
        return self.run("diagnose", "--readings", path, *words)

    def keys(self, faults):
        typed = []
        for step, seen in zip(self.bench.steps, measure(self.bench, faults).values(), strict=True):
            typed.append("".join(map(str, seen.outputs.values())))
            typed += [ms for name, ms in seen.ms.items() if seen.outputs[name] == step.expected[name]]
        return typed


@pytest.fixture
def shop(tmp_path, capsys, monkeypatch):
    return Workshop(tmp_path, capsys, monkeypatch)


def test_a_filled_sheet_names_the_fault_in_either_language(shop):
    assert shop.diagnose(shop.filled([]))[:2] == (0, "<b>Т</b> & co The block is sound.")
    rows = shop.filled([WrongDelay("П", False, 300)], "uk")
    status, out, _ = shop.diagnose(rows, "--lang", "uk", encoding="cp1251", delimiter=";")
    assert status == 1
    assert "П: відпускання надто повільне" in out
    assert "300 мс, має бути 160–240 мс" in out
    found = json.loads(shop.diagnose(rows, "--json")[1])
    assert (found["result"], found["fits"][0]["faults"]) == ("fault", ["П: release too slow"])
    status, out, _ = shop.diagnose(shop.filled([StuckRelay("П", False), StuckRelay("А", True)]))
    assert (status, "No single fault fits" in out) == (1, True)


def test_a_workbook_is_read_back_and_never_overwritten(shop):
    path = shop.folder / "sheet.xlsx"
    shop.run("diagnose", "--blank", path)
    book = openpyxl.load_workbook(path)
    for cells, row in zip(book.active.iter_rows(min_row=2), shop.filled([]), strict=True):
        for cell, value in zip(cells, row.values(), strict=True):
            cell.value = value
    book.save(path)
    assert shop.run("diagnose", "--blank", path)[0] == 2
    assert shop.run("diagnose", "--readings", path)[0] == 0


def test_a_block_is_not_sound_until_its_times_are_read(shop):
    status, out, _ = shop.diagnose([row | {"П (ms)": ""} for row in shop.filled([])], "--json")
    found = json.loads(out)
    assert (status, found["result"]) == (1, "undecided")
    fitting = [each["faults"] for each in found["fits"]]
    assert all(faults in fitting for faults in ([], ["П: release too quick"], ["П: release too slow"]))
    assert shop.bench.steps[found["next_step"] - 1].timed


def test_a_mandatory_check_is_never_skipped(shop):
    shop.use(
        GATES
        + "\n[mandatory]\n"
        + "\n".join(f"m{n} = {{A={n & 1},B={n >> 1 & 1},C={n >> 2}}}" for n in range(8))
    )
    seen = measure(shop.bench, [])
    for left_out in seen:
        finding = shop.bench.judge({n: each for n, each in seen.items() if n != left_out})
        assert (finding.kind, finding.deciding) == ("undecided", (left_out,))


def test_steps_of_ones_own_are_judged_as_they_were_applied(shop):
    shop.use(GATES)
    rows = [{"Step": n + 1, "A": n & 1, "B": n >> 1 & 1, "C": n >> 2} for n in range(8)]
    rows = [row | {"X": row["A"] & row["B"], "Y": 1} for row in rows]
    assert "Y: coil falsely fed" in shop.diagnose(rows)[1]
    assert "These steps cannot decide" in shop.diagnose(rows[:2])[1]


def test_a_sheet_without_the_mandatory_sequence_gains_it(shop):
    row = {"Step": 1, "Restart": "", "Пуск": 0, "Стоп": 1, "А": 1, "П": 0, "Л": 1, "Л (ms)": 7}
    _, out, err = shop.diagnose([row], "--json")
    assert json.loads(out)["unread_steps"] == [2, 3]
    assert "its time is not used" in err
    del row["Restart"]
    assert 'no heading "Restart"' in shop.diagnose([row])[2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Л": "-1"}, "read.csv:3: Л: "),
        ({"Пуск": ""}, "read.csv:3: Пуск: an input must be given"),
        ({"Step": 1}, "step 1 is given twice"),
        ({"Step": 99}, "step 2 is missing"),
        ({"П (ms)": "-5"}, "is not a time"),
        ({"П (ms)": "5", "П": ""}, "has a time but no level"),
    ],
)
def test_a_bad_cell_is_refused_with_its_place(shop, change, message):
    rows = shop.filled([])
    rows[1] |= change
    status, _, err = shop.diagnose(rows)
    assert (status, message in err) == (2, True)


def test_the_terminal_takes_back_a_slip_and_refuses_nonsense(shop):
    first, *rest = shop.keys([])
    slip = first.translate(str.maketrans("01", "10"))
    status, out, _ = shop.run("diagnose", typed=["2", slip, "b", first, *rest, ""])
    assert (status, "The block is sound." in out) == (0, True)
    status, out, _ = shop.run("diagnose", typed=["?"] * len(shop.bench.steps))
    assert (status, "Not decided yet" in out) == (1, True)


def test_the_terminal_stops_early_and_says_what_could_contradict_it(shop):
    faults = [StuckRelay("А", True)]
    seen = measure(shop.bench, faults)
    enough = next(n for n in seen if shop.bench.judge(dict(list(seen.items())[:n])).kind == "fault")
    assert enough < len(seen)
    _, out, _ = shop.run("diagnose", typed=shop.keys(faults))
    assert f"Step {enough + 1} of" not in out
    assert "А: coil falsely fed" in out
    assert "could still contradict it" in out
    keys = shop.keys(faults)
    taken = enough + sum(bool(step.timed) for step in shop.bench.steps[:enough])
    _, out, _ = shop.run("diagnose", "--json", typed=[*keys[:taken], "c", *keys[taken:]])
    assert (json.loads(out)["result"], json.loads(out)["unread_steps"]) == ("fault", [])


def test_the_card_has_every_step_and_class_and_keeps_text_as_text(shop):
    status, page, _ = shop.run("card", "--lang", "uk")
    assert status == 0
    assert "&lt;b&gt;Т&lt;/b&gt; &amp; co" in page
    assert "&lt;i&gt;holds" in page
    assert "<i>" not in page
    assert page.count('<tr class="step">') == len(shop.bench.steps)
    assert page.count('<td class="number">') == 2 * len(shop.bench.analysis.classes)
    assert "160–240" in page
    assert "Fault dictionary" not in shop.run("card", "--checking")[1]
    assert shop.run("card", "-o", shop.folder / "card.pdf")[0] == 2


def test_the_dictionary_lists_the_steps_that_a_faulty_block_gets_wrong():
    bench = shipped("nso")
    rows = re.findall(
        r'<td class="number">\d+</td>(.*?)"number">(\d+)<', card(bench, Words("en"), True), re.S
    )
    assert len(rows) == len(bench.analysis.classes)
    for cells, number in rows:
        listed, optional = set(), set()
        for name, cell in zip(bench.block.outputs, cells.split("</td>"), strict=False):
            for first, last, doubt in re.findall(r"<span>(\d+)–?(\d*)(\??)", cell):
                (optional if doubt else listed).update(
                    (n, name) for n in range(int(first), int(last or first) + 1)
                )
        seen = measure(bench, bench.analysis.classes[int(number) - 1].faults[:1])
        assert {each[:2] for each in bench.judge(seen).departures} - optional == listed


def test_an_example_can_be_listed_and_copied_out(capsys, tmp_path):
    assert main(["block", "examples"]) == 0
    assert capsys.readouterr().out.count("not a factory circuit") == 3
    assert main(["block", "examples", "HCC"]) == 0
    (tmp_path / "mine.toml").write_text(capsys.readouterr().out)
    assert open_block(str(tmp_path / "mine.toml")).network == open_block("nss").network
    assert main(["block", "examples", "other"]) == 2
