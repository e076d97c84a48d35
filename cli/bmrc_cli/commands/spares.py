"""`bmrc spares`: compares kinds of reserve, or says what to stock for real stations."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import sqlalchemy as sa

from bmrc_cli.history_options import add_reading_options, period, reading
from bmrc_cli.history_text import as_json, plain, table
from bmrc_cli.options import archive_location
from bmrc_core.errors import InputError
from bmrc_core.export import export
from bmrc_core.incidents import Action
from bmrc_core.station import Station, load_station
from bmrc_journal import queries
from bmrc_journal.exposure import exposure
from bmrc_journal.tables import say
from bmrc_workshop.spares import words
from bmrc_workshop.spares.failures import Tally, count_failures
from bmrc_workshop.spares.inventory import Inventory
from bmrc_workshop.spares.rates import CONFIDENCE
from bmrc_workshop.spares.reserve import compare
from bmrc_workshop.spares.stock import MILLION, Experience, plan_stock
from bmrc_workshop.tables.cells import number

FORMAT = 1
YEAR_H, RISK = 8760.0, 0.05
MOST_UNITS = 10**9
LEAST_RISK, MOST_RISK = 1e-6, 0.5
LONGEST_RESUPPLY_H = 100 * YEAR_H
# Per hour: a failure every six weeks, which no railway relay comes near.
SUSPECT_RATE = 1e-3


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "stations", nargs="*", type=Path, metavar="STATION", help="the station files that one store serves"
    )
    parser.add_argument(
        "--risk", type=_risk, metavar="P", help="of running out, as 0.05 or 5%% (default: 5%%)"
    )
    length = parser.add_mutually_exclusive_group()
    length.add_argument(
        "--hours", type=_amount, default=YEAR_H, metavar="T", help="between deliveries (default: 8760)"
    )
    length.add_argument("--days", type=_days, dest="hours", metavar="D", help="the same, in days")
    add_reading_options(parser)
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print JSON")
    output.add_argument("-o", "--output", type=Path, metavar="FILE", help="write FILE.csv or FILE.xlsx")
    known = parser.add_argument_group("to compare kinds of reserve, with no station file")
    known.add_argument("--rate", type=_amount, metavar="R", help="one unit's failures per hour, as 0.416e-6")
    known.add_argument("--units", type=_count(1), metavar="N", help="how many work at once")
    known.add_argument("--spares", type=_count(0), metavar="M", help="shared cold spares (default: 1)")


def run(arguments: argparse.Namespace) -> int:
    if arguments.stations:
        _refuse(arguments, ("rate", "units", "spares"), "does not go with a station file")
        _stock(arguments)
    elif arguments.rate is None or arguments.units is None:
        raise InputError("give a station file, or else both --rate and --units; see bmrc spares --help")
    else:
        _refuse(arguments, ("risk", "since", "until"), "needs a station file")
        _compare(arguments)
    return 0


def _refuse(arguments: argparse.Namespace, options: Sequence[str], why: str) -> None:
    for option in options:
        if getattr(arguments, option) is not None:
            raise InputError(f"--{option} {why}")


def _compare(arguments: argparse.Namespace) -> None:
    rate, units, hours, language = arguments.rate, arguments.units, arguments.hours, arguments.lang
    spares = 1 if arguments.spares is None else arguments.spares
    if rate >= SUSPECT_RATE:
        print(words.say("per_million", language, 1 / rate, f"{rate / MILLION:g}"), file=sys.stderr)
    reserves = compare(rate, units, spares, hours)
    given = words.say("given", language, units, spares, rate, hours)
    if arguments.json:
        asked = {"format": FORMAT, "rate": rate, "units": units, "spares": spares, "hours": hours}
        schemes = [each._asdict() for each in reserves]
        found = {"failure_probability": reserves[-1].failure_probability, "schemes": schemes}
        print(as_json(asked | found, indent=2))
    elif arguments.output:
        _export(arguments, words.reserve_sheet(reserves, language), [given])
    else:
        print(given, "", *table(*words.reserve_table(reserves, language)), sep="\n")


def _stock(arguments: argparse.Namespace) -> None:
    if not 1 <= arguments.hours <= LONGEST_RESUPPLY_H:
        raise InputError("--hours, --days: the time between deliveries is from 1 hour to 100 years")
    stations, language = _experience(arguments), arguments.lang
    stock = plan_stock(stations, arguments.risk or RISK, arguments.hours)
    if not stock.types:
        raise InputError(f"{arguments.stations[0]}: there are no [parts] or [relays] to keep spares for")
    title, notes = words.stock_title(stock, language), list(words.stock_notes(stock, stations, language))
    if arguments.json:
        found = {
            "per_type": stock.per_type._asdict(),
            "whole_store": stock.whole_store._asdict(),
            "confidence": CONFIDENCE,
            "rates_assumed": not any(map(words.has_evidence, stations)),
            "stations": [{"id": each.station, "hours": each.hours} for each in stations],
            "notes": notes,
        }
        print(as_json({"format": FORMAT} | vars(stock) | found, indent=2))
    elif arguments.output:
        _export(arguments, words.stock_sheet(stock, language), [title, *notes])
    else:
        print(title, "", *table(*words.stock_table(stock, language)), "", *map(plain, notes), sep="\n")


def _experience(arguments: argparse.Namespace) -> list[Experience]:
    stations: dict[str, Station] = {}
    for path in arguments.stations:
        station = load_station(path)
        if stations.setdefault(station.id, station) is not station:
            raise InputError(f"{path}: station {station.id!r} is given twice")
    since, until = period(arguments)
    # An archive that was asked for by name must be there.
    if arguments.archive is None and not os.path.lexists(archive_location(arguments)):
        return [Experience(name, Inventory(station), 0.0, Tally()) for name, station in stations.items()]
    with reading(arguments, None) as connection:
        return [_recorded(connection, station, since, until) for station in stations.values()]


def _recorded(
    connection: sa.Connection, station: Station, since: datetime | None, until: datetime | None
) -> Experience:
    covered = exposure(connection, station.id, station.nodes, since, until)
    everything = queries.Filter(station=station.id, oldest_first=True)
    repairs: dict[str, list[Action]] = {}
    for each in queries.actions(connection, replace(everything, kind="repair")):
        repairs.setdefault(each.incident, []).append(each.action)
    incidents = queries.incidents(connection, replace(everything, since=covered.since, until=until))
    begun = (each for each in incidents if not covered.since or each.opened_at >= covered.since)
    inventory = Inventory(station)
    return Experience(station.id, inventory, covered.hours, count_failures(inventory, begun, repairs))


def _export(arguments: argparse.Namespace, sheet: words.Table, notes: Sequence[str]) -> None:
    headings, rows = sheet
    export(arguments.output, headings, [*rows, [], *([note] for note in notes)])
    print(say("Rows written to {}: {}", arguments.lang).format(plain(str(arguments.output)), len(rows)))


def _amount(text: str) -> float:
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", text.strip()):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise argparse.ArgumentTypeError(f"{text!r} can be read two ways; write {whole} or {decimal}")
    try:
        value = number(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{error}, or like 0.416e-6 with an exponent up to 99") from None
    if value < 0:
        raise argparse.ArgumentTypeError(f"{text!r} is below zero")
    return abs(value)


def _days(text: str) -> float:
    return 24 * _amount(text)


def _count(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        value = _amount(text)
        if not value.is_integer() or not least <= value <= MOST_UNITS:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to {MOST_UNITS}")
        return int(value)

    return parse


def _risk(text: str) -> float:
    value = _amount(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if not LEAST_RISK <= value <= MOST_RISK:
        raise argparse.ArgumentTypeError(f"{text!r} is not a risk from 0.0001% to 50%; write 5% or 0.05")
    return value
