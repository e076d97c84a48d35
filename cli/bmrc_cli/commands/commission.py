"""`bmrc commission`: proves the monitor's wiring route by route, and prints an acceptance report."""

import argparse
import json
import sys
from datetime import datetime
from pathlib import Path
from typing import Any

from bmrc_cli.caller import new_id
from bmrc_cli.commissioning.console import add_options, guide
from bmrc_cli.commissioning.layout import Layout
from bmrc_cli.commissioning.proof import Proof
from bmrc_cli.commissioning.relays import (
    RelaySession,
    load_flicks,
    relay_report,
    relay_report_lines,
    watched_relays,
)
from bmrc_cli.commissioning.report import report, report_lines
from bmrc_cli.commissioning.session import Session
from bmrc_cli.commissioning.store import load_progress
from bmrc_cli.saving import save
from bmrc_core.errors import InputError
from bmrc_core.messages import Text
from bmrc_core.station import Station, load_station

RELAYS_APART = Text(
    uk="Контакти реле цей звіт не охоплює: для них є --relays.",
    en="This report leaves out the relays' contacts; --relays proves them.",
)


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser)
    parser.add_argument(
        "--out-of-traffic",
        action="store_true",
        help="the station is closed to traffic: also ask for blocks to be pulled, to prove the order of taps",
    )
    parser.add_argument(
        "--relays",
        action="store_true",
        help="prove the spare contacts of relays and points; the default where the file has no [routes]",
    )
    parser.add_argument(
        "--mended", action="store_true", help="the findings are mended: prove those parts anew"
    )
    parser.add_argument("--report", action="store_true", help="only print the report of the progress so far")
    parser.add_argument("--json", action="store_true", help="give the report as JSON")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the report to this file too")


def run(arguments: argparse.Namespace) -> int:
    station = load_station(arguments.station)
    relays = arguments.relays or (not station.routes and bool(watched_relays(station)))
    progress = arguments.station.with_suffix(".relays.json" if relays else ".commission.json")
    if arguments.output and arguments.output.resolve() in (arguments.station.resolve(), progress.resolve()):
        raise InputError(f"-o {arguments.output}: the report would replace this file; name another")
    found = (_relays if relays else _routes)(arguments, station, progress)
    if arguments.json:
        text = json.dumps(found, ensure_ascii=False, indent=2)
    else:
        text = "\n".join((relay_report_lines if relays else report_lines)(found, arguments.lang))
    print(text)
    if arguments.output:
        save(arguments.output, text + "\n")
    if not relays and watched_relays(station):
        print(RELAYS_APART.pick(arguments.lang), file=sys.stderr)
    return 0 if found["result"] == "passed" else 1


def _routes(arguments: argparse.Namespace, station: Station, progress: Path) -> dict[str, Any]:
    layout = Layout(station)
    if not layout.ranks:
        raise InputError(f"{arguments.station}: there are no routes to follow")
    evidence = load_progress(progress, layout)
    if arguments.mended:
        evidence = Proof(layout, evidence).without_findings()
    if not arguments.report:
        session = Session(layout, evidence, new_id(), cuts=arguments.out_of_traffic)
        guide(arguments, station.id, session, lambda: save(progress, evidence.model_dump_json()))
        save(progress, evidence.model_dump_json())
    return report(Proof(layout, evidence), datetime.now().astimezone())


def _relays(arguments: argparse.Namespace, station: Station, progress: Path) -> dict[str, Any]:
    if not watched_relays(station):
        raise InputError(f"{arguments.station}: no relay has an `at`, so --relays has nothing to prove")
    if arguments.out_of_traffic:
        raise InputError("--out-of-traffic proves the order of taps, which relays do not have; leave it out")
    flicks = load_flicks(progress, station)
    if arguments.mended:
        # Mending moves the wires of both ends of a swap.
        touched = {n for name, f in flicks.relays.items() if f.result != "proven" for n in (name, *f.moved)}
        flicks.relays = {name: flick for name, flick in flicks.relays.items() if name not in touched}
    if not arguments.report:
        session = RelaySession(station, flicks, new_id())
        guide(arguments, station.id, session, lambda: save(progress, flicks.model_dump_json()))
        save(progress, flicks.model_dump_json())
    return relay_report(station, flicks, datetime.now().astimezone())
