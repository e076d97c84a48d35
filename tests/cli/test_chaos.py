import json
import subprocess

import pytest

from bmrc_cli.chaos.judge import Archive, Record, Run, judge
from bmrc_cli.main import main
from support.system import BMRC, require

PRESS = Record("pi", "p", 1, "ButtonState", None)
FIRST, SECOND = Record("diagnosis", "a", 1, "Verdict", "7"), Record("diagnosis", "a", 2, "Verdict", "8")
NEXT_BOOT = Record("diagnosis", "b", 1, "Progress", None)
GOOD = {
    "heard": ["a-1"],
    "logged": {"a-2"},
    "archive": Archive([FIRST, PRESS, SECOND, NEXT_BOOT]),
    "alerts": ["fault\n[7]", "fault\n[8]", "fault\n[7]", "restored\n[7]"],
}


def test_a_sound_run_passes_and_its_repeats_are_counted():
    report = judge(**GOOD)
    assert report.findings == []
    assert (report.verdicts_archived_once, report.incidents_alerted, report.repeated_alerts) == (2, 2, 1)


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ({"archive": Archive([FIRST])}, "verdicts not archived: 1 (a-2)"),
        ({"heard": ["a-1", "c-1"]}, "verdicts not archived: 1 (c-1)"),
        ({"archive": Archive([FIRST, SECOND, SECOND])}, "verdicts archived more than once: 1 (a-2)"),
        ({"heard": ["a-1", "a-1"]}, "verdicts published more than once: 1 (a-1)"),
        ({"archive": Archive([FIRST, SECOND._replace(incident=None)])}, "became no incident: 1 (a-2)"),
        ({"alerts": ["fault\n[7]", "fault\n[88]"]}, "incidents never alerted: 1 (8)"),
        ({"archive": Archive([SECOND, FIRST])}, "events out of order"),
        ({"archive": Archive([FIRST, NEXT_BOOT, SECOND])}, "events out of order"),
        ({"heard": [], "logged": set()}, "proves nothing"),
    ],
)
def test_each_kind_of_loss_is_found(change, finding):
    assert finding in judge(**GOOD | change).findings[0]


def test_a_negative_number_of_kills_is_refused(capsys):
    assert main(["chaos", "--kills", "-1"]) == 2
    assert "--kills -1" in capsys.readouterr().err


@pytest.mark.parametrize(("spans", "holes"), [([(1, 5)], 0), ([(1, 2), (4, 5)], 1), ([], 1)])
def test_a_number_with_no_row_is_a_hole_unless_the_journal_took_it_in(spans, holes):
    later = SECOND._replace(seq=5, kind="Progress", incident=None)
    runs = [Run(later.source, later.boot, *span) for span in spans]
    assert judge(**GOOD | {"archive": Archive([FIRST, SECOND, later], (), runs)}).events_out_of_order == holes


def test_ten_kills_of_real_processes_lose_nothing():
    require("mosquitto", "mosquitto")
    command = [*BMRC, "chaos", "--kills", "10", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    report = json.loads(done.stdout)
    assert sum(report["kills"].values()) == 10
    assert min(report["kills"].values()) >= 1
    assert report["verdicts_archived_once"] == report["verdicts_made"] >= report["breaks_named"] > 0
    assert report["incidents_alerted"] > 0
