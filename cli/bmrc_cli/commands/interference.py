"""`bmrc interference`: a recording of rail current against the limits of the track circuits' bands."""

import argparse
from pathlib import Path

from bmrc_cli.arguments import add_language_option, between, check_page_name
from bmrc_cli.history_text import as_json
from bmrc_cli.saving import save
from bmrc_core.errors import InputError
from bmrc_workshop.interference.bands import BANDS
from bmrc_workshop.interference.example import example
from bmrc_workshop.interference.levels import STRETCH_S, Survey, survey
from bmrc_workshop.interference.page import page
from bmrc_workshop.interference.read import read_recording
from bmrc_workshop.interference.words import Words


def configure(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="CSV or XLSX with the columns t_s and amps, or WAV"
    )
    source.add_argument("--example", action="store_true", help="use a synthetic recording instead")
    parser.add_argument("--traction", type=str.lower, choices=BANDS, required=True, help="chooses the limits")
    parser.add_argument(
        "--scale",
        type=between(1e-6, 1e6),
        metavar="A",
        help="amperes at a WAV's full scale, or per volt (or ampere) of a table's column",
    )
    parser.add_argument(
        "--channel", type=int, choices=range(1, 65), metavar="N", help="which of several channels, from 1"
    )
    parser.add_argument(
        "--stretch",
        type=between(0.1, 3_600),
        default=STRETCH_S,
        metavar="S",
        help="a band is over if its RMS in any S seconds is (default: %(default)g)",
    )
    parser.add_argument(
        "--report", type=Path, metavar="FILE.html", help="write a printable page with the spectrum"
    )
    add_language_option(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def run(arguments: argparse.Namespace) -> int:
    check_page_name(arguments.report)
    if arguments.example:
        recording = example(arguments.traction)
    else:
        recording = read_recording(arguments.file, arguments.scale, arguments.channel)
    found = survey(recording, arguments.traction, arguments.stretch)
    say = Words(found, arguments.lang)
    if arguments.report:
        save(arguments.report, page(found, say))
    print(as_json(_document(found, say), indent=2) if arguments.json else _as_text(say))
    if found.verdict == "unmeasured":
        raise InputError(f"{recording.origin}: {say.verdict()}")
    return int(found.verdict == "over")


def _as_text(say: Words) -> str:
    rows = [say.headings(), *map(say.row, say.survey.readings)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join([*map(str.rjust, row[:-1], widths), row[-1]]) for row in rows]
    return "\n".join([say.recording(), "", *table, "", *say.doubts(), say.verdict(), say("caveat")])


def _document(found: Survey, say: Words) -> dict[str, object]:
    return {
        "traction": found.traction,
        "seconds": round(found.recording.seconds, 4),
        "sample_rate": round(found.recording.rate, 2),
        "stretch_s": found.stretch_s,
        "verdict": found.verdict,
        "doubts": [
            {"kind": doubt.kind, "at_s": round(doubt.at_s, 4), "cases": doubt.cases, "text": text}
            for doubt, text in zip(found.doubts, say.doubts(), strict=True)
        ],
        "bands": [
            {
                **reading.band._asdict(),
                "amps": reading.level and round(reading.level.amps, 5),
                "over": reading.over,
                "worst_amps": reading.level and round(reading.level.worst_amps, 5),
                "worst_at_s": reading.level and round(reading.level.worst_at_s, 2),
                "unmeasured": reading.unmeasured,
            }
            for reading in found.readings
        ],
    }
