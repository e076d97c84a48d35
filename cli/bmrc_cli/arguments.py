"""Options of the commands that write for people."""

import argparse
from collections.abc import Callable
from pathlib import Path

from bmrc_core.errors import InputError


def add_language_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--lang", choices=("en", "uk"), default="en", help="(default: %(default)s)")


def check_page_name(path: Path | None) -> None:
    """Also keeps a slip from replacing the command's own input."""
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the name must end in .html; for a PDF, print it from a browser")


def between(least: float, most: float) -> Callable[[str], float]:
    """An argparse type for a number, which may have a decimal comma."""
    from bmrc_workshop.tables import number  # Slow to import, and most commands need only --lang.

    def parse(text: str) -> float:
        try:
            if least <= number(text) <= most:
                return number(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from {least:g} to {most:g}")

    return parse
