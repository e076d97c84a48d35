"""Which incidents were failures, and of what type."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from bmrc_core.incidents import Action, Incident
from bmrc_workshop.spares.inventory import Inventory, stock_key

FAILURE_KINDS = ("open_circuit", "intermittent", "stray_current", "undetermined")
# A part that is blamed again this soon, with no repair between, has the same fault still.
SAME_FAULT = timedelta(days=30)


@dataclass
class Tally:
    """Failures by stock key, and what was left out."""

    replaced: Counter[str] = field(default_factory=Counter)
    # By a verdict alone, whose suspects were all of this type.
    named: Counter[str] = field(default_factory=Counter)
    # A group of several types shares one failure.
    shared: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    # Incidents that blamed no part and had no replacement recorded.
    unplaced: int = 0
    # Recorded as replaced, but no part or type of the station file.
    unknown: Counter[str] = field(default_factory=Counter)
    # Parts replaced after a warning or another incident that is no failure.
    without_failure: int = 0


@dataclass
class _Fault:
    """One failure that only verdicts speak of."""

    # Each suspect's stock key and weight.
    suspects: dict[str, tuple[str, float]]
    last_at: datetime


def count_failures(
    inventory: Inventory, incidents: Iterable[Incident], repairs: Mapping[str, Sequence[Action]]
) -> Tally:
    """One station's `incidents`, oldest first. `repairs` are by incident."""
    tally = Tally()
    faults: list[_Fault] = []
    unmended: list[_Fault] = []
    replaced_at: dict[str, datetime] = {}
    # Of a repair that does not say what was replaced.
    mended_at: dict[str, datetime] = {}
    for incident in incidents:
        own = repairs.get(incident.id, ())
        swaps = {
            name: (key, repair.at)
            for repair in own
            if repair.replaced
            for name, key in inventory.replaced(repair.replaced).items()
        }
        if incident.kind not in FAILURE_KINDS:
            tally.without_failure += sum(key is not None for key, _ in swaps.values())
            continue
        # One fault can open several incidents; a swap made after this one opened has answered it too.
        blamed = {part for group in incident.breaks for part in group} | swaps.keys()
        answered = {name for name in blamed if name in replaced_at and replaced_at[name] > incident.opened_at}
        for fault in [each for each in unmended if incident.opened_at - each.last_at > SAME_FAULT]:
            unmended.remove(fault)
            faults.append(fault)
        if swaps:
            unmended = [fault for fault in unmended if blamed.isdisjoint(fault.suspects)]
            for name, (key, at) in swaps.items():
                if key is None:
                    tally.unknown[name] += 1
                elif name not in answered:
                    tally.replaced[key] += 1
                    if name in inventory.types:
                        replaced_at[name] = at
            continue
        tally.unplaced += not incident.breaks
        answered |= {name for name in blamed if name in mended_at and mended_at[name] > incident.opened_at}
        for group in incident.breaks:
            if answered.isdisjoint(group):
                fault = _suspect(unmended, _suspects(inventory, incident, group), incident.last_at)
                if own:
                    mended_at |= dict.fromkeys(fault.suspects, own[-1].at)
                    unmended.remove(fault)
                    faults.append(fault)
    for fault in (*faults, *unmended):
        _share(tally, list(fault.suspects.values()))
    return tally


def _suspects(inventory: Inventory, incident: Incident, group: Sequence[str]) -> dict[str, tuple[str, float]]:
    # A part that has since been renamed keeps the type that the verdict gave it.
    recorded = {part.name: stock_key(part.type) for part in incident.parts}
    shares = {suspect.part: suspect.share for suspect in incident.suspects}
    return {
        name: (inventory.types.get(name) or recorded.get(name, ""), shares.get(name, 0) if shares else 1)
        for name in group
    }


def _suspect(unmended: list[_Fault], suspects: dict[str, tuple[str, float]], at: datetime) -> _Fault:
    """The standing fault that explains this verdict too, narrowed by it; or else a new one."""
    for fault in unmended:
        if common := {name: each for name, each in suspects.items() if name in fault.suspects}:
            fault.suspects, fault.last_at = common, max(fault.last_at, at)
            return fault
    unmended.append(_Fault(suspects, at))
    return unmended[-1]


def _share(tally: Tally, suspects: Sequence[tuple[str, float]]) -> None:
    if len({key for key, _ in suspects}) == 1:
        tally.named[suspects[0][0]] += 1
        return
    total = sum(weight for _, weight in suspects)
    for key, weight in suspects:
        tally.shared[key] += weight / total if total else 1 / len(suspects)
