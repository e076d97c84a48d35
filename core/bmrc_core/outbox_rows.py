"""What an outbox holds, and what it gives up when it is full."""

import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pydantic_core import from_json

from bmrc_core.feed import Gap
from bmrc_core.messages import Measured, Recovery, Sampled, Verdict

PRECIOUS = (Verdict.__name__, Recovery.__name__)
GATHERED = (Measured.__name__, Sampled.__name__)
GAP = Gap.__name__
ROUTINE_AT_ONCE, PRECIOUS_AT_ONCE = 200, 10
# Small batches keep the interpreter from the sampler for well under a millisecond.
BATCH_ROWS, BATCH_BYTES = 100, 1 << 16


class Row(NamedTuple):
    position: int
    kind: str
    body: bytes


def batch_of(rows: Iterable[Row]) -> list[Row]:
    """The first few, and at least one if there are any."""
    batch: list[Row] = []
    size = 0
    for row in rows:
        size += len(row.body)
        if batch and (size > BATCH_BYTES or len(batch) == BATCH_ROWS):
            break
        batch.append(row)
    return batch


def victims(routine: Sequence[Row], precious: Sequence[Row]) -> list[Row]:
    """Of the oldest of each sort, those to drop. An earlier gap goes too, to be merged into the next."""
    if any(row.kind != GAP for row in routine):
        return list(routine)
    return sorted([*routine, *precious]) if precious else []


def gap_for(rows: Sequence[Row]) -> Row:
    """Takes the place of the last. Its `boot` is its own, so that it is never taken for a repeat."""
    first, last = from_json(rows[0].body), from_json(rows[-1].body)
    earlier = [from_json(row.body) for row in rows if row.kind == GAP]
    gap = Gap(
        source=last["source"],
        boot=f"gap-{os.urandom(6).hex()}",
        seq=1,
        at=last["at"],
        mono=last["mono"],
        dropped=len(rows) + sum(each["dropped"] - 1 for each in earlier),
        verdicts=sum(row.kind == Verdict.__name__ for row in rows)
        + sum(each["verdicts"] for each in earlier),
        first_at=min(each.get("first_at", each["at"]) for each in (first, *earlier)),
        last_at=last["at"],
    )
    return Row(rows[-1].position, GAP, gap.model_dump_json().encode())
