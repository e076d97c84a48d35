"""`bmrc block card`: a test card to print."""

import argparse
from pathlib import Path

from bmrc_cli.arguments import check_page_name
from bmrc_cli.blocks.options import add_block_options, analysed
from bmrc_cli.saving import save
from bmrc_workshop.blocks.card import card
from bmrc_workshop.blocks.diagnose import Bench
from bmrc_workshop.blocks.load import open_block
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
    check_page_name(arguments.output)
    analysis = analysed(open_block(arguments.block), arguments)
    bench = Bench(analysis, analysis.checking.steps if arguments.checking else None)
    page = card(bench, Words(arguments.lang), dictionary=not arguments.checking)
    if arguments.output:
        save(arguments.output, page)
    else:
        print(page)
    return 0
