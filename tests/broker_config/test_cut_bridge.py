"""A station and its centre on real Mosquitto with the shipped settings, and the centre on PostgreSQL."""

import contextlib
import select
import socket
import socketserver
import subprocess
import threading
from types import SimpleNamespace

import httpx
import pytest

from bmrc_cli.broker import HOST
from bmrc_cli.demo import office, stage
from bmrc_cli.demo.script import EXAMPLE_FAULT, EXAMPLE_ROUTE
from bmrc_core.errors import InputError
from bmrc_core.service import Service
from bmrc_core.station import load_station
from bmrc_simulator.clocks import RealClock
from bmrc_simulator.demo import demo_station_path
from bmrc_simulator.simulation import Simulation
from support.mirroring import record
from support.mqtt import Recorder
from support.postgres import postgres  # noqa: F401
from support.secured import Secured
from support.system import BMRC, running, wait_for

ALERTS_FILE = 'format = 1\n[channels.c]\nkind = "record"\n[subscribers.duty]\nchannels = ["c"]\n'


class Line(socketserver.ThreadingTCPServer):
    """Carries the bridge's bytes until it is cut."""

    daemon_threads = True

    def __init__(self, port):
        super().__init__((HOST, 0), None)
        self.far_port, self.cut = port, False
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def finish_request(self, near, _):
        with contextlib.suppress(OSError), socket.create_connection((HOST, self.far_port)) as far:
            while not self.cut:
                for end in select.select([near, far], [], [], 0.02)[0]:
                    if not (data := end.recv(65536)):
                        return
                    (far if end is near else near).sendall(data)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


def lead_through(line, local):
    """Changes only where the bridge dials, and how long it waits to dial again."""
    path = local.folder / "broker" / "mosquitto.conf"
    text = path.read_text().replace(f"{HOST}:{line.far_port}", f"{HOST}:{line.server_address[1]}")
    path.write_text(text.replace("restart_timeout 2 30", "restart_timeout 1"))


def mirrored(archive):
    with contextlib.suppress(InputError):
        return record(archive)


@pytest.mark.parametrize("queue", ["kept", "lost"])
def test_a_station_alerts_by_itself_and_the_centre_catches_up_once(tmp_path, monkeypatch, postgres, queue):  # noqa: F811
    centre = Secured(tmp_path / "c", "centre", "--host", HOST)
    local = Secured(tmp_path / "s", "station", demo_station_path(), "--centre", centre.folder)
    simulation = Simulation(load_station(demo_station_path()), RealClock(), 1)
    archive, own, log = postgres.new_database(), tmp_path / "journal.sqlite", tmp_path / "alerts.log"
    (tmp_path / "centre.toml").write_text(ALERTS_FILE)
    monkeypatch.setattr(
        stage, "Service", lambda _, here, source, *rest: Service(local.endpoint(source), here, source, *rest)
    )
    with contextlib.ExitStack() as stack:
        enter = stack.enter_context

        def at_centre(role, *words, **options):
            login = ("--broker", str(centre.endpoint(role)), "--credentials", centre.account(role))
            return enter(running(*BMRC, role, "--centre", *login, "--state-dir", tmp_path, *words, **options))

        lead_through(line := enter(Line(centre.port)), local)
        above = enter(Recorder(enter(centre).endpoint("viewer")))
        # They migrate one empty database at once, and two of them hold the station.
        journals = [at_centre("journal", "--archive", archive, "--share", n) for n in ("1/1", "1/2", "2/2")]
        at_centre("alerts", "--config", tmp_path / "centre.toml", stderr=enter(log.open("w")))
        below = enter(Recorder(enter(local).endpoint("commissioning")))
        broker = SimpleNamespace(endpoint=local.endpoint("viewer"), process=None)
        monitor = enter(stage.Stage(simulation, broker))
        office.start_journal(monitor, own)
        office.start_alerts(monitor, tmp_path)
        monitor.start_monitor(tmp_path)
        wait_for(lambda: len({each["id"] for each in above.bodies("bmrc/demo/answer/#")}) >= 3, 40)

        line.cut = True
        simulation.inject(EXAMPLE_FAULT)
        simulation.set_route(EXAMPLE_ROUTE)
        incident = below.expect("bmrc/demo/incident/+", route=EXAMPLE_ROUTE)
        assert EXAMPLE_FAULT.part in str(incident["breaks"])
        wait_for(lambda: incident["id"] in str(below.bodies("bmrc/demo/deliveries")))
        for deed in ("out_of_service", "return_to_service"):
            action = {"incident": incident["id"], "action": deed, "who": "ШН"}
            below.publish("bmrc/demo/command/journal/action", action)
        wait_for(lambda: len(record(own)[2]) >= 3)
        assert incident["id"] not in str(mirrored(archive))

        if queue == "lost":
            local.process.kill()
            local.process.wait()
            # Not even the retained incident comes up, so only asking can find it.
            path = local.folder / "broker" / "mosquitto.conf"
            path.write_text(path.read_text().replace("topic bmrc/demo/incident/+ out 1\n", ""))
            local.__enter__()
        line.cut = False
        wait_for(lambda: mirrored(archive) == record(own), what="the centre to catch up")
        wait_for(lambda: f"demo/{incident['id']}" in log.read_text(), what="the centre's alert")
        assert bool(above.bodies("bmrc/demo/incident/+", id=incident["id"])) == (queue == "kept")
        deeds = [row.what for row in record(archive)[2] if row.incident == incident["id"]]
        assert sorted(deeds) == ["opened", "out_of_service", "return_to_service"]
        assert [journal.poll() for journal in journals] == [None] * 3

        if queue == "lost":
            words = ("--archive", archive, "--listen", f"{HOST}:0")
            url = (
                at_centre("dashboard", *words, stdout=subprocess.PIPE, text=True).stdout.readline().split()[1]
            )
            browser = enter(httpx.Client(base_url=url, trust_env=False))
            wait_for(lambda: incident["id"] in browser.get("api/incidents").text)
            path = f"api/stations/demo/incidents/{incident['id']}/actions"
            assert browser.post(path, json={"action": "acknowledge", "who": "ДНЦ"}).is_success
            below.expect(f"bmrc/demo/incident/{incident['id']}", state="acknowledged")
            wait_for(lambda: "ДНЦ" in [row.who for row in record(archive)[2]], what="the centre's copy")
