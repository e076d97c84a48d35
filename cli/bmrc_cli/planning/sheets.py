"""`bmrc plan sheets`: the wiring list, parts list and coverage report of a station file."""

import argparse
from pathlib import Path

from bmrc_cli.arguments import add_language_option
from bmrc_core.errors import InputError
from bmrc_core.export import export, save, write_book
from bmrc_core.station import load_station
from bmrc_workshop.sheets import saying, sheets


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("station", metavar="STATION", type=Path, help="the station file")
    parser.add_argument(
        "-o", "--output", metavar="DIR", type=Path, required=True, help="the folder; made if missing"
    )
    add_language_option(parser)


def run(arguments: argparse.Namespace) -> int:
    say, folder = saying(arguments.lang), arguments.output
    made = sheets(load_station(arguments.station), say)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder: {error.strerror}") from None
    for title, sheet in made.items():
        path = folder / f"{title.lower()}.csv"
        count = export(path, *sheet)
        print(f"{path}: {count} row{'s' * (count != 1)}")
    book = folder / "sheets.xlsx"
    save(book, lambda file: write_book(file, {say(title): sheet for title, sheet in made.items()}))
    print(f"{book}: all of them")
    return 0
