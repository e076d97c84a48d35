"""`bmrc doctor`: checks this machine, and says how to mend what is wrong. It changes nothing."""

import argparse
import json
import os
from collections.abc import Iterator
from pathlib import Path

from bmrc_cli import options
from bmrc_cli.commands.alerts import FILE_NAME
from bmrc_cli.doctor import local, modem, network
from bmrc_cli.doctor.machine import look, look_at_disk
from bmrc_cli.doctor.result import Result
from bmrc_core import logs
from bmrc_core.station.load import load_station
from bmrc_core.text import printable

FORMAT = 1


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("station", type=Path, metavar="STATION", help="the station file")
    options.add_node_option(parser)
    options.add_gpio_options(parser)
    options.add_broker_option(parser)
    options.add_state_option(parser, "the services' state folder")
    parser.add_argument(
        "--alerts",
        type=Path,
        metavar="FILE",
        help=f"the alerts file (default: {FILE_NAME} beside the station file or in --state-dir)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> int:
    logs.configure("error")
    results = list(_examine(arguments))
    failed = any(result.status == "fail" for result in results)
    if arguments.json:
        report = {"format": FORMAT, "ok": not failed, "checks": [result._asdict() for result in results]}
        print(json.dumps(report, ensure_ascii=False, indent=2))
        return int(failed)
    for result in results:
        print(f"{result.status:<5} {result.check:<12} {printable(result.found)}")
        for line in result.mend.splitlines():
            print(f"{'':<18} → {printable(line)}")
    return int(failed)


def _examine(arguments: argparse.Namespace) -> Iterator[Result]:
    station = load_station(arguments.station)
    name, machine, broker = options.node_name(arguments, station), look(), arguments.broker
    places = (folder / FILE_NAME for folder in (arguments.station.parent, arguments.state_dir))
    alerts = arguments.alerts or next((place for place in places if os.access(place, os.F_OK)), None)
    spools = modem.look_at_spools(alerts, machine.now) if alerts else []
    heard = network.listen(broker, station.id, name)

    yield from local.spi(machine, station.nodes[name])
    yield local.gpio_library(machine, arguments.gpio)
    yield local.gpio_chip(machine, arguments.gpio_chip)
    yield local.groups(machine, ["spi", "gpio", *(["gammu"] if spools else [])])
    yield local.clock(machine, arguments.station.stat().st_mtime)
    yield local.disk(look_at_disk(arguments.state_dir))
    yield network.broker(heard, broker)
    yield from network.credentials(network.look_at_account(broker), broker, machine.now)
    yield from modem.modem(spools, machine)
    yield from network.sampling(heard, station)
