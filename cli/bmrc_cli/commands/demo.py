"""`bmrc demo`: a simulated station, with every service and the dashboard, on loopback."""

import argparse
import contextlib
import sys

from bmrc_cli.broker import LoopbackBroker, find_program
from bmrc_cli.demo.script import Script
from bmrc_cli.demo.stage import DemoError, Stage, StoppedError
from bmrc_cli.options import add_log_option, listen_address, on_stop_signal
from bmrc_core import logs, topics
from bmrc_core.errors import InputError
from bmrc_core.station.load import load_station
from bmrc_simulator.clocks import RealClock
from bmrc_simulator.demo import demo_station_path, measured_demo_station, small_station_path
from bmrc_simulator.simulation import Simulation


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--station",
        choices=("large", "small"),
        default="large",
        help="a BMRC station watched block by block (the default), or a small one watched relay by relay",
    )
    parser.add_argument("--once", action="store_true", help="print the worked example's verdict and exit")
    parser.add_argument(
        "--listen",
        type=listen_address,
        metavar="HOST:PORT",
        help="the dashboard's loopback address (default: 127.0.0.1:8080, or a free port)",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open the page")
    parser.add_argument(
        "--embedded-broker",
        action="store_true",
        help="use the embedded broker even if Mosquitto is installed",
    )
    add_log_option(parser, "error")


def run(arguments: argparse.Namespace) -> int:
    logs.configure(arguments.log_level)
    if arguments.station == "small":
        station = load_station(small_station_path())
    else:
        station = (load_station if arguments.once else measured_demo_station)(demo_station_path())
    with contextlib.ExitStack() as stack:
        broker = _start_broker(stack, embedded=arguments.embedded_broker)
        routes = len(station.routes) + len(station.relay_routes)
        print(f"Station  {station.name}: {routes} routes; relays and sensors are simulated")
        print(f"Broker   {broker.endpoint} ({broker.name})")
        if not arguments.once:
            print(
                f"         Watch {topics.ROOT}/{station.id}/# there with MQTT Explorer. Ctrl-C ends the demo."
            )
        print(flush=True)
        simulation = Simulation(station, RealClock())
        try:
            if arguments.once:
                _once(Stage(simulation, broker))
            else:
                from bmrc_cli.demo.show import show  # The web server and the archive are slow to load.

                show(simulation, broker, arguments.listen, browser=not arguments.no_browser)
        except StoppedError:
            return 130 if arguments.once else 0
        except DemoError as error:
            print(f"The demo failed: {error}. For more, add --log-level debug.", file=sys.stderr)
            return 1
    return 0


def _once(stage: Stage) -> None:
    with on_stop_signal(stage.stop), stage:
        stage.start_monitor(None)
        Script(stage).worked_example(journal=False)


def _start_broker(stack: contextlib.ExitStack, *, embedded: bool) -> LoopbackBroker:
    if not embedded and (mosquitto := find_program("mosquitto")):
        try:
            return stack.enter_context(LoopbackBroker(mosquitto))
        except InputError as error:
            print(f"{error}\nUsing the embedded broker instead.", file=sys.stderr)
    return stack.enter_context(LoopbackBroker(None))
