"""What the steps of `bmrc block` share."""

import argparse
import sys

from bmrc_cli.arguments import add_language_option, between
from bmrc_workshop.blocks.analysis import analyse
from bmrc_workshop.blocks.load import examples
from bmrc_workshop.blocks.model import Block
from bmrc_workshop.blocks.results import Analysis
from bmrc_workshop.blocks.words import Words

MAX_SECONDS = 3_600


def add_block_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "block", metavar="BLOCK", help=f"a block file, or an example: {', '.join(examples())}"
    )
    parser.add_argument(
        "--seconds",
        type=between(0, MAX_SECONDS),
        metavar="S",
        help="search this long for shorter tests (default: fixed work, so the same steps every time)",
    )
    add_language_option(parser)


def analysed(block: Block, arguments: argparse.Namespace) -> Analysis:
    # Only a block with memory takes long enough for someone to wonder.
    if block.sequential and sys.stderr.isatty():
        print(Words(arguments.lang)("searching"), file=sys.stderr)
    return analyse(block, arguments.seconds)
