"""Commands that are made of steps, as `bmrc plan routes` is."""

import argparse
import importlib
from collections.abc import Mapping


def add_steps(parser: argparse.ArgumentParser, package: str, summaries: Mapping[str, str]) -> None:
    """`arguments.step` is the `run` of the chosen module of `package`."""
    steps = parser.add_subparsers(metavar="STEP", required=True)
    for name, summary in summaries.items():
        step = steps.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        module = importlib.import_module(f"{package}.{name}")
        step.set_defaults(step=module.run)
        module.configure(step)
