"""`bmrc plan`: from a track plan to routes, a station file and its sheets."""

import argparse

from bmrc_cli.steps import add_steps

# Each is a module of `bmrc_cli.planning` with `configure(parser)` and `run(arguments) -> int`.
STEPS = {
    "routes": "list the routes of a track plan as CSV",
    "station": "write a station file from a track plan, or bring one up to date",
    "sheets": "write the wiring list, parts list and coverage report of a station file",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_steps(parser, "bmrc_cli.planning", STEPS)


def run(arguments: argparse.Namespace) -> int:
    return int(arguments.step(arguments))
