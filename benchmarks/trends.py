"""Lead times, misses and false warnings of the trend analysis, on simulated ageing.

First many seeds of single series, then one station through chips, the edge, diagnosis and the journal.
Exits with 1 if slow wear of something in daily use fails unwarned, or a healthy year raises a warning.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from math import nan
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from bmrc_cli.ageing.life import Wear, live
from bmrc_cli.ageing.trial import CASES, Case, healthy_year, wearing_out
from bmrc_core import logs

# The analysis was tuned on seeds under 100, and on healthy ballast with seeds under 3,000.
FIRST_SEED, FIRST_BALLAST_SEED = 1_000, 10_000
# A station has up to 64 track circuits, so they get this many healthy years for each one of the others.
BALLAST_YEARS = 10


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="5 seeds a case, and a shorter life for the station"
    )
    parser.add_argument("--seeds", type=int, default=60, help="for each case (default: %(default)s)")
    parser.add_argument("--only", choices=("series", "station"))
    arguments = parser.parse_args()
    right = True
    if arguments.only != "station":
        right &= series(range(FIRST_SEED, FIRST_SEED + (5 if arguments.quick else arguments.seeds)))
    if arguments.only != "series":
        right &= station(arguments.quick)
    return 0 if right else 1


def series(seeds: range) -> bool:
    print("| Wear | Missed | Median lead, days | Worst | Inside the range | Warned twice | False warnings |")
    print("|---" * 7 + "|")
    right = True
    with ProcessPoolExecutor(2) as pool:
        for name, case in CASES.items():
            worn = list(pool.map(partial(wearing_out, case), seeds))
            years = list(pool.map(partial(healthy_year, case), _healthy_seeds(case, seeds)))
            leads = [each.lead for each in worn if each.lead is not None] or [nan]
            missed, false = sum(not each.warnings for each in worn), sum(len(each.warnings) for each in years)
            cells = (
                name,
                f"{missed} of {len(worn)}",
                f"{median(leads):.2f}",
                f"{min(leads):.2f}",
                sum(each.in_range for each in worn),
                sum(len(each.warnings) > 1 for each in worn),
                f"{false} in {len(years)} years" if years else "–",
            )
            print("|", " | ".join(map(str, cells)), "|", flush=True)
            right &= not false and not (missed and _slow(case) and case.used > 1 / 24)
    return right


def station(quick: bool) -> bool:
    days = 30 if quick else 365
    scale = 0.3 if quick else 1
    # The battery comes last, since once it is low no route is set.
    wear = {name: Wear(10 * scale, 70 * scale) for name in ("contact", "point", "ballast")}
    wear["battery"] = Wear(40 * scale, 50 * scale)
    with TemporaryDirectory() as folder, ProcessPoolExecutor(2, initializer=_quiet) as pool:
        year = pool.submit(live, Path(folder, "healthy.sqlite"), days, {}, seed=FIRST_SEED)
        worn = pool.submit(
            live, Path(folder, "worn.sqlite"), int(105 * scale), wear, seed=FIRST_SEED
        ).result()
        print("\n| Through the whole monitor | Warned on day | Failed on day |\n|---|---|---|")
        right = True
        for name in wear:
            warned, failed = worn.warned(name), worn.failed(name)
            print(
                f"| {name} | {', '.join(f'{day:.0f}' for day in warned)} | {failed or nan:.0f} |", flush=True
            )
            right &= len(warned) == 1 and failed is not None and warned[0] < failed
        incidents = [each.summary.en for _, each in year.result().opened]
    print(f"\nIncidents in {days} healthy days: {len(incidents)}", *incidents, sep="\n")
    return right and not incidents


def _healthy_seeds(case: Case, seeds: range) -> range:
    if case.kind == "free":
        return range(FIRST_BALLAST_SEED, FIRST_BALLAST_SEED + BALLAST_YEARS * len(seeds))
    return seeds if _slow(case) else range(0)


def _quiet() -> None:
    logs.configure("warning")


def _slow(case: Case) -> bool:
    return case.days[0] >= 10


if __name__ == "__main__":
    sys.exit(main())
