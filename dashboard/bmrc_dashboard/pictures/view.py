"""What a station's picture shows at one moment."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from bmrc_core.messages import Finding, Progress
from bmrc_dashboard.i18n import _


@dataclass(frozen=True, slots=True)
class View:
    attempts: Sequence[Progress] = ()
    # Verdicts or incidents whose cause still stands.
    findings: Sequence[Finding] = ()
    # Names of buttons.
    pressed: Collection[str] = ()
    # Names of active inputs; only those that mean `occupied` are drawn.
    occupied: Collection[str] = ()
    stale: bool = False
    # Whether each watched relay is up. Null where relays are not heard at all, as at a centre.
    relays: Mapping[str, bool | None] | None = None

    def route_states(self) -> dict[str, str]:
        """`setting`, `set` or `failed` by route. A route stays failed while a part of it is blamed."""
        failed = {finding.route: "failed" for finding in self.findings if finding.route and finding.breaks}
        return failed | {each.route: each.state for each in self.attempts if each.state != "ended"}


def state_words() -> dict[str, str]:
    return {"setting": _("Route being set"), "set": _("Route set"), "failed": _("Route failed")}
