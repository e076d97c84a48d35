"""The bands in which track circuits listen. docs/interference.md credits the figures."""

from typing import NamedTuple

# A band is told from its surroundings only in a time of several times 1 / width.
WIDTHS_NEEDED = 4
SHORTEST_S = 0.25


class Band(NamedTuple):
    hz: int
    low_hz: int
    high_hz: int
    # Amperes RMS.
    limit: float

    @property
    def needs_s(self) -> float:
        return max(SHORTEST_S, WIDTHS_NEEDED / (self.high_hz - self.low_hz))

    @property
    def needs_rate(self) -> int:
        """With room for the band's mirror image to lie outside it."""
        return 2 * self.high_hz + 2


_AC = (
    Band(25, 21, 29, 1.0),
    Band(420, 408, 432, 0.35),
    Band(480, 468, 492, 0.35),
    Band(580, 568, 592, 0.35),
    Band(720, 708, 732, 0.35),
    Band(780, 768, 792, 0.35),
    Band(4545, 4508, 4583, 0.2),
    Band(5000, 4963, 5038, 0.2),
    Band(5555, 5518, 5593, 0.2),
)
BANDS = {"ac": _AC, "dc": tuple(sorted((*_AC, Band(50, 46, 54, 1.3))))}
