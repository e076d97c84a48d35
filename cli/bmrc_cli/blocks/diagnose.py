"""`bmrc block diagnose`: from the readings to the class of the fault."""

import argparse
import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from bmrc_cli.blocks.dialogue import Dialogue, show
from bmrc_cli.blocks.options import add_block_options, analysed
from bmrc_cli.history_text import as_json
from bmrc_core.errors import InputError
from bmrc_workshop.blocks.applied import steps_of
from bmrc_workshop.blocks.diagnose import Bench
from bmrc_workshop.blocks.finding_text import document, lines
from bmrc_workshop.blocks.load import open_block
from bmrc_workshop.blocks.sheet import Readings, read_sheet, write_blank
from bmrc_workshop.blocks.words import Words


def configure(parser: argparse.ArgumentParser) -> None:
    add_block_options(parser)
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--readings", type=Path, metavar="FILE", help="a filled sheet (default: ask step by step)"
    )
    source.add_argument("--blank", type=Path, metavar="FILE", help="write a .csv or .xlsx sheet to fill in")
    parser.add_argument("--json", action="store_true", help="print the finding as JSON")


def run(arguments: argparse.Namespace) -> int:
    if arguments.blank and os.path.lexists(arguments.blank):
        raise InputError(f"{arguments.blank}: this file exists, and may hold readings; give another name")
    block, say = open_block(arguments.block), Words(arguments.lang)
    # A slip in the sheet is told before the search, which is slow.
    readings = read_sheet(arguments.readings, block) if arguments.readings else None
    analysis = analysed(block, arguments)
    # With --json, nothing else may reach standard output.
    with contextlib.redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        show([". ".join(filter(None, (block.name, block.note))), ""])
        if arguments.blank:
            write_blank(arguments.blank, block, analysis.diagnostic.steps, say)
            show([say("blank", path=arguments.blank), say.start(block)])
            show([say("how_timed")] if block.tolerances else [])
            return 0
        if readings:
            bench = Bench(analysis, steps_of(analysis, readings.applied, str(arguments.readings)))
            for remark in (*readings.remarks, *_unused_times(arguments.readings, bench, readings)):
                print(remark, file=sys.stderr)
            finding = bench.judge(readings.seen)
            if not arguments.json:
                show(lines(bench, finding, say))
        else:
            bench = Bench(analysis)
            finding = Dialogue(bench, say).hold()
    if arguments.json:
        print(as_json(document(bench, finding, say), indent=2))
    return int(finding.kind != "sound")


def _unused_times(path: Path, bench: Bench, readings: Readings) -> Iterator[str]:
    for number, seen in readings.seen.items():
        for name in seen.ms:
            if name not in bench.steps[number - 1].timed:
                yield f"{path}: step {number} has no window for {name}, so its time is not used"
