"""`bmrc block examples`: the shipped illustrations."""

import argparse

from bmrc_core.errors import InputError
from bmrc_core.station.problems import likeness, quote
from bmrc_workshop.blocks.load import examples, load_block


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="print this example's file, to copy and edit")


def run(arguments: argparse.Namespace) -> int:
    for stem, path in examples().items():
        block = load_block(path)
        if arguments.name is None:
            print(f"{stem:<5}{block.name:<7}{block.note}")
        elif likeness(arguments.name) in (likeness(stem), likeness(block.name)):
            print(path.read_text("utf-8"), end="")
            return 0
    if arguments.name is not None:
        raise InputError(f"{quote(arguments.name)} is not an example; they are {', '.join(examples())}")
    return 0
