from datetime import UTC, datetime

import pytest

from bmrc_cli.demo.past import make_past
from bmrc_core.station import load_station
from bmrc_journal import database
from bmrc_journal.book import Book
from bmrc_journal.series.reading import SeriesReader
from bmrc_journal.trends.survey import ROUND_S, Survey
from bmrc_simulator.clocks import RealClock
from bmrc_simulator.demo import demo_station_path, measured_demo_station, small_station_path
from bmrc_simulator.simulation import Simulation


def warnings_on(now, station, archive):
    make_past(Simulation(station, RealClock()), archive, now)
    book, survey = Book(station.id, station.name, "demo"), Survey(station, 0)
    engine = database.open_writer(archive)
    with engine.begin() as db:
        while survey.due < ROUND_S:
            survey.step(db, book, survey.due, now)
        reader = SeriesReader(db, station.id)
        assert {reader.values_from(key) for key in reader.keys()} == {now.replace(minute=0)}  # noqa: SIM118
    engine.dispose()
    return sorted((each.series, each.value, each.trend.soonest_days) for each in book.open.values())


@pytest.mark.parametrize(
    ("load", "path", "drifting"),
    [
        (measured_demo_station, demo_station_path(), ["amps", "measurement"]),
        (load_station, small_station_path(), ["throw"]),
    ],
)
def test_the_same_warnings_come_whatever_the_date(tmp_path, load, path, drifting):
    station = load(path)
    dates = datetime(2027, 4, 10, 3, 5, tzinfo=UTC), datetime(2028, 11, 30, 16, 5, tzinfo=UTC)
    spring, autumn = (warnings_on(now, station, tmp_path / f"{now.year}.sqlite") for now in dates)
    assert spring == autumn
    assert [key.partition(":")[0] for key, *_ in spring] == drifting
