"""`bmrc calibrate`: measures each sensor's zero, noise and working current, and proposes its threshold."""

import argparse
from collections.abc import Iterator

from bmrc_cli.caller import new_id
from bmrc_cli.commissioning.calibration import Calibration, Proposal
from bmrc_cli.commissioning.console import add_options, guide
from bmrc_cli.commissioning.layout import Layout
from bmrc_cli.commissioning.store import write_calibration
from bmrc_core.errors import InputError
from bmrc_core.messages import Text
from bmrc_core.station import load_station

HEADINGS = Text(
    uk="Датчик|Нуль, В|Шум, мА|Робочий, мА|Поріг, мА", en="Sensor|Zero, V|Noise, mA|Working, mA|Threshold, mA"
)
WARNINGS = {
    "no_output": Text(
        uk="вихід на межі шкали або не читається; перевірте живлення і провід",
        en="its output is at a rail or cannot be read; check its supply and wire",
    ),
    "never_working": Text(
        uk="не побачено в роботі; поріг не змінено", en="never seen working; its threshold is left as it is"
    ),
    "noise": Text(
        uk="шум близький до порога; додайте витків або екрануйте провід",
        en="noise is near the threshold; add turns or screen its wire",
    ),
    "rail": Text(
        uk="робочий струм близький до межі шкали; зменште підсилення",
        en="the working current comes near a rail; lower the gain",
    ),
    "not_at_rest": Text(
        uk="не повернувся до нуля; значення не змінено",
        en="it did not return to its zero; it is left as it is",
    ),
}
WRITTEN = Text(
    uk="Записано {}; попередній файл: {}. Скопіюйте його на вузли й перезапустіть їх і діагностику.",
    en="Wrote {}; the old file is {}. Copy it to the nodes, and restart them and diagnosis.",
)
NOT_WRITTEN = Text(
    uk="Нічого не записано; для цього є --write.", en="Nothing was written; --write does that."
)


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser)
    parser.add_argument(
        "--write", action="store_true", help="write the result into the file, keeping a backup"
    )


def run(arguments: argparse.Namespace) -> int:
    station, language = load_station(arguments.station), arguments.lang
    if not station.sensors:
        raise InputError(
            f"{arguments.station}: there are no Hall sensors, and contacts need no calibration; "
            "`bmrc commission` proves their wiring"
        )
    calibration = Calibration(Layout(station), new_id())
    guide(arguments, station.id, calibration)
    if not calibration.zeroed:
        raise InputError("ended before every node's zeros were measured; nothing was written")
    proposals = calibration.proposals()
    print("\n".join(_table(proposals, language)))
    if arguments.write:
        backup = write_calibration(arguments.station, station, proposals)
        print(WRITTEN.pick(language).format(arguments.station, backup.name))
    else:
        print(NOT_WRITTEN.pick(language))
    return int(any(proposal.warnings for proposal in proposals))


def _table(proposals: list[Proposal], language: str) -> Iterator[str]:
    rows = [HEADINGS.pick(language).split("|")]
    for each in proposals:
        amps = (
            "-" if a is None else f"{a * 1000:.2f}" for a in (each.noise_a, each.working_a, each.present_a)
        )
        rows.append([each.sensor, "-" if each.zero_v is None else f"{each.zero_v:.4f}", *amps])
    width = max(len(row[0]) for row in rows)
    yield from (row[0].ljust(width) + "".join(cell.rjust(15) for cell in row[1:]) for row in rows)
    yield ""
    yield from (
        f"{each.sensor}: {WARNINGS[key].pick(language)}" for each in proposals for key in each.warnings
    )
