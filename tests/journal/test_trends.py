"""Warnings of drift in the journal, and `bmrc trends`."""

import csv
import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from bmrc_alerts.config import Subscriber
from bmrc_cli.main import main
from bmrc_core.incidents import Incident
from bmrc_journal import database
from bmrc_journal.reports import report
from bmrc_journal.series.summary import Summary
from bmrc_journal.series.writing import SeriesWriter
from bmrc_journal.trends.survey import FULL_ROUND_S
from bmrc_simulator.demo import demo_station_path
from support.virtual import demo

PART = "НСС 7/9"
SAG = np.linspace(26, 23, 40)
CORRODING = np.concatenate([np.full(20, 0.2), np.linspace(0.2, 0.168, 30)])


def write(office, values):
    """Each key's values, one a day up to now."""
    engine = database.open_writer(database.locate(office.location))
    with engine.begin() as db:
        for key, means in values.items():
            starts = (office.at - timedelta(days=age, hours=1) for age in reversed(range(len(means))))
            hours = [Summary(start, *[float(mean)] * 3, 1) for start, mean in zip(starts, means, strict=True)]
            SeriesWriter(db, office.station.id).add_hours("diagnosis", key, hours)
    engine.dispose()


def review(office, values, days=0):
    office.now = office.now._replace(wall=office.now.wall + 86_400 * days)
    write(office, values)
    office.jump(mono=FULL_ROUND_S)
    while office.journal._survey.due < office.now.mono + 60:
        office.run(0.25)
    return list({each.id: each for each in office.said if isinstance(each, Incident) and each.trend}.values())


def circuits(through, count=3):
    station = demo()
    own = (name for name in station.circuits if station.string_of(name) == "PU_MU")
    return [f"amps:{name}" for name in own if (PART in station.circuits[name].parts) == through][:count]


def test_a_warning_is_low_wakes_nobody_and_is_no_failure(open_office, any_database):
    (warning,) = review(open_office(any_database), {"battery": SAG})
    assert (warning.kind, warning.severity, warning.series, warning.limit) == (
        "warning",
        "low",
        "battery",
        21.6,
    )
    assert warning.trend.soonest_days < 18.2 < warning.trend.latest_days
    assert "зараз 23,0 В, межі 21,6 В" in warning.summary.uk
    assert not Subscriber.model_construct(stations=()).wants(warning.station, warning.severity)
    assert report([warning]).incidents == 0


def test_a_restart_neither_repeats_nor_reopens(office):
    (warning,) = review(office, {"battery": SAG})
    office.act(warning, "acknowledge")
    office.restart()
    (same,) = review(office, {"battery": [22.95]}, days=1)
    assert (same.id, same.count, same.state) == (warning.id, 1, "acknowledged")


def test_a_much_worse_outlook_needs_a_fresh_look(office):
    (warning,) = review(office, {"battery": SAG})
    office.act(warning, "acknowledge")
    (worse,) = review(office, {"battery": [22.8, 22.5, 22.2, 21.8]}, days=4)
    assert (worse.count, worse.state) == (2, "unacknowledged")


def test_one_good_day_does_not_end_it_but_three_do(office):
    review(office, {"battery": SAG})
    assert review(office, {"battery": [26]}, days=1)[0].active
    assert not review(office, {"battery": [26, 26]}, days=2)[0].active


def test_it_ends_when_the_drift_does_but_not_in_silence(office):
    review(office, {"battery": SAG})
    assert review(office, {}, days=40)[0].active
    (warning,) = review(office, {"battery": np.full(70, 23.0)}, days=30)
    assert not warning.active


def test_one_contact_in_several_circuits_is_one_warning_and_its_repair_ends_it(office):
    worn, sound = circuits(True), circuits(False, 8)
    (warning,) = review(office, dict.fromkeys(worn, CORRODING) | dict.fromkeys(sound, CORRODING[:20]))
    assert PART in [each.part for each in warning.suspects]
    assert demo().parts[PART].place in warning.place
    assert not warning.breaks
    assert not warning.parts
    assert all(key.removeprefix("amps:") in warning.notes[2].en for key in worn)
    office.act(warning, "repair", replaced=PART)
    assert review(office, {})[0].active
    # The other circuits have not been used since, and still show the drift.
    (ended,) = review(office, {warning.series: [0.2]}, days=0.1)
    assert ended.state == "closed"
    office.restart()
    assert len(review(office, {}, days=1)) == 1


def test_circuits_that_all_weaken_point_to_their_supply(office):
    by_fuse = {spec.parts[0]: name for name, spec in demo().circuits.items()}
    keys = [f"amps:{name}" for name in by_fuse.values()]
    station = demo()
    scaled = {k: CORRODING * 11 * station.sensors[station.circuits[k[5:]].sensor].present_a for k in keys}
    (warning,) = review(office, scaled)
    assert not warning.suspects
    assert "Measure the battery" in warning.advice.en


def test_absurd_values_do_not_stop_the_journal(office):
    wild = np.random.default_rng(0).choice([0, 1e-300, -9e14, 9e14, 22], size=(2, 60))
    assert review(office, {"battery": wild[0], circuits(True)[0]: wild[1], "amps:gone": CORRODING}) == []
    assert office.fail().severity == "high"


@pytest.fixture
def trends(office, capsys):
    office.now = office.now._replace(wall=datetime.now(UTC).timestamp())

    def run(*words):
        capsys.readouterr()
        status = main(["trends", str(demo_station_path()), "--archive", str(office.location), *words])
        return status, capsys.readouterr().out

    return run


def test_the_command_lists_the_most_urgent_first(office, trends, tmp_path):
    assert trends() == (0, f"{demo().name}: no warning is open.\n")
    review(office, {circuits(True)[0]: CORRODING, "battery": np.linspace(26, 22, 40)})
    status, text = trends("--lang", "uk")
    assert status == 1
    assert text.index("1. Напруга батареї") < text.index("2. Робочий струм") < text.index("Місце: статив")
    items = json.loads(trends("--json")[1])["items"]
    assert [each["incident"]["series"] for each in items] == ["battery", circuits(True)[0]]
    assert trends("-o", str(tmp_path / "visit.csv"))[0] == 1
    with (tmp_path / "visit.csv").open(encoding="utf-8-sig") as file:
        assert [row["Limit"] for row in csv.DictReader(file)] == ["21.6", "0.15"]
    assert trends("-o", str(tmp_path / "visit.doc"))[0] == 2
