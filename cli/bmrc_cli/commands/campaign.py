"""`bmrc campaign`: measures how often diagnosis is right, on simulated stations in virtual time."""

import argparse
import json
import os
import sys
from dataclasses import replace
from pathlib import Path

from bmrc_cli.campaign import report
from bmrc_cli.campaign.batches import BATCH_SIZE, NOISE, Plan, Results, run_batches
from bmrc_core.errors import InputError
from bmrc_core.station import load_station

REPORT_FORMAT = 1
ATTEMPTS, SWEEP_ATTEMPTS, MOST_ATTEMPTS = 100_000, 200, 10_000_000
MOST_JOBS, MOST_NOISE = 60, 10
SWEEP_LEVELS = (0.03, 0.1, 0.15, 0.2, 0.25, 0.3, 0.5)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("station", metavar="STATION", type=Path, nargs="?", help="default: the demo and generated stations")
    add("--attempts", type=int, metavar="N", help=f"default: {ATTEMPTS}, or {SWEEP_ATTEMPTS} a noise level")
    add("--seed", type=int, default=1, metavar="N", help="the same seed gives the same result (default: 1)")
    add("--jobs", type=int, metavar="N", help="processes to use (default: one a core)")
    add("--batch", type=int, metavar="N", help="run only this batch, and print its failing attempts")
    noise = parser.add_mutually_exclusive_group().add_argument
    noise(
        "--noise",
        type=float,
        default=NOISE,
        metavar="X",
        help="a sensor's standard deviation, as a share of its threshold (default: %(default)s)",
    )
    noise("--noise-sweep", action="store_true", help="sample every channel, at rising noise")
    add("--json", action="store_true", help="print the figures and every failing attempt as JSON")


def run(arguments: argparse.Namespace) -> int:
    plan = _plan(arguments)
    if arguments.noise_sweep:
        return _sweep(plan, arguments)
    results = _gather(plan, arguments)
    if arguments.json:
        _print_json(plan, noise=plan.noise, **report.as_json(results))
    else:
        _print_failures(results, arguments)
        print("\n".join(report.table(results)))
    return int(bool(results.failures))


def _sweep(plan: Plan, arguments: argparse.Namespace) -> int:
    levels = {n: _gather(replace(plan, noise=n, full_sampling=True), arguments) for n in SWEEP_LEVELS}
    if arguments.json:
        rows = [{"noise": noise, **report.as_json(results)} for noise, results in levels.items()]
        _print_json(plan, first_missed_at=report.first_misses(levels), levels=rows)
    else:
        for noise, results in levels.items():
            _print_failures(results, arguments, f"Noise {noise:g}. ")
        print("\n".join(report.sweep_table(levels)))
    # The higher levels are there to fail.
    return int(bool(levels[SWEEP_LEVELS[0]].failures))


def _plan(arguments: argparse.Namespace) -> Plan:
    attempts = arguments.attempts
    if attempts is None:
        attempts = SWEEP_ATTEMPTS if arguments.noise_sweep else ATTEMPTS
    plan = Plan(attempts, arguments.seed, arguments.station, arguments.noise)
    for flag, value, least, most in (
        ("--attempts", attempts, 1, MOST_ATTEMPTS),
        ("--jobs", arguments.jobs, 1, MOST_JOBS),
        ("--noise", arguments.noise, 0, MOST_NOISE),
        ("--batch", arguments.batch, 0, (attempts - 1) // BATCH_SIZE),
    ):
        if value is not None and not least <= value <= most:
            raise InputError(f"{flag} {value}: must be from {least} to {most}")
    if plan.station and not load_station(plan.station).routes:
        raise InputError(f"{plan.station}: there are no routes to attempt; a campaign tries only [routes]")
    return plan


def _gather(plan: Plan, arguments: argparse.Namespace) -> Results:
    batches = plan.batches if arguments.batch is None else [arguments.batch]
    jobs = min(arguments.jobs or os.cpu_count() or 1, MOST_JOBS, len(batches))
    results = Results()
    for done, batch in enumerate(run_batches(plan, batches, jobs), 1):
        results.add(batch)
        if sys.stderr.isatty():
            progress = f"Batch {done} of {len(batches)}" if done < len(batches) else ""
            print(f"{progress:<30}", end="\r", file=sys.stderr, flush=True)
    return results


def _print_failures(results: Results, arguments: argparse.Namespace, prefix: str = "") -> None:
    if arguments.batch is not None:
        for failure in results.failures:
            print(prefix + "\n".join(report.failure_text(failure)))


def _print_json(plan: Plan, **fields: object) -> None:
    print(json.dumps({"format": REPORT_FORMAT, "seed": plan.seed, **fields}, ensure_ascii=False, indent=2))
