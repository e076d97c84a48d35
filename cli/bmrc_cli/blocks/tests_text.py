"""The report of `bmrc block tests`, in English and Ukrainian."""

from collections.abc import Iterator

from bmrc_cli.history_text import table
from bmrc_core.export import Value
from bmrc_core.relays.hazards import Survey
from bmrc_workshop.blocks.faults import describe
from bmrc_workshop.blocks.results import Analysis, Test
from bmrc_workshop.blocks.table import departures
from bmrc_workshop.blocks.words import Words, limits, spans


def report(analysis: Analysis, survey: Survey, say: Words, with_table: bool) -> Iterator[str]:
    block = analysis.block
    detected = sum(len(each.faults) for each in analysis.classes)
    yield block.name + (f": {block.note}" if block.note else "")
    yield say("size", inputs=len(block.inputs), relays=len(block.network.coils), outputs=len(block.outputs))
    yield say(
        "counts",
        faults=detected + len(analysis.undetectable) + len(analysis.uncertain),
        detected=detected,
        classes=len(analysis.classes),
        undetectable=len(analysis.undetectable),
    )
    yield say.start(block)
    yield from survey.words(say.language)
    if analysis.avoided:
        yield say("avoided", count=analysis.avoided)
    yield from _test(analysis, "checking_test", analysis.checking, say)
    yield from _test(analysis, "diagnostic_test", analysis.diagnostic, say)
    yield from _classes(analysis, say, with_table)
    for key, faults in (("undetectable", analysis.undetectable), ("uncertain", analysis.uncertain)):
        if faults:
            yield from ("", say(key))
            yield from (f"  {describe(block, fault, say.language)}" for fault in faults)
    if analysis.confusable:
        yield from ("", say("confusable_pairs"))
        yield "  " + ", ".join(f"{one}/{other}" for one, other in analysis.confusable)


def _test(analysis: Analysis, title: str, test: Test, say: Words) -> Iterator[str]:
    block, restarts = analysis.block, test.length - len(test.steps)
    words = [say(title), say("length", length=test.length)]
    words += [say("restarts", count=restarts)] if restarts else []
    if test.shortest:
        words.append(say("shortest_with_mandatory" if block.mandatory else "shortest"))
    else:
        words.append(say("best_found", bound=test.bound))
    yield from ("", " ".join(words))
    rows: list[list[Value]] = []
    for number, step in enumerate(test.steps, 1):
        notes = [say("again")] if step.restart else []
        notes += [f"{name}: {limits(window)} {say('ms')}." for name, window in step.timed.items()]
        notes += [f"{say('mandatory')}: {name}." for name in step.mandatory]
        rows.append([number, *step.inputs.values(), "→", *step.expected.values(), " ".join(notes)])
    if rows:
        yield from table([say("step"), *block.inputs, "→", *block.outputs, ""], rows)


def _classes(analysis: Analysis, say: Words, with_table: bool) -> Iterator[str]:
    test = analysis.diagnostic
    if analysis.classes:
        yield from ("", say("classes"))
    for each, readings in zip(analysis.classes, test.table, strict=True):
        for at, fault in enumerate(each.faults):
            yield f"{'' if at else each.number:>4}  {describe(analysis.block, fault, say.language)}"
        if with_table:
            steps: dict[str, list[int]] = {}
            for number, (step, reading) in enumerate(zip(test.steps, readings, strict=True), 1):
                if signs := departures(step, reading, say):
                    steps.setdefault(signs, []).append(number)
            yield from (
                f"        {say('step')} {spans(numbers)}: {signs}" for signs, numbers in steps.items()
            )
