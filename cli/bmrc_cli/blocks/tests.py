"""`bmrc block tests`: a block's faults, and the shortest tests for them."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from bmrc_cli.blocks.options import add_block_options, analysed
from bmrc_cli.blocks.tests_text import report
from bmrc_cli.history_text import as_json
from bmrc_core.export import export
from bmrc_core.relays.hazards import Survey
from bmrc_core.relays.network import Fault
from bmrc_workshop.blocks.faults import describe
from bmrc_workshop.blocks.hazards import hazards
from bmrc_workshop.blocks.load import open_block
from bmrc_workshop.blocks.results import Analysis
from bmrc_workshop.blocks.table import fault_table
from bmrc_workshop.blocks.words import Words

JSON_FORMAT = 1


def configure(parser: argparse.ArgumentParser) -> None:
    add_block_options(parser)
    shown = parser.add_mutually_exclusive_group()
    shown.add_argument("--json", action="store_true", help="print the results as JSON")
    shown.add_argument(
        "--table", action="store_true", help="show what each class reads in the diagnostic test"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="save the fault table: .csv or .xlsx"
    )


def run(arguments: argparse.Namespace) -> int:
    analysis, say = analysed(open_block(arguments.block), arguments), Words(arguments.lang)
    survey = hazards(analysis.block)
    if arguments.output:
        export(arguments.output, *fault_table(analysis, say))
    if arguments.json:
        print(as_json(_document(analysis, survey, arguments.lang), indent=2))
    else:
        print("\n".join(report(analysis, survey, say, arguments.table)))
    return 0


def _document(analysis: Analysis, survey: Survey, language: str) -> dict[str, object]:
    block, tests = analysis.block, {"checking": analysis.checking, "diagnostic": analysis.diagnostic}

    def named(faults: Iterable[Fault]) -> list[str]:
        return [describe(block, fault, language) for fault in faults]

    return {
        "format": JSON_FORMAT,
        "name": block.name,
        "classes": len(analysis.classes),
        **{kind: [step.inputs for step in test.steps] for kind, test in tests.items()},
        "sequential": block.sequential,
        "faults": [named(each.faults) for each in analysis.classes],
        "undetectable": named(analysis.undetectable),
        "uncertain": named(analysis.uncertain),
        "confusable": analysis.confusable,
        "hazards": survey.words(language),
        "avoided": analysis.avoided,
        "details": {
            kind: {
                "length": test.length,
                "bound": test.bound,
                "shortest": test.shortest,
                "steps": [
                    {"restart": s.restart, "expected": s.expected, "ms": s.timed, "mandatory": s.mandatory}
                    for s in test.steps
                ],
            }
            for kind, test in tests.items()
        },
    }
