"""Three ways to reserve like units that fail at a known, constant rate."""

from math import expm1, isfinite, log1p
from typing import Literal, NamedTuple

from bmrc_workshop.spares.gamma import gamma_cdf


class Reserve(NamedTuple):
    scheme: Literal["none", "hot", "cold"]
    # Working and spare.
    units: int
    # That some place is left with no working unit.
    failure_probability: float
    # How many times less likely that is than with no reserve; null if it is too small to divide by.
    gain: float | None


def compare(rate: float, units: int, spares: int, hours: float) -> list[Reserve]:
    """No reserve, a hot spare for each unit, and shared cold spares. `rate` is per hour."""
    expected = rate * hours * units
    bare = -expm1(-expected)
    pair = expm1(-rate * hours) ** 2
    hot = 1.0 if pair == 1 else -expm1(units * log1p(-pair))
    cold = gamma_cdf(spares + 1, expected) if spares else bare

    def gain(chance: float) -> float | None:
        return bare / chance if chance and isfinite(bare / chance) else None

    return [
        Reserve("none", units, bare, gain(bare)),
        Reserve("hot", 2 * units, hot, gain(hot)),
        Reserve("cold", units + spares, cold, gain(cold)),
    ]
