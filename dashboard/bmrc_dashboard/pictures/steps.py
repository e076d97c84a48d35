"""The way that diagnosis took through its graph, in plain words."""

from collections.abc import Sequence
from itertools import groupby

from markupsafe import Markup

from bmrc_core.messages import Finding, Step
from bmrc_core.relays.telling import cascade_words
from bmrc_dashboard.i18n import _, pgettext, string_name
from bmrc_dashboard.pictures.markup import NOTHING, states, tag

Words = dict[str, tuple[str, dict[str, str]]]

# The outcomes that turn the search towards its verdict.
_TURNS = frozenset(
    {"check", "not_ordered", "dead", "silent", "unsteady", "deaf", "no_answer", "found", "unknown", "low"}
    | {"faulty", "failed", "unproven", "break", "unclear", "enough", "doubt", "had_worked", "neither"}
    | {"proven", "dropped", "holds", "overdue"}
)


def graph_path(finding: Finding) -> Markup:
    if not finding.path:
        return NOTHING
    words = vertex_words()
    taken = (step for step in finding.path if step.outcome != "reported")
    runs = groupby(taken, lambda step: (step.vertex, step.outcome))
    rows = (_row(list(run), words) for _key, run in runs)
    return tag("ol", "pic pic-steps", *rows, aria_label=_("The steps of the search"))


def _row(run: Sequence[Step], words: Words) -> Markup:
    vertex, outcome = run[0].vertex, run[0].outcome
    question, answers = words.get(vertex) or (_("String") + " " + string_name(vertex), string_words())
    # Where no second break was found, the tap that was looked at last says nothing.
    subjects = [step.subject for step in run if step.subject and outcome != "none"]
    if vertex == "cascade":
        subjects = list(map(cascade_words, subjects))
    answer = answers.get(outcome, outcome)
    if outcome == "break" and not subjects:
        question, answer = _("Where does plus end?"), _("past the last tap, if there is one")
    return tag(
        "li",
        states("pic-step", turn=outcome in _TURNS),
        tag("span", "pic-question", question),
        tag(
            "span",
            "pic-answer",
            answer,
            tag("span", "pic-subject", " · ", ", ".join(subjects)) if subjects else "",
        ),
        data_vertex=vertex,
        data_outcome=outcome,
    )


def string_words() -> dict[str, str]:
    return {
        "carried": _("carried current"),
        "absent": _("not in this route"),
        "check": _("current did not flow as it should"),
        "not_ordered": _("the route did not start"),
    }


def vertex_words() -> Words:
    """Each vertex's question and answers, in the reader's language."""
    due = {"yes": _("yes"), "no": _("no"), "no_answer": _("the node did not answer")}
    unknown, again, unsteady = _("cannot tell"), _("once more"), _("the current faltered")
    witness = _("compare with a live circuit")
    return {
        "wait": (
            _("How did it begin?"),
            {
                "pressed": _("buttons pressed"),
                "locked": _("route locked"),
                "ordered": _("route ordered"),
                "at_rest": _("check of the relays at rest"),
            },
        ),
        "cascade": (_("Is the cascade done in time?"), {"done": _("yes"), "overdue": _("no")}),
        "relay": (
            _("How does the relay stand?"),
            {"up": pgettext("relay", "up"), "down": pgettext("relay", "down"), "unknown": unknown},
        ),
        "set": (
            _("Why should the route unlock?"),
            {
                "passed": _("a train has passed"),
                "cancel": _("it was cancelled"),
                "artificial_release": _("it was released artificially"),
            },
        ),
        "part": (
            _("Does this part of the string carry current?"),
            {"live": _("yes"), "dead": _("no"), "silent": _("its sensor saw none"), "unsteady": unsteady},
        ),
        "recheck": (
            _("What does a second look show?"),
            {"deaf": _("the sensor is deaf"), "unsteady": unsteady, "explained": _("a node was slow")},
        ),
        "due": (_("Should current flow now?"), due),
        "refusal": (
            _("Is the route lawfully refused?"),
            {"none": _("no"), "found": _("yes"), "unknown": unknown},
        ),
        "battery": (_("Is the battery good?"), {"good": _("yes"), "low": _("no"), "unknown": unknown}),
        "sensor": (_("Is the sensor sound?"), {"sound": _("yes"), "faulty": _("no")}),
        "scan": (_("Were the taps read?"), {"read": _("yes"), "retry": again, "failed": _("no")}),
        "self_test": (
            _("Did the scanner pass its self-test?"),
            {"passed": _("yes"), "failed": _("no"), "witness": witness, "unproven": unknown},
        ),
        "still_due": (_("Should current still flow?"), due),
        "tap": (
            _("Does plus reach the tap?"),
            {"plus": _("yes"), "break": _("no"), "unclear": _("the readings disagree")},
        ),
        "second_break": (
            _("Is there a second break?"),
            {"neither": _("joined to neither pole"), "none": _("none seen"), "found": _("yes")},
        ),
        "again": (_("Scan again?"), {"retry": _("yes"), "enough": _("no")}),
        "weigh": (
            _("Could anything but a break read like this?"),
            {
                "proven": _("no: the break is proven"),
                "had_worked": _("a contact that comes and goes"),
                "witness": witness,
                "like_working": _("a contact that closed for a moment could"),
                "too_soon": _("a contact that was about to close could"),
                "coil_or_sensor": _("a deaf sensor could"),
                "doubt": unknown,
                "half_entered": _("a half-entered route could"),
            },
        ),
        "self_hold": (
            _("Does the relay hold once the button is let go?"),
            {"dropped": _("no"), "holds": _("yes"), "unknown": unknown, "worked": _("the circuit worked")},
        ),
    }
