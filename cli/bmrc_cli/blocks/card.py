"""`bmrc block card`: a test card to print."""

import argparse
from pathlib import Path

from bmrc_cli.blocks.options import add_block_options, analysed
from bmrc_core.errors import InputError
from bmrc_core.export import save
from bmrc_workshop.blocks.card import card
from bmrc_workshop.blocks.diagnose import Bench
from bmrc_workshop.blocks.words import Words


def configure(parser: argparse.ArgumentParser) -> None:
    add_block_options(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE.html", help="default: standard output")
    parser.add_argument(
        "--checking",
        action="store_true",
        help="the shorter test, which tells only whether the block is sound",
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.output and arguments.output.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{arguments.output}: the name must end in .html; for a PDF, print it from a browser"
        )
    analysis = analysed(arguments)
    bench = Bench(analysis, analysis.checking.steps if arguments.checking else None)
    page = card(bench, Words(arguments.language), dictionary=not arguments.checking)
    if arguments.output:
        save(arguments.output, lambda file: file.write(page.encode()))
    else:
        print(page)
    return 0
