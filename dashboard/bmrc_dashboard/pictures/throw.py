"""The steps of a point's throw. It is HTML, so that it wraps to any width."""

from markupsafe import Markup

from bmrc_core.messages import Finding, PointStep
from bmrc_core.relays.telling import ARROWS, STEP_SIGNS, STEP_STATES, throw_steps
from bmrc_dashboard.filters import number, say
from bmrc_dashboard.i18n import _
from bmrc_dashboard.pictures.markup import NOTHING, tag


def throw(finding: Finding) -> Markup:
    if not throw_steps(finding):
        return NOTHING
    steps = tag("ol", "pic-throw", *map(_step, finding.steps), aria_label=_("The steps of the throw"))
    key = _("↑ picks up, ↓ drops. A polarised relay goes ↑ for minus and ↓ for plus.")
    return tag("figure", "pic", steps, tag("figcaption", "pic-note", key))


def _step(step: PointStep) -> Markup:
    state = say(STEP_STATES[step.state])
    time = "" if step.ms is None else f" · {number(step.ms)} {_('ms')}"
    return tag(
        "li",
        f"is-{step.state}",
        tag("span", "pic-stop", STEP_SIGNS[step.state], aria_hidden="true"),
        tag("b", "", f"{step.relay} {ARROWS[step.up]}"),
        tag("span", "pic-when", state, time),
    )
