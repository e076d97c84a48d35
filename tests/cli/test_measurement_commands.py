import json
from datetime import datetime

import pytest

from bmrc_broker_config.access import at_station
from bmrc_cli.commissioning.view import View
from bmrc_cli.main import main
from bmrc_core import messages as m
from bmrc_core.metrics import registry_for
from bmrc_core.station import parse_station
from bmrc_core.vitals import Vitals
from bmrc_workshop.sheets.parts import parts_list
from bmrc_workshop.sheets.wiring import wiring_list
from support.measured import MEASURED, start, with_tree
from support.small_station import DOCS


@pytest.fixture
def check(tmp_path, capsys):
    def run(text, *flags):
        (path := tmp_path / "station.toml").write_text(text, "utf-8")
        assert main(["check", str(path), *flags]) == 0
        return capsys.readouterr().out

    return run


def test_check_prints_the_table_in_the_manual(check):
    table = (DOCS / "measurements.md").read_text("utf-8").partition("\n...\n")[2].partition("```")[0]
    assert table.count("\n") == 5
    assert table in check(MEASURED)
    assert json.loads(check(MEASURED, "--json"))["measurements"]["feeder1"]["hysteresis"] == pytest.approx(
        2.75
    )


def test_check_warns_of_a_round_longer_than_the_period(check):
    assert "g0 and 127 more on its address lines takes about 16.0 s" in check(with_tree(100_000))
    assert "will be late" not in check(with_tree(100_000, period_s=17))
    assert "more than sweeps can spare" in " ".join(check(with_tree(150, period_s=0.1)).split())


def test_the_manuals_128_track_levels_keep_the_period_that_check_asks_for(check):
    text = (DOCS / "examples/64-circuits.toml").read_text("utf-8")
    said = check(text)
    assert "watched: 64; generators: 64" in said
    assert "a round of" not in said
    assert "Raise period_s to 17 in [track_levels]" in " ".join(
        check(text.replace("period_s = 17", "")).split()
    )


def test_watch_and_the_metrics_show_a_value_until_its_node_is_lost():
    rig = start()
    rig.simulation.set_measurement("feeder1", 180, noise=0)
    rig.run(8)
    view, vitals = View(rig.station, "en"), Vitals("lisova", "pi")
    registry = registry_for(vitals)
    for message in rig.messages:
        view.hear(message, 0, datetime.now())
        vitals.sent(message)
    lines = [line.text for line in view.lines(0, True)]
    assert lines[lines.index("Measurements") + 1] == "  Feeder 1: 180 V, below its limit"
    labels = {"station": "lisova", "source": "pi", "measurement": "feeder1", "unit": "V"}
    assert registry.get_sample_value("bmrc_measurement_value", labels) == 180
    view.hear(m.Status(source="pi", online=False, state="lost", boot="b"), 0, datetime.now())
    assert view.lines(0, True)[-1].text == "  pi: STALE: no word"


def test_a_node_may_write_only_its_own_measurements():
    roles = at_station(parse_station(MEASURED + "[nodes.far]\n"), dispatching=False)
    assert "bmrc/lisova/measurement/feeder1" in roles["pi"].writes
    assert not [topic for topic in roles["far"].writes if "measurement" in topic]
    assert "bmrc/lisova/measurement/#" in roles["diagnosis"].reads


def test_the_sheets_list_both_levels_and_every_channel():
    station = parse_station(with_tree(100_000))
    wires = [list(row[:5]) for row in wiring_list(station, str).rows]
    assert ["pi", "top", 7, "Multiplexer output", "m7"] in wires
    assert sum(row[3] == "Measurement" for row in wires) == 128
    chips = {row[1]: row[2] for row in parts_list(station, str).rows if row[0] == "16-way multiplexer"}
    assert chips == dict.fromkeys(("hall", "top", *(f"m{n}" for n in range(8))), 1)
