"""What a small station's route proves by setting."""

from itertools import pairwise

from bmrc_core.messages import Finding, Progress, RelayCircuit
from bmrc_core.relays.expression import ExpressionError, conducts, parse


def disproves(progress: Progress, finding: Finding) -> bool:
    """Whether the route could not have set if the finding of an earlier attempt still held."""
    if finding.route != progress.route or finding.attempt == progress.attempt:
        return False
    if finding.cause.startswith("cascade:"):
        return True
    trail = finding.trail
    if finding.reason != "relay_down" or not trail or any(link.up is not False for link in trail):
        return False
    # A relay cannot pick up through its own holding contact.
    return any(_open(done, trail[0]) for done in progress.carried) and all(
        _open(link.circuit, link, cause) for link, cause in pairwise(trail)
    )


def _open(circuit: str | None, *down: RelayCircuit) -> bool:
    """Whether these relays, being down, hold it open however the others stand."""
    states = dict.fromkeys((link.relay for link in down), False)
    try:
        return conducts(parse(circuit or ""), lambda each: each.closed(states.get(each.relay))) is False
    except ExpressionError:
        return False
