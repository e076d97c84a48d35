"""`bmrc block`: tests for a pulled relay block."""

import argparse

from bmrc_cli.steps import add_steps

# Each is a module of `bmrc_cli.blocks` with `configure(parser)` and `run(arguments) -> int`.
STEPS = {
    "tests": "list a block's faults, and find the shortest checking and diagnostic tests",
    "card": "write a block's test card, to print",
    "diagnose": "name a block's fault from its readings, in a sheet or step by step",
    "examples": "list the example blocks, or print one to copy",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_steps(parser, "bmrc_cli.blocks", STEPS)


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.step(arguments))
