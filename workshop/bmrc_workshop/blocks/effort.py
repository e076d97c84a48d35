"""How far a search for shorter tests may go."""

import time
from dataclasses import dataclass

# By default the search does the work of so many seconds, and may take this many times as long over it.
SECONDS, SLACK = 10.0, 12.0


@dataclass(frozen=True, slots=True)
class Effort:
    """Work is counted, so that a search ends at the same place on every run. The clock is an outer limit."""

    # Each search turns these into its own units of work.
    seconds: float = SECONDS
    slack: float = SLACK

    def share(self, share: float) -> "Effort":
        return Effort(self.seconds * share, self.slack)

    def deadline(self) -> float:
        """Counted from now."""
        return time.monotonic() + self.seconds * self.slack
