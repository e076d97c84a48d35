"""`bmrc regulation`: writes a regulation table's limits into a station file."""

import argparse
import sys
from itertools import groupby
from pathlib import Path

from bmrc_cli.saving import replace_keeping_backup
from bmrc_core.errors import InputError
from bmrc_core.station import parse_station
from bmrc_core.station.load import MAX_BYTES
from bmrc_core.text import printable, read_text
from bmrc_workshop.regulation.apply import Change, edited, match
from bmrc_workshop.regulation.headings import RANGE
from bmrc_workshop.regulation.read import read_regulation


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("station", metavar="STATION", type=Path, help="the station file")
    parser.add_argument("table", metavar="TABLE", type=Path, help="the regulation table, as CSV or XLSX")
    parser.add_argument("--section", help="take only the rows of this line section (перегін)")
    parser.add_argument("--dry-run", action="store_true", help="show what would change, and write nothing")


def run(arguments: argparse.Namespace) -> int:
    path: Path = arguments.station
    text = read_text(path, MAX_BYTES)
    station = parse_station(text, str(path))
    if not station.track_circuits:
        raise InputError(f"{path}: there is no [track_circuits]; first give each its relay and receiver")
    table = read_regulation(arguments.table)
    found = match(station, table, arguments.section)
    for remark in table.notes.remarks:
        print(remark, file=sys.stderr)
    print("Columns read")
    for key, heading in table.columns.items():
        print(f"  {key:<13}{printable(heading)}")
    given = {*table.columns, *(("min_v", "max_v") if RANGE in table.columns else ())}
    if lacking := [key for key in ("min_v", "max_v", "generator_v", "length_m") if key not in given]:
        print(f"{arguments.table}: no column was recognised for {', '.join(lacking)}", file=sys.stderr)
    if found.changes:
        print("Changes")
    for track, changes in groupby(found.changes, lambda change: change.track):
        print(f"  {track}: {', '.join(map(_words, changes))}")
    if absent := [name for name in station.track_circuits if name not in found.matched]:
        print(f"Not in the table, and left as they are: {', '.join(absent)}")
    if found.strangers:
        print(f"Rows left out: {found.strangers}")
    if not found.changes:
        print(f"{path} is up to date")
    else:
        try:
            text = edited(text, str(path), found.changes)
        except InputError as error:
            raise InputError(f"{error}\n{path} is left as it is") from None
        if arguments.dry_run:
            print("Nothing was written")
        else:
            backup = replace_keeping_backup(path.resolve(), text)
            print(f"Wrote {path}; the file as it was is in {backup.name}. Restart the services to use it.")
    return 1 if found.strangers else 0


def _words(change: Change) -> str:
    return f"{change.key} {change.new:g}" + ("" if change.old is None else f" (was {change.old:g})")
