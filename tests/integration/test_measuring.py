"""A sagging feeder through Mosquitto, from the real edge to an incident."""

import pytest

from bmrc_cli.demo import office
from bmrc_cli.demo.stage import Stage
from bmrc_core.station import parse_station
from bmrc_simulator.clocks import RealClock
from bmrc_simulator.simulation import Simulation
from support.measured import MEASURED


def test_a_sagging_feeder_opens_one_incident_that_grows_and_ends(mosquitto, recorder, tmp_path, mocker):
    mocker.patch("sys.setswitchinterval")
    text = MEASURED.replace("scale = 100", "scale = 100\nperiod_s = 0.1\ndelay_s = 0.2")
    simulation = Simulation(parse_station(text), RealClock())
    with Stage(simulation, mosquitto) as stage:
        office.start_journal(stage, tmp_path / "journal.sqlite")
        stage.start_monitor(tmp_path)
        simulation.set_measurement("feeder1", 195)
        warning = recorder.expect("bmrc/lisova/incident/+", kind="warning", severity="low")
        simulation.set_measurement("feeder1", 0)
        alarm = recorder.expect("bmrc/lisova/incident/+", id=warning["id"], kind="out_of_limits")
        assert (alarm["series"], alarm["limit"]) == ("measurement:feeder1", 187)
        recorder.expect("bmrc/lisova/measurement/feeder1", band="low")
        # The first readings are spread over a second.
        recorder.expect("bmrc/lisova/measurement/cable7")
        recorder.publish("bmrc/lisova/command/pi/read", "cable7")
        answer = recorder.expect("bmrc/lisova/answer/pi/read", sensors={}, inputs={})
        assert answer["measurements"]["cable7"]["value"] == pytest.approx(62.5, abs=0.2)
        simulation.set_measurement("feeder1", 220)
        recorder.expect("bmrc/lisova/incident/+", id=warning["id"], active=False)
