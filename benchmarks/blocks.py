"""Time and memory of `bmrc block tests` for seeded random blocks, up to the limits of the block file.

Each block is analysed in a process of its own. Exits with 1 if a test misses a class that it should show.
"""

import argparse
import random
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from bmrc_core.errors import InputError
from bmrc_workshop.blocks import load
from bmrc_workshop.blocks.analysis import analyse
from bmrc_workshop.blocks.results import Test


class Size(NamedTuple):
    relays: int
    inputs: int
    # How many of the relays hold themselves up.
    holding: int
    outputs: int


QUICK = [Size(8, 12, 0, 4), Size(8, 12, 2, 4)]
LARGER = [
    Size(16, 14, 0, 8),
    Size(load.MAX_RELAYS, load.MAX_INPUTS, 0, 16),
    Size(8, 12, 4, 4),
    Size(12, 12, 2, 6),
    Size(load.MAX_SEQUENTIAL_RELAYS, 6, 2, 8),
    Size(load.MAX_SEQUENTIAL_RELAYS, load.MAX_SEQUENTIAL_INPUTS, 2, 8),
]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only 8 relays and 12 inputs")
    parser.add_argument("--seconds", type=float, help="as for bmrc block tests")
    arguments = parser.parse_args()
    print("| Relays | Inputs | Holding | Classes | No search, s | Search, s | MiB | Checking | Diagnostic |")
    print("|---" * 9 + "|")
    right = True
    for size in QUICK if arguments.quick else QUICK + LARGER:
        with ProcessPoolExecutor(1) as process:
            row, complete = process.submit(measure, size, arguments.seconds).result()
        print(f"| {size.relays} | {size.inputs} | {size.holding} | {row} |", flush=True)
        right &= complete
    return 0 if right else 1


def block_text(size: Size) -> str:
    """Four contacts a relay, and one more where it holds itself. Every input and relay is used."""
    chance = random.Random(1)
    names = [f"X{number}" for number in range(size.inputs)]
    text, unused = f"inputs = {names}\n", names[:]
    relays = [f"R{number}" for number in range(size.relays)]
    text += f"outputs = {relays[-size.outputs :]}\n[relays]\n"
    holding = chance.sample(relays, size.holding)
    for at, relay in enumerate(relays):
        feeders, unused = unused[:3], unused[3:]
        feeders += chance.sample([name for name in names if name not in feeders], 4 - len(feeders))
        a, b, c, d = (chance.choice(("", "!")) + name for name in chance.sample(feeders, 4))
        circuit = chance.choice((f"{a} & {b} | {c} & {d}", f"({a} | {b}) & ({c} | {d})"))
        if relay in holding:
            circuit = f"({a} & {b} | {relay}) & ({c} | {d})"
        text += f'{relay} = "{circuit}"\n'
        names.append(relay)
        unused += [relay] * (at < size.relays - size.outputs)
    return text


def measure(size: Size, seconds: float | None) -> tuple[str, bool]:
    """In CPU time."""
    block, began = load.parse_block(block_text(size)), time.process_time()
    try:
        analyse(block, 0)
    except InputError:
        return f"refused: too many states | {time.process_time() - began:.2f} | | {_peak()} | |", True
    valid = time.process_time()
    found = analyse(block, seconds)
    cells = [len(found.classes), f"{valid - began:.2f}", f"{time.process_time() - valid:.1f}", _peak()]
    cells += [_length(found.checking), _length(found.diagnostic)]
    return " | ".join(map(str, cells)), _detects(found.checking) and _detects(found.diagnostic)


def _peak() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def _length(test: Test) -> str:
    return f"{test.length}, shortest" if test.shortest else f"{test.length} (bound {test.bound})"


def _detects(test: Test) -> bool:
    return all(
        any(
            reading.outputs[name] == 1 - level
            for step, reading in zip(test.steps, row, strict=True)
            for name, level in step.expected.items()
        )
        for row in test.table
    )


if __name__ == "__main__":
    sys.exit(main())
