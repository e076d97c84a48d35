"""From a block to its classes of faults and its tests."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from bmrc_core.errors import InputError
from bmrc_core.relays.network import Fault
from bmrc_core.station.problems import spell
from bmrc_workshop.blocks.bounds import RESTART
from bmrc_workshop.blocks.effort import Effort
from bmrc_workshop.blocks.faults import list_faults
from bmrc_workshop.blocks.machines import Machines, Pair
from bmrc_workshop.blocks.model import Block
from bmrc_workshop.blocks.readings import predict, with_expectations, without_spare_timings
from bmrc_workshop.blocks.results import Analysis, FaultClass, Step, Test
from bmrc_workshop.blocks.sequences import Search
from bmrc_workshop.blocks.vectors import fewest

__all__ = ["analyse", "predict"]

# A vector or a restart, and the mandatory checks that ask for it.
Required = list[tuple[int, tuple[str, ...]]]
# Vectors and restarts, and a length that no test is below.
Found = tuple[Sequence[int], int]


def analyse(block: Block, seconds: float | None = None) -> Analysis:
    """`seconds` limits only the search for shorter tests. The classes and a valid test are always found.

    Without it the search is bounded by its work, and gives the same steps on every run.
    """
    effort = Effort() if seconds is None else Effort(seconds, slack=1)
    faults = list_faults(block)
    machines = Machines(block, faults)
    alike: dict[int, list[Fault]] = {}
    for fault, start in zip(faults, machines.starts, strict=True):
        alike.setdefault(start, []).append(fault)
    sound = machines.sound_start
    undetectable = alike.pop(sound, [])
    starts = [start for start in alike if machines.separate((sound, start))]
    classes = tuple(FaultClass(number, tuple(alike[start])) for number, start in enumerate(starts, 1))

    required = _required(machines)
    search = _sequences if block.sequential else _sets
    checking, diagnostic, confusable = search(machines, starts, [vector for vector, _ in required], effort)
    # A diagnostic test checks too, and a search that is cut short may have had more luck with it.
    checking = min(checking[0], diagnostic[0], key=len), checking[1]
    numbers = {start: number for number, start in enumerate(starts, 1)}
    return Analysis(
        block=block,
        classes=classes,
        undetectable=tuple(undetectable),
        uncertain=tuple(fault for start in alike if start not in numbers for fault in alike[start]),
        confusable=tuple(sorted((numbers[one], numbers[other]) for one, other in confusable)),
        checking=_test(block, classes, required, checking, diagnostic=False),
        diagnostic=_test(block, classes, required, diagnostic, diagnostic=True),
        avoided=machines.avoided,
    )


def _required(machines: Machines) -> Required:
    block = machines.block
    if not block.sequential:
        names: dict[int, dict[str, None]] = {}
        for name, steps in block.mandatory.items():
            for inputs in steps:
                names.setdefault(block.vector(inputs), {})[name] = None
        return [(vector, tuple(checks)) for vector, checks in names.items()]
    required: Required = []
    node = machines.sound_start
    for name, steps in block.mandatory.items():
        if required:
            required.append((RESTART, ()))
            node = machines.sound_start
        for number, vector in enumerate(map(block.vector, steps), 1):
            if not machines.allowed(node) >> vector & 1:
                raise InputError(
                    f"{block.origin}: {spell(('mandatory', name))}: at step {number} a sound block may race "
                    "or oscillate, so its outputs are not known; change fewer inputs at once"
                )
            required.append((vector, (name,)))
            node = machines.after(node, vector)
    return required


def _sets(
    machines: Machines, starts: Sequence[int], first: Sequence[int], effort: Effort
) -> tuple[Found, Found, list[Pair]]:
    sound = machines.sound_start

    def lookalikes(vectors: Sequence[int]) -> list[list[int]]:
        """The sound block leads the first group."""
        applied = sum(1 << vector for vector in {*first, *vectors})
        groups: dict[tuple[int, ...], list[int]] = {}
        for node in (sound, *starts):
            groups.setdefault(tuple(one & applied for one, _ in machines.nodes[node].shown), []).append(node)
        return list(groups.values())

    def undetected(vectors: Sequence[int]) -> Iterator[int]:
        return (machines.apart(sound, node) for node in lookalikes(vectors)[0][1:])

    def confused(vectors: Sequence[int]) -> Iterator[int]:
        # Neighbours in the list of faults are the likeliest to be hard to tell apart, so they come first.
        groups = [group for group in lookalikes(vectors) if len(group) > 1]
        yield from (
            machines.apart(sound, node) for group in groups if group[0] == sound for node in group[1:]
        )
        for gap in range(1, max(map(len, groups), default=0)):
            for group in groups:
                yield from map(machines.apart, group, group[gap:])

    checking, least = fewest(undetected, machines.width, effort.share(1 / 3))
    diagnostic, bound = fewest(confused, machines.width, effort.share(2 / 3), least)
    return (
        ([*first, *sorted(checking)], len(first) + least),
        ([*first, *sorted(diagnostic)], len(first) + bound),
        [],
    )


def _sequences(
    machines: Machines, starts: Sequence[int], first: Sequence[int], effort: Effort
) -> tuple[Found, Found, list[Pair]]:
    detecting = [(machines.sound_start, start) for start in starts]
    checking = Search(machines, detecting, first).shortest(effort.share(1 / 2))
    search = Search(machines, [*detecting, *combinations(starts, 2)], first)
    return checking, search.shortest(effort.share(1 / 2), checking[1]), search.impossible


def _test(
    block: Block, classes: Sequence[FaultClass], required: Required, found: Found, diagnostic: bool
) -> Test:
    way, bound = found
    steps = [
        Step(
            block.levels(vector),
            expected={},
            restart=at > 0 and way[at - 1] == RESTART,
            mandatory=required[at][1] if at < len(required) else (),
        )
        for at, vector in enumerate(way)
        if vector != RESTART
    ]
    samples = [each.faults[0] for each in classes]
    steps = without_spare_timings(block, with_expectations(block, steps), samples, diagnostic)
    return Test(tuple(steps), tuple(predict(block, fault, steps) for fault in samples), bound)
