"""A series' limits, and a bar that shows where one value stands between them."""

import math
from typing import NamedTuple

from markupsafe import Markup

from bmrc_dashboard.pictures.markup import NOTHING, tag


class Limits(NamedTuple):
    low: float | None = None
    warn_low: float | None = None
    warn_high: float | None = None
    high: float | None = None

    def all(self) -> list[float]:
        return [each for each in self if each is not None]

    def hard(self) -> list[float]:
        return [each for each in (self.low, self.high) if each is not None]

    def warning_bands(self) -> list[tuple[float, float]]:
        bands = []
        if self.warn_low is not None:
            bands.append((-math.inf if self.low is None else self.low, self.warn_low))
        if self.warn_high is not None:
            bands.append((self.warn_high, math.inf if self.high is None else self.high))
        return bands

    def beyond(self) -> list[tuple[float, float]]:
        bands = [] if self.low is None else [(-math.inf, self.low)]
        return bands if self.high is None else [*bands, (self.high, math.inf)]


def level_bar(value: float | None, limits: Limits) -> Markup:
    """It repeats figures that stand beside it, so a screen reader skips it."""
    if not (marks := limits.all()):
        return NOTHING
    # One limit alone gives no scale but its own size.
    span = (max(marks) - min(marks)) or abs(marks[0]) or 1
    left = min(marks) - span * (0.25 if (limits.low, limits.warn_low) != (None, None) else 1)
    right = max(marks) + span * (0.25 if (limits.high, limits.warn_high) != (None, None) else 1)

    if value is not None:
        left, right = min(left, value - span / 10), max(right, value + span / 10)

    def x(level: float) -> float:
        return round(min(max((level - left) / (right - left), 0), 1) * 100, 1)

    def band(kind: str, lower: float, upper: float) -> Markup:
        return tag("rect", kind, x=f"{x(lower)}%", width=f"{max(x(upper) - x(lower), 0):.1f}%", y=4, height=6)

    return tag(
        "svg",
        "level",
        band("level-track", left, right),
        *(band("level-warn", *each) for each in limits.warning_bands()),
        *(band("level-beyond", *each) for each in limits.beyond()),
        *(
            tag("line", "level-limit", x1=f"{x(each)}%", x2=f"{x(each)}%", y1=0, y2=14)
            for each in limits.hard()
        ),
        NOTHING if value is None else tag("circle", "level-value", cx=f"{x(value)}%", cy=7, r=5),
        aria_hidden="true",
    )
