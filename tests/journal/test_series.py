"""Series through the real journal, in virtual time."""

import contextlib
import random
from datetime import UTC, datetime, timedelta

import pytest

from bmrc_core import messages as m
from bmrc_core.feed import Gap
from bmrc_journal import database, schema
from bmrc_journal.backup import back_up
from bmrc_journal.retention import Retention
from bmrc_journal.series.reading import SeriesReader
from bmrc_journal.series.thinning import Thinning
from bmrc_journal.series.writing import Sample, SeriesWriter

KEY, HOUR, DAY = "measurement:U", timedelta(hours=1), timedelta(days=1)
EVER = datetime(2000, 1, 1, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC)
START = datetime(2026, 3, 1, tzinfo=UTC)


def measured(office, value, band="normal"):
    stamp = office.stamp(next(iter(office.station.nodes)))
    return m.Measured(**stamp, measurement="U", value=value, unit="V", band=band)


def wait(office, minutes):
    office.jump(minutes * 60, minutes * 60)


def read(location, what="hours", key=KEY, station="demo"):
    engine = database.open_reader(location)
    with engine.connect() as db:
        found = getattr(SeriesReader(db, station), what)(key, *EVER)
    engine.dispose()
    return found


def hours(office, key=KEY, location=None):
    """Lowest, mean, highest and minutes known. The office opens on the hour."""
    found = read(location or office.location, key=key, station=office.station.id)
    return [(each.low, round(each.mean, 1), each.high, round(each.weight / 60)) for each in found]


def test_values_are_weighted_by_time_stored_once_and_backed_up(open_office, any_database, tmp_path):
    office = open_office(any_database)
    sent = [measured(office, 10)]
    for minutes, value in ((45, 20), (45, 12)):
        wait(office, minutes)
        sent.append(measured(office, value))
    office.feed(*sent)
    wait(office, 40)
    office.restart()
    assert office.feed(*sent, sent[1])
    expected = [(10, 12.5, 20, 60), (12, 16, 20, 60), (12, 12, 12, 10)]
    assert hours(office) == expected
    assert (len(office.rows(schema.series_values)), len(office.rows(schema.series_hours))) == (3, 2)
    assert [row.kind for row in office.rows(schema.events)] == ["Measured"]
    back_up(any_database, tmp_path / "copy.sqlite")
    assert hours(office, location=tmp_path / "copy.sqlite") == expected


def test_a_silent_node_is_a_gap_and_its_late_events_fill_it_in_any_order(office):
    office.feed(measured(office, 10))
    wait(office, 30)
    office.quiet = set(office.station.nodes)
    late = []
    for value in (20, 30, 40):
        wait(office, 60)
        late.append(measured(office, value))
    assert hours(office) == [(10, 10, 10, 30)]
    office.feed(late[2])
    wait(office, 3)
    assert hours(office) == [(10, 10, 10, 30), (40, 40, 40, 0)]
    office.feed(late[0])
    office.feed(late[1])
    wait(office, 3)
    assert hours(office) == [(10, 10, 10, 60), (10, 15, 20, 60), (20, 25, 30, 60), (30, 30, 40, 30)]


def test_no_value_stands_over_lost_events_or_a_clock_that_jumps(office):
    office.feed(measured(office, 10))
    wait(office, 20)
    lost = measured(office, 99)
    wait(office, 20)
    stamp = {"source": lost.source, "boot": "gap", "seq": 1, "at": lost.at, "mono": lost.mono}
    office.feed(Gap(**stamp, dropped=1, first_at=lost.at, last_at=lost.at), measured(office, 30))
    wait(office, 10)
    office.jump(wall=86_400 + 600)
    wait(office, 15)
    assert hours(office) == [(10, 16.7, 30, 30), (30, 30, 30, 15)]
    values = read(office.location, "values", station=office.station.id)
    assert [value for _, value in values] == [10, None, 30, None, 30, None]


