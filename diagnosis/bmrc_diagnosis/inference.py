"""Ranks the parts of a group that the taps cannot split. It never changes the measured group."""

from collections.abc import Collection, Sequence
from math import inf

from bmrc_core.messages import Suspect
from bmrc_diagnosis.layout import Layout

LATELY_S = 24 * 3600.0
# A part also in the group of another open failure explains both at once.
SHARED_FAILURE_ODDS = 20.0


class Experience:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._worked: dict[str, tuple[float, str]] = {}

    def worked(self, circuit: str, route: str | None, now: float) -> None:
        self._worked[circuit] = (now, route or circuit)

    def rank(
        self, circuit: str, group: Sequence[str], failed_at: float, shared: Collection[str]
    ) -> list[Suspect]:
        """A part's weight is its failure rate times the time that it had to fail in, unseen."""
        horizon = max(self._worked.get(circuit, (-inf,))[0], failed_at - LATELY_S)
        window = max(failed_at - horizon, 1.0)
        passages, weights, cleared = self._layout.passages, {}, {}
        for part in group:
            passage = passages(circuit)[part]
            through = (when for other, when in self._worked.items() if passages(other).get(part) == passage)
            at, route = max(through, default=(horizon, ""))
            unseen = window
            if at > horizon:
                unseen, cleared[part] = max(failed_at - at, window / 1000), route
            odds = SHARED_FAILURE_ODDS if part in shared else 1.0
            weights[part] = self._layout.station.failure_rate(part) * unseen * odds
        total = sum(weights.values())
        return [
            Suspect(part=part, share=round(weight / total, 3), cleared_by=cleared.get(part))
            for part, weight in sorted(weights.items(), key=lambda item: -item[1])
        ]
