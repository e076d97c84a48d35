"""What a day of 128 slow channels costs in SQLite: bytes kept, and bytes written to the disk.

Each channel changes at random, and its node sends what it has gathered every 30 s.
"""

import argparse
import random
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import sqlalchemy as sa

from bmrc_core.outbox import GATHER_S
from bmrc_journal import database
from bmrc_journal.schema import series_hours, series_values
from bmrc_journal.series.writing import Sample, SeriesWriter

KEYS = [f"measurement:channel {number}" for number in range(128)]
START, DAY_S = datetime(2026, 3, 1, tzinfo=UTC), 86_400
PAST_DAYS = 10


def written() -> int:
    return int(dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())["wchar"])


def row_bytes(db: sa.Connection, table: sa.Table) -> float:
    size = db.scalar(sa.text("SELECT sum(pgsize) FROM dbstat WHERE name = :name"), {"name": table.name})
    return float(size / db.scalar(sa.select(sa.func.count()).select_from(table)))


def measure(folder: Path, changes: int, hours: int) -> None:
    engine, chance = database.open_writer(folder / f"{changes}.sqlite"), random.Random(1)

    def samples(since: datetime, seconds: float) -> list[Sample]:
        count = int(changes * len(KEYS) * seconds / DAY_S + chance.random())
        times = sorted(since + timedelta(seconds=chance.random() * seconds) for _ in range(count))
        return [Sample(chance.choice(KEYS), time, round(chance.uniform(0.4, 1.2), 3)) for time in times]

    # A past, so that each series has pages of its own, as it would in service.
    with engine.begin() as db:
        writer = SeriesWriter(db, "s")
        for back in range(PAST_DAYS, 0, -1):
            day = START - timedelta(days=back)
            writer.add("node", samples(day, DAY_S))
            writer.vouch("node", "boot", (1, 1), day, day + timedelta(days=1))
            while writer.sum_up(day + timedelta(days=1)):
                pass
    before = written()
    for batch in range(int(hours * 3_600 / GATHER_S)):
        since = START + timedelta(seconds=batch * GATHER_S)
        until = since + timedelta(seconds=GATHER_S)
        with engine.begin() as db:
            writer = SeriesWriter(db, "s")
            writer.add("node", samples(since, GATHER_S))
            writer.vouch("node", "boot", (1, 1), since, until)
            while writer.sum_up(until):
                pass
    wear = (written() - before) * 24 / hours
    with engine.connect() as db:
        value, hour = row_bytes(db, series_values), row_bytes(db, series_hours)
    engine.dispose()
    print(
        f"{changes:4} changes a channel a day: values {value * changes * len(KEYS) / 1e3:,.0f} kB a day "
        f"({value:.0f} bytes each), hours {hour * 24 * len(KEYS) / 1e3:.0f} kB ({hour:.0f} each), "
        f"written {wear / 1e6:.0f} MB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two hours, scaled to a day")
    with tempfile.TemporaryDirectory() as scratch:
        for each in (24, 200):
            measure(Path(scratch), each, 2 if parser.parse_args().quick else 24)