def test_only_a_change_of_band_is_an_event_and_single_readings_count_once_each(office):
    bands = ["normal", "normal", "warn_low", "warn_low", "normal"]
    office.feed(*(measured(office, 1e308, band) for band in bands))
    assert len(office.rows(schema.events)) == 3
    assert hours(office) == []
    for amps in (0.02, 0.04):
        sample = m.Sampled(**office.stamp(), values={"amps:c": amps})
        throw = m.Throw(**office.stamp(), point="1", to="plus", seconds=amps * 100)
        office.feed(sample, throw)
        office.feed(sample, throw)
    for key, expected in (("amps:c", (0.02, 0.03, 0.04, 2)), ("throw:1:plus", (2, 3, 4, 2))):
        [hour] = read(office.location, key=key, station=office.station.id)
        assert hour[1:] == pytest.approx(expected)


@contextlib.contextmanager
def writing(location):
    engine = database.open_writer(location)
    with engine.begin() as db:
        yield db, SeriesWriter(db, "demo")
    engine.dispose()


def finish(step, *arguments):
    assert any(not step(*arguments) for _ in range(500))


def test_stored_hours_agree_with_a_count_of_every_minute(tmp_path):
    chance = random.Random(1)
    changes = {minute: chance.choice([None, *range(9)]) for minute in chance.sample(range(1, 600), 40)} | {
        0: 1
    }
    with writing(tmp_path / "a") as (_, writer):
        writer.vouch("n", "b", (1, 1), START, START + 10 * HOUR)
        for minute, value in changes.items():
            writer.add("n", [Sample(KEY, START + timedelta(minutes=minute), value)])
            writer.sum_up(START + chance.randrange(12) * HOUR)
    each_minute = [changes[max(at for at in changes if at <= minute)] for minute in range(600)]
    known = [[v for v in each_minute[at : at + 60] if v is not None] for at in range(0, 600, 60)]
    expected = [pytest.approx((min(v), sum(v) / len(v), max(v), 60 * len(v))) for v in known if v]
    assert [hour[1:] for hour in read(tmp_path / "a")] == expected


def test_values_go_after_35_days_and_hours_later_but_not_by_a_wrong_clock(any_database):
    retention = Retention(days=40)
    with writing(any_database) as (db, writer):
        for day in (0, 4, 5, 6, 9, 10, 45):
            at = START + day * DAY
            writer.add("n", [Sample(KEY, at, day)])
            writer.vouch("n", "b", (1, 1), at, at)
            finish(writer.sum_up, at)
            finish(retention.step, db, "demo", at, day * 86_400)
        finish(retention.step, db, "demo", at + 3_650 * DAY, 45 * 86_400)
        # Older than any value that is kept.
        writer.add("n", [Sample(KEY, START + 6 * DAY + HOUR / 2, -1)])
        finish(writer.sum_up, at)
    days = {hour.start: hour for hour in read(any_database)}
    assert min(days) == START + 4 * DAY
    assert days[START + 6 * DAY][1:] == (-1, 6, 6, 3_600)
    assert days[START + 6 * DAY + HOUR][1:] == (6, 6, 6, 3_600)
    assert read(any_database, "values")[0] == (START + 9 * DAY, 9)


def test_keep_mb_takes_the_oldest_values_and_leaves_their_hours(tmp_path):
    end = START + 10 * DAY
    with writing(tmp_path / "a") as (db, writer):
        writer.add("n", [Sample(KEY, START + timedelta(minutes=3 * n), n / 7) for n in range(4_800)])
        writer.vouch("n", "b", (1, 1), START, end)
        finish(writer.sum_up, end)
        assert Thinning(db, "demo", end).size > 100_000
        finish(Retention(megabytes=0.1).step, db, "demo", end, 0)
        assert 80_000 < Thinning(db, "demo", end).size <= 100_000
    assert len(read(tmp_path / "a")) == 240
