"""A block's test at the terminal, one step at a time."""

import contextlib
import re
import shutil
import textwrap
from collections.abc import Iterable

from bmrc_workshop.blocks.diagnose import Bench, Finding, Observation, timeable
from bmrc_workshop.blocks.finding_text import lines
from bmrc_workshop.blocks.sheet import milliseconds
from bmrc_workshop.blocks.words import Words, limits, spans

# Whichever keyboard layout is on.
BACK, QUIT, GO_ON = ("b", "back", "н", "назад"), ("q", "quit", "в", "вихід"), ("c", "с", "д", "далі")


class _Back(Exception):
    pass


def show(texts: Iterable[str]) -> None:
    width = max(30, min(100, shutil.get_terminal_size().columns - 1))
    for text in texts:
        print(
            textwrap.fill(
                text, width, subsequent_indent="    " * text.startswith(" "), break_on_hyphens=False
            )
        )


class Dialogue:
    def __init__(self, bench: Bench, say: Words) -> None:
        self._bench, self._say = bench, say
        # In the order in which they were taken.
        self._seen: dict[int, Observation] = {}
        self._to_the_end = False

    def hold(self) -> Finding:
        """Ends with the finding on the screen."""
        show([self._say.start(self._bench.block), self._say("keys")])
        show([self._say("how_timed")] if self._bench.block.tolerances else [])
        while True:
            finding = self._bench.judge(self._seen)
            number = self._next(finding)
            print()
            try:
                if number and (self._to_the_end or self._can_decide(finding)):
                    self._seen[number] = self._take(number)
                elif not self._conclude(finding, more=bool(number)):
                    return finding
            except _Back:
                self._back()
            except EOFError:
                show(["", *lines(self._bench, finding, self._say)])
                return finding

    def _can_decide(self, finding: Finding) -> bool:
        return any(number not in self._seen for number in finding.deciding)

    def _next(self, finding: Finding) -> int | None:
        """With memory the order is fixed; without it the most telling step comes first."""
        order = finding.unread if self._bench.block.sequential else (*finding.deciding, *finding.unread)
        return next((number for number in order if number not in self._seen), None)

    def _back(self) -> None:
        self._to_the_end = False
        if self._seen:
            number, _ = self._seen.popitem()
            if self._bench.block.sequential:
                show([self._say("replay", steps=spans([*self._bench.lead_up(number), number]))])

    def _conclude(self, finding: Finding, more: bool) -> bool:
        """Whether to go on."""
        show(lines(self._bench, finding, self._say))
        while True:
            show(["", self._say("finish_or_go_on" if more else "finish")])
            try:
                if not (answer := self._ask("> ")):
                    return False
            except EOFError:
                return False
            if more and answer in GO_ON:
                self._to_the_end = True
                return True

    def _take(self, number: int) -> Observation:
        step = self._bench.steps[number - 1]
        show(self._instructions(number))
        while True:
            typed = re.sub(r"[\s,;]", "", self._ask("> "))
            if typed == "?":
                return Observation()
            if typed == "=":
                typed = "".join(map(str, step.expected.values()))
            if len(typed) == len(step.expected) and set(typed) <= set("01?"):
                break
            show([self._say("keys")])
        outputs = {name: int(sign) for name, sign in zip(step.expected, typed, strict=True) if sign != "?"}
        times = {name: self._time(name) for name in timeable(step, outputs)}
        return Observation(outputs, {name: ms for name, ms in times.items() if ms is not None})

    def _instructions(self, number: int) -> list[str]:
        say, step, switched = self._say, self._bench.steps[number - 1], self._bench.switched(number)
        texts = [say("step_of", step=number, count=len(self._bench.steps))]
        texts += [f"  {say('mandatory')}: {name}" for name in step.mandatory]
        if step.restart:
            texts.append(f"  {say('again')}")
        for key, level in (("feed", 1), ("take_off", 0)) if self._bench.block.sequential else ():
            if names := [name for name in switched if step.inputs[name] == level]:
                texts.append(f"  {say(key)}: {say.names(names)}")
        texts.append(f"  {say('fed')}: {say.names(name for name, on in step.inputs.items() if on)}")
        texts += [f"  {say('time')}: {n}, {limits(window)} {say('ms')}" for n, window in step.timed.items()]
        return [*texts, f"  {say('expected')}: " + "  ".join(f"{n}={v}" for n, v in step.expected.items())]

    def _time(self, name: str) -> float | None:
        while True:
            with contextlib.suppress(ValueError):
                if typed := self._ask(f"{name}, {self._say('ms')} > "):
                    return milliseconds(typed)
            show([self._say("ms_keys")])

    def _ask(self, prompt: str) -> str:
        try:
            typed = input(prompt).strip().lower()
        except UnicodeDecodeError:
            return "\ufffd"
        if typed in BACK:
            raise _Back
        if typed in QUIT:
            raise EOFError
        return typed
