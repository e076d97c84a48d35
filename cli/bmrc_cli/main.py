"""The entry point. A command's module is imported only when it runs, which keeps the edge small."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from bmrc_core.errors import InputError
from bmrc_core.lean import travel_light

# Each is a module of `bmrc_cli.commands` with `configure(parser)` and `run(arguments) -> int`.
COMMANDS = {
    "demo": "run everything on a simulated station",
    "plan": "derive routes and a station file from a track plan",
    "check": "validate a station file and report what it can localise",
    "regulation": "write a regulation table's limits for track circuits into a station file",
    "calibrate": "measure each sensor and propose its zero and threshold",
    "commission": "prove the monitor's wiring and print an acceptance report",
    "watch": "show a station live in the terminal",
    "run": "start and supervise everything that a one-Pi station needs",
    "doctor": "check this machine, and say how to mend what is wrong",
    "provision": "make a broker's settings, certificates, passwords and access lists",
    "edge": "read one node's sensors and scan its taps",
    "diagnose": "follow routes and name the failed block",
    "journal": "archive events and keep the incidents",
    "incident": "list, acknowledge, shelve or record the repair of incidents",
    "guide": "find a fault that the sensors do not cover, one question at a time",
    "backup": "copy the archive while the journal runs",
    "alerts": "tell people of incidents by SMS, e-mail or messenger",
    "dashboard": "show stations and incidents in a browser",
    "user": "add, remove or list those who may log in to the dashboard",
    "history": "list, export and sum up what the archive holds",
    "record": "write a day's voltage record, ready to print",
    "trends": "list what is drifting toward its limit, for the next visit",
    "replay": "run a recorded period through today's diagnosis",
    "block": "make tests for a pulled relay block, and name its fault",
    "interference": "measure a recording of rail current against the track circuits' limits",
    "spares": "say how many blocks and relays to stock, or compare kinds of reserve",
    "schema": "print AsyncAPI or JSON Schema for the messages or the station file",
    "campaign": "measure how often diagnosis is right, in simulation",
    "chaos": "kill the services at random, and check that no verdict is lost",
}


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # Names are Cyrillic, and a service manager may give an ASCII locale.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["edge"]:
        travel_light()
    parser = argparse.ArgumentParser(
        prog="bmrc",
        description="A non-vital monitor that names the failed block of a BMRC relay interlocking.",
        epilog="Exit status: 0 success, 1 a finding, 2 bad input.",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        if words[:1] == [name]:
            module = importlib.import_module(f"bmrc_cli.commands.{name}")
            command.set_defaults(run=module.run)
            module.configure(command)
    arguments = parser.parse_args(words)
    if arguments.version:
        print(importlib.import_module("bmrc_core.service").VERSION)
        return 0
    if "run" not in arguments:
        parser.print_help()
        return 2
    try:
        return int(arguments.run(arguments))
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # A reader such as `head` has seen enough; without this Python complains again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
