"""What the steps of `bmrc block` share."""

import argparse

from bmrc_workshop.blocks.analysis import analyse
from bmrc_workshop.blocks.load import examples, open_block
from bmrc_workshop.blocks.results import Analysis

MAX_SECONDS = 3_600


def add_block_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "block", metavar="BLOCK", help=f"a block file, or an example: {', '.join(examples())}"
    )
    parser.add_argument(
        "--seconds",
        type=_seconds,
        metavar="S",
        help="search this long for shorter tests (default: fixed work, so the same steps every time)",
    )
    parser.add_argument(
        "--lang",
        "--language",
        dest="language",
        choices=("en", "uk"),
        default="en",
        help="default: %(default)s",
    )


def analysed(arguments: argparse.Namespace) -> Analysis:
    return analyse(open_block(arguments.block), arguments.seconds)


def _seconds(text: str) -> float:
    try:
        if 0 <= float(text) <= MAX_SECONDS:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to {MAX_SECONDS}")
