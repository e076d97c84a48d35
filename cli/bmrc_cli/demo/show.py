"""The whole demo: the monitor with its journal and alerts, the dashboard, and the visitor's controls."""

import contextlib
import os
import sys
import tempfile
import threading
import webbrowser
from datetime import UTC, datetime
from pathlib import Path
from typing import NoReturn

from bmrc_cli.broker import HOST, LoopbackBroker
from bmrc_cli.demo import office
from bmrc_cli.demo.block_controls import BlockControls
from bmrc_cli.demo.controls import Controls
from bmrc_cli.demo.past import make_past
from bmrc_cli.demo.relay_controls import RelayControls
from bmrc_cli.demo.script import Script
from bmrc_cli.demo.stage import Stage
from bmrc_cli.options import on_stop_signal
from bmrc_core.errors import InputError
from bmrc_dashboard.filters import station_url
from bmrc_dashboard.guard import is_loopback
from bmrc_dashboard.serving import ANY_PORT, Address, dashboard
from bmrc_simulator.simulation import Simulation

USUAL_ADDRESS = (HOST, 8080)
REPORT_S = 0.2


def show(simulation: Simulation, broker: LoopbackBroker, listen: Address | None, browser: bool) -> NoReturn:
    """Ends in `StoppedError`."""
    if listen and not is_loopback(listen[0]):
        raise InputError(f"--listen {listen[0]}: the demo has no login; use a loopback address, as {HOST}")
    stage = Stage(simulation, broker)
    with on_stop_signal(stage.stop), contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bmrc-demo-")))
        stack.enter_context(stage)
        archive, script = folder / "journal.sqlite", Script(stage)
        controls = RelayControls(stage) if simulation.station.relay_routes else BlockControls(stage)
        make_past(simulation, archive, datetime.now(UTC))
        office.start_journal(stage, archive)
        # Before the nodes: the embedded broker replays at most 100 retained topics to a latecomer.
        url = _serve(stack, controls, broker, archive, listen)
        office.start_alerts(stage, folder)
        stage.start_monitor(folder)
        script.worked_example(journal=True)
        trends = f"{url}{station_url(simulation.station.id)}/measurements (a simulated past)"
        print(f"Dashboard  {url}/\nTrends     {trends}\nControls   {url}/demo\n", flush=True)
        if browser and _has_a_screen():
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        while True:
            stage.wait(REPORT_S)
            if controls.traffic:
                controls.run_a_train(stage.wait)
            script.report()


def _serve(
    stack: contextlib.ExitStack,
    controls: Controls,
    broker: LoopbackBroker,
    archive: Path,
    listen: Address | None,
) -> str:
    def serve_at(address: Address) -> str:
        served = dashboard([controls.station], broker.endpoint, archive, address, demo=controls)
        return stack.enter_context(served)

    if listen:
        return serve_at(listen)
    try:
        return serve_at(USUAL_ADDRESS)
    except InputError:
        return serve_at(ANY_PORT)


def _has_a_screen() -> bool:
    display = sys.platform == "darwin" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return bool(display) and sys.stdout.isatty()
