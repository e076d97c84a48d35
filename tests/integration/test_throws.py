"""A throw through Mosquitto, from the real edge to the archive."""

import json
import sqlite3
from contextlib import closing

import pytest

from bmrc_cli.broker import LoopbackBroker
from bmrc_cli.demo import office
from bmrc_cli.demo.stage import Stage
from bmrc_core.station import parse_station
from bmrc_simulator.clocks import RealClock
from bmrc_simulator.faults import SlowThrow
from bmrc_simulator.simulation import Simulation
from support.points import point_text
from support.system import require


def test_a_throw_is_archived_with_its_time(tmp_path, mocker):
    mocker.patch("sys.setswitchinterval")
    simulation, path = (
        Simulation(parse_station(point_text("5-wire")), RealClock()),
        tmp_path / "journal.sqlite",
    )
    with LoopbackBroker(require("mosquitto", "mosquitto")) as broker, Stage(simulation, broker) as stage:
        office.start_journal(stage, path)
        stage.start_monitor(tmp_path)
        simulation.inject(SlowThrow("1", 1.0))
        simulation.throw("1", "minus")
        with closing(sqlite3.connect(path)) as archive:
            query = "SELECT subject, body FROM events WHERE kind = 'Throw'"
            stage.require(lambda: archive.execute(query).fetchall(), "no throw was archived")
            ((subject, body),) = archive.execute(query).fetchall()
    throw = json.loads(body)
    assert (subject, throw["to"], throw["seconds"]) == ("1", "minus", pytest.approx(1, abs=0.5))
