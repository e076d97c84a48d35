"""A finding in a mechanic's words, and as JSON."""

from collections.abc import Iterable, Iterator
from typing import Any

from bmrc_core.relays.network import Fault
from bmrc_workshop.blocks.diagnose import Bench, Departure, Finding, Suspect
from bmrc_workshop.blocks.faults import describe
from bmrc_workshop.blocks.words import Words, figure, limits, spans

FORMAT = 1
MOST_LISTED = 8


def lines(bench: Bench, finding: Finding, say: Words) -> Iterator[str]:
    def named(faults: Iterable[Fault]) -> list[str]:
        return [describe(bench.block, fault, say.language) for fault in faults]

    def listed(heading: str, items: list[str]) -> Iterator[str]:
        if items:
            yield heading
            yield from (f"  - {item}" for item in items[:MOST_LISTED])
        if len(items) > MOST_LISTED:
            yield "  " + say("more", count=len(items) - MOST_LISTED)

    def title(suspect: Suspect) -> str:
        if not suspect.faults:
            return say("a_sound_block")
        faults = "; ".join(named(suspect.faults))
        return f"{say('class', number=suspect.number)}: {faults}" if suspect.number else faults

    if finding.kind == "undecided":
        yield from listed(say("undecided"), [title(suspect) for suspect in finding.suspects])
        yield _advice(bench, finding, say)
    elif finding.kind == "no_single_fault":
        yield say("no_single_fault")
    else:
        found, *others = finding.suspects
        if finding.kind == "sound":
            yield say("sound")
        else:
            yield say("fault", number=found.number) if found.number else say("unsure_fault")
            yield from (f"  - {name}" for name in named(found.faults))
        if len(found.faults) > 1:
            yield say("alike")
        if finding.unread:
            yield say("unread", steps=spans(finding.unread))
        yield from listed(say("not_ruled_out"), [title(suspect) for suspect in others])
        if finding.kind == "sound":
            yield from listed(say("undetectable"), named(bench.analysis.undetectable))
        else:
            yield say("retest")
    yield from listed(say("departures"), [_departure(each, say) for each in finding.departures])


def document(bench: Bench, finding: Finding, say: Words) -> dict[str, Any]:
    block = bench.block
    return {
        "format": FORMAT,
        "block": block.name,
        "note": block.note,
        "result": finding.kind,
        "fits": [
            {"class": each.number, "faults": [describe(block, fault, say.language) for fault in each.faults]}
            for each in finding.suspects
        ],
        "departures": [each._asdict() for each in finding.departures],
        "unread_steps": finding.unread,
        "next_step": finding.deciding[0] if finding.deciding else None,
        "text": list(lines(bench, finding, say)),
    }


def _advice(bench: Bench, finding: Finding, say: Words) -> str:
    if not finding.deciding:
        return say("confusable" if bench.steps == bench.analysis.diagnostic.steps else "no_next")
    step = finding.deciding[0]
    due = bench.steps[step - 1]
    advice = [say("next", step=step, fed=say.names(name for name, on in due.inputs.items() if on))]
    advice += [f"{say('time')}: {say.names(due.timed)}."] if due.timed else []
    advice += [f"{say('mandatory')}: {name}." for name in due.mandatory]
    if before := bench.lead_up(step):
        advice.append(say("lead_up", steps=spans([*before, step])))
    elif due.restart:
        advice.append(say("again"))
    return " ".join(advice)


def _departure(each: Departure, say: Words) -> str:
    found, expected = figure(each.found), str(each.expected)
    if isinstance(each.expected, tuple):
        found, expected = f"{found} {say('ms')}", f"{limits(each.expected)} {say('ms')}"
    return say("departure", step=each.step, output=each.output, found=found, expected=expected)
