"""One search: the answers so far, where they lead, and the note that records them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from bmrc_core.guide.facts import Filled
from bmrc_core.guide.model import MAX_DEPTH, START, Answer, Guide, Outcome, Question
from bmrc_core.messages import Finding, Text
from bmrc_core.station.model import Station

MAX_NOTE = 2_000
Basis = Literal["person", "monitor", "overruled"]
BASES: dict[Basis, Text] = {
    "person": Text(uk="", en=""),
    "monitor": Text(uk="за даними монітора", en="from the monitor"),
    "overruled": Text(uk="всупереч даним монітора", en="against the monitor"),
}
TITLE = Text(uk="Покроковий пошук", en="Guided search")
CAUSE = Text(uk="Імовірна причина", en="Likely cause")
ACTION = Text(uk="Що робити", en="What to do")
CAUTION = Text(
    uk="Не ставте перемичок, не подавайте стороннього живлення й не рухайте якорів реле. "
    "Роботи погоджуйте з черговим по станції.",
    en="Never bridge a contact, feed a circuit from elsewhere or move a relay's armature. "
    "Agree any work with the station's duty officer.",
)
NOT_FOR_RELAYS = Text(
    uk="Вбудовані запитання стосуються блоків БМРЦ, а не окремих реле чи схем стрілок. "
    "Якщо монітор назвав реле або стрілку, дійте за його порадою.",
    en="The built-in questions are about BMRC's blocks, not single relays or point circuits. "
    "Where the monitor names a relay or a point, follow its advice.",
)


def misfits(station: Station | None, finding: Finding | None) -> bool:
    """Whether the reader must be told `NOT_FOR_RELAYS`."""
    if finding and (finding.relay or finding.trail or finding.point):
        return True
    return station is not None and not station.routes


class Step(NamedTuple):
    question: Question
    answer: Answer
    basis: Basis

    def words(self, language: str) -> str:
        basis = BASES[self.basis].pick(language)
        answer = self.answer.text.pick(language) + (f" ({basis})" if basis else "")
        return f"{self.question.text.pick(language)} — {answer}"


@dataclass(frozen=True)
class Search:
    guide: Guide
    trail: tuple[Step, ...] = ()

    @staticmethod
    def resume(guide: Guide, code: str) -> "Search":
        """Follows a `code` as far as it fits, since the guide may have changed under a saved link."""
        search = Search(guide)
        for word in code.split("_", MAX_DEPTH):
            name, _, rest = word.partition(".")
            key, _, mark = rest.partition(".")
            basis = next((basis for basis in BASES if basis == (mark or "person")), None)
            node = search.node
            if not (isinstance(node, Question) and node.id == name and key in node.answers and basis):
                break
            search = Search(guide, (*search.trail, Step(node, node.answers[key], basis)))
        return search

    @property
    def code(self) -> str:
        """The trail, in characters that a URL carries as they are."""
        steps = (
            f"{question.id}.{answer.id}" + ("" if basis == "person" else f".{basis}")
            for question, answer, basis in self.trail
        )
        return "_".join(steps)

    @property
    def node(self) -> Question | Outcome:
        return self.guide[self.trail[-1].answer.to if self.trail else START]

    def answered(self, key: str, filled: Filled | None = None) -> "Search":
        question = self.node
        assert isinstance(question, Question)
        basis: Basis = "person" if filled is None else "monitor" if filled.answer == key else "overruled"
        return Search(self.guide, (*self.trail, Step(question, question.answers[key], basis)))

    def back_to(self, steps: int) -> "Search":
        """With only the first `steps` answers; a negative number counts from the end."""
        return Search(self.guide, self.trail[:steps])

    def note(self, language: str) -> str:
        """The outcome, and as much of the end of the trail as an incident's note holds."""
        outcome = self.node
        assert isinstance(outcome, Outcome)
        head = [
            f"{TITLE.pick(language)}. {CAUSE.pick(language)}: {outcome.cause.pick(language)}",
            f"{ACTION.pick(language)}: {outcome.action.pick(language)}",
        ]
        steps = [f"{number}. {step.words(language)}" for number, step in enumerate(self.trail, 1)]
        while len(note := "\n".join(head + steps)) > MAX_NOTE:
            head[2:], steps = ["…"], steps[1:]
        return note
