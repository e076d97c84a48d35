"""Gathers drifting series that one repair would likely mend."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bmrc_core.series import Series
from bmrc_core.station import Station
from bmrc_journal.trends.drift import Drift
from bmrc_journal.trends.outlook import Outlook

OF_CIRCUITS = ("amps", "pickup")
# So many circuits with no part in common, if they outnumber the steady ones, point to their supply.
FEWEST_FOR_SUPPLY = 4


class Member(NamedTuple):
    series: Series
    drift: Drift
    warns: bool


@dataclass(frozen=True)
class Group:
    # The most urgent first.
    members: tuple[Member, ...]
    # For circuits, by inference: the parts that they share and that no steady circuit speaks for.
    parts: tuple[str, ...] = ()
    supply: bool = False

    @property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(each.series.subject for each in self.members))


def gather(station: Station, outlooks: Sequence[Outlook]) -> list[Group]:
    drifting = sorted(
        (Member(each.series, each.drift, each.warns) for each in outlooks if each.drift),
        key=lambda each: (not each.warns, each.drift.soonest, each.series.key),
    )
    alike: dict[tuple[str, str], list[Member]] = defaultdict(list)
    for each in drifting:
        if each.series.kind not in OF_CIRCUITS:
            alike[each.series.kind, each.series.subject].append(each)
    circuits = [each for each in drifting if each.series.kind in OF_CIRCUITS]
    steady = {each.series.subject for each in outlooks if each.steady}
    steady -= {each.series.subject for each in circuits}
    return [*(Group(tuple(members)) for members in alike.values()), *_by_part(station, circuits, steady)]


def _by_part(station: Station, members: list[Member], steady: set[str]) -> list[Group]:
    def contacts(circuit: str) -> Iterable[tuple[str, str]]:
        """A block has other contacts in another string."""
        return ((station.string_of(circuit), part) for part in station.circuits[circuit].parts)

    sound = {contact for circuit in steady for contact in contacts(circuit)}
    suspects = {
        circuit: [contact[1] for contact in contacts(circuit) if contact not in sound]
        for circuit in {each.series.subject for each in members}
    }
    groups, left = [], members
    while left:
        lead = left[0].series
        through = (
            [each for each in left if part in suspects[each.series.subject]]
            for part in suspects[lead.subject]
        )
        together = max(
            through, key=len, default=[each for each in left if each.series.subject == lead.subject]
        )
        shared = [p for p in suspects[lead.subject] if all(p in suspects[e.series.subject] for e in together)]
        groups.append(Group(tuple(together), tuple(dict.fromkeys(shared or lead.parts))))
        taken = set(groups[-1].subjects)
        left = [each for each in left if each.series.subject not in taken]
    if len(groups) >= FEWEST_FOR_SUPPLY and len(suspects) > 2 * len(steady):
        return [Group(tuple(members), supply=True)]
    return groups
