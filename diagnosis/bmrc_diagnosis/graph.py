"""The directed graph of the fault search, as data.

It is rebuilt from sections 4.2-4.6 of the source paper, whose Fig. 4.1 is missing from our copy.
`Attempt` walks the strings, `Search` walks the rest, and the diagram in the docs is drawn from `edges_for`.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from bmrc_core.messages import Step
from bmrc_core.strings import EXECUTIVE, RULES, SELECTION

Edges = Mapping[str, Mapping[str, str]]

WAIT, SET, PART = "wait", "set", "part"

SEARCH: Edges = {
    PART: {"live": PART, "dead": "due", "silent": "recheck", "unsteady": "recheck"},
    "recheck": {"deaf": "monitor_fault", "unsteady": "intermittent", "explained": WAIT},
    "due": {"yes": "refusal", "no": WAIT, "no_answer": "monitor_fault"},
    "refusal": {"none": "battery", "found": "refused", "unknown": "undetermined"},
    "battery": {"good": "sensor", "low": "low_battery", "unknown": "undetermined"},
    "sensor": {"sound": "scan", "faulty": "monitor_fault"},
    "scan": {"read": "self_test", "retry": "due", "failed": "monitor_fault"},
    "self_test": {
        "passed": "still_due",
        "failed": "monitor_fault",
        "witness": "due",
        "unproven": "undetermined",
    },
    "still_due": {"yes": "tap", "no": WAIT, "no_answer": "monitor_fault"},
    "tap": {"plus": "tap", "break": "second_break", "unclear": "again"},
    "second_break": {"neither": "second_break", "none": "weigh", "found": "weigh"},
    "again": {"retry": "due", "enough": "undetermined"},
    "weigh": {
        "proven": "open_circuit",
        "had_worked": "intermittent",
        "witness": "due",
        "like_working": "scan",
        "too_soon": "scan",
        "coil_or_sensor": "self_hold",
        "doubt": "undetermined",
        "half_entered": WAIT,
    },
    "self_hold": {
        "dropped": "open_circuit",
        "holds": "monitor_fault",
        "unknown": "undetermined",
        "worked": WAIT,
    },
}
VERDICTS = ("open_circuit", "intermittent", "refused", "low_battery", "monitor_fault", "undetermined")


def edges_for(cascade: Sequence[str]) -> Edges:
    """The whole graph for a station whose strings work in this order."""
    unlocking = {rule.trigger: rule.id for rule in RULES.values() if rule.trigger}
    edges: dict[str, Mapping[str, str]] = {WAIT: {"pressed": cascade[0], "locked": SET}}
    for string, following in pairwise((*cascade, SET)):
        edges[string] = {"carried": following, "absent": following, "check": PART}
    edges[cascade[0]] = {**edges[cascade[0]], "not_ordered": "undetermined"}
    edges[SET] = {str(trigger): string for trigger, string in unlocking.items()}
    edges |= {string: {"carried": WAIT, "check": PART} for string in unlocking.values()}
    return edges | dict(SEARCH) | {kind: {"reported": WAIT} for kind in VERDICTS}


class Walk:
    """A place in the graph, and the way there. It can move only along an edge."""

    __slots__ = ("_edges", "_taken", "vertex")

    def __init__(self, edges: Edges) -> None:
        self._edges, self.vertex = edges, WAIT
        self._taken: list[tuple[str, str, str | None]] = []

    def take(self, outcome: str, subject: str | None = None) -> "Walk":
        following = self._edges[self.vertex][outcome]
        self._taken.append((self.vertex, outcome, subject))
        self.vertex = following
        return self

    def path(self) -> tuple[Step, ...]:
        return tuple(Step(vertex=v, outcome=outcome, subject=subject) for v, outcome, subject in self._taken)


def diagram(edges: Edges) -> str:
    """The graph in Mermaid."""
    lines = ["flowchart TD"]
    lines += [f"    {kind}([{kind}])" for kind in VERDICTS]
    for vertex, ways in edges.items():
        for target in dict.fromkeys(ways.values()):
            label = ", ".join(outcome for outcome, to in ways.items() if to == target)
            lines.append(f"    {vertex} {'-.->' if target == WAIT else '-->'}|{label}| {target}")
    return "\n".join(lines)


if __name__ == "__main__":
    print(diagram(edges_for((*SELECTION, *EXECUTIVE))))
