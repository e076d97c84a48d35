"""What the released code wrote still opens whole."""

import contextlib
import gzip
import json
import sqlite3
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from bmrc_cli.main import main
from bmrc_cli.remembering import Remembering
from bmrc_core import messages as m
from bmrc_core.outbox import Outbox
from bmrc_core.outbox_file import OutboxFile
from bmrc_core.station import load_station, parse_station
from bmrc_diagnosis.memory import Memory
from bmrc_journal import database, schema

RELEASED = Path(__file__).with_name("released")
CAUSE = "part:НСС 7/9"
FIRST_TABLES = (schema.events, schema.incidents, schema.incident_parts, schema.actions, schema.sources)


@pytest.fixture(scope="module")
def station():
    return parse_station(gzip.decompress((RELEASED / "station.toml.gz").read_bytes()).decode())


def restored(name, path):
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.executescript((RELEASED / name).read_text("utf-8"))
    return path


def released_archive(location, tmp_path):
    """On PostgreSQL, its rows in the tables of the first migration, which is as it was released."""
    if isinstance(location, Path):
        return restored("archive.sql", location)
    path, tables = restored("archive.sql", tmp_path / "rows.sqlite"), sa.MetaData()
    old, new = (sa.create_engine(database.locate(each), poolclass=sa.NullPool) for each in (path, location))
    with old.connect() as source, new.begin() as db:
        config = Config(attributes={"connection": db})
        config.set_main_option("script_location", "bmrc_journal:migrations")
        command.upgrade(config, "1")
        tables.reflect(db, only=lambda name, _: name != "alembic_version")
        assert schema.series.name not in tables.tables
        for table in tables.sorted_tables:
            # The server numbers its own rows, or its sequences would stay behind.
            given = [each for each in table.c if each is not table.autoincrement_column and not each.computed]
            for row in source.execute(sa.select(*given).order_by(*table.primary_key)):
                db.execute(table.insert().values(row._asdict()))
    return location


def contents(location):
    engine = sa.create_engine(database.locate(location), poolclass=sa.NullPool)
    with engine.connect() as db:
        return [db.execute(table.select()).all() for table in FIRST_TABLES]


def test_station_files_keep_their_fingerprints(station):
    assert station.fingerprint == "12c026fe6685"
    assert load_station(RELEASED / "small-station.toml").fingerprint == "2cb6d7e4e8b1"


def test_an_archive_is_read_and_backed_up_before_it_is_migrated(tmp_path, capsys):
    path = restored("archive.sql", tmp_path / "journal.sqlite")
    before = path.read_bytes()
    for what, count in (("incidents", 2), ("events", 6), ("actions", 6), ("series", 0)):
        assert main(["history", what, "--json", "--archive", str(path)]) == 0
        assert len(json.loads(capsys.readouterr().out)[what]) == count
    assert main(["backup", str(tmp_path / "copy.sqlite"), "--archive", str(path)]) == 0
    assert contents(tmp_path / "copy.sqlite") == contents(path)
    assert path.read_bytes() == before


def test_the_journal_migrates_an_archive_and_loses_nothing(tmp_path, any_database, open_office, station):
    path = released_archive(any_database, tmp_path)
    before = contents(path)
    assert all(before)
    office = open_office(path, station=station)
    assert contents(path) == before
    assert office.incident(CAUSE).state == "acknowledged"
    office.stampers["diagnosis"].seq = 100
    office.feed(m.Sampled(**office.stamp(), values={"amps:kn-1": 0.02}))
    assert [row.value for row in office.rows(schema.series_values)] == [0.02]
    assert office.recover(CAUSE).state == "closed"


def test_an_outbox_keeps_its_verdict_and_the_memory_of_diagnosis(tmp_path, station):
    path = restored("outbox.sql", tmp_path / "outbox.sqlite")
    with contextlib.closing(Outbox(path, "diagnosis", 1 << 20)) as outbox:
        saved, memory = json.loads(outbox.state), Remembering(station, "new", outbox).memory()
    assert CAUSE in memory.causes
    opened = Memory.model_validate(saved)
    assert opened.model_dump(mode="json", exclude_unset=True) == saved
    assert memory.model_dump() == opened.model_dump()
    with contextlib.closing(OutboxFile(path, 1 << 20)) as file:
        [row] = file.batch(0)
    assert m.Verdict.model_validate_json(row.body, strict=True).breaks == (("НСС 7/9",),)
