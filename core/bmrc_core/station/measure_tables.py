"""The table of analogue measurements."""

from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from bmrc_core.station.fields import At, Name, Positive, Table

Number = Annotated[float, Field(ge=-1e12, le=1e12, strict=True)]
Limit = Literal["low", "warn_low", "warn_high", "high"]
LIMITS: tuple[Limit, ...] = ("low", "warn_low", "warn_high", "high")

# A steady value is published again with the first reading after this long.
RESEND_S = 600.0
# The default step and hysteresis, as volts at the ADC: 0.5% and 1% of a 3.3 V range.
STEP_V, HYSTERESIS_V = 0.0165, 0.033
LIVE_ZERO_V = 0.1


class Gate(NamedTuple):
    """A measurement counts only while this contact is in this state."""

    contact: str
    active: bool


class Measurement(Table):
    """The value is (volts at the ADC - `zero_v`) * `scale`, and all other numbers are in `unit`."""

    at: At
    unit: Annotated[Name, Field(max_length=12)]
    scale: Number = 1
    zero_v: Number = 0
    period_s: Annotated[float, Field(ge=0.1, le=3_600, strict=True)] = 1
    # A move of this much is published.
    step: Positive | None = None
    low: Number | None = None
    warn_low: Number | None = None
    warn_high: Number | None = None
    high: Number | None = None
    # A band is entered once the value has stayed in it for `delay_s`, and left by this margin.
    hysteresis: Annotated[Number, Field(ge=0)] | None = None
    delay_s: Annotated[float, Field(ge=0, le=86_400, strict=True)] = 5
    # An input or a relay of the same node; with "!" before it, while it is not active.
    only_while: Name | None = None
    name: Name | None = None
    name_en: Name | None = None
    place: Annotated[str, Field(max_length=200)] = ""

    @cached_property
    def limits(self) -> dict[Limit, float]:
        """Those that are given, from the lowest."""
        return {key: limit for key in LIMITS if (limit := getattr(self, key)) is not None}

    @cached_property
    def least_move(self) -> float:
        """`step`, or its default."""
        return self.step or self._default(STEP_V)

    @cached_property
    def margin(self) -> float:
        """`hysteresis`, or its default."""
        return self._default(HYSTERESIS_V) if self.hysteresis is None else self.hysteresis

    @cached_property
    def gate(self) -> Gate | None:
        if self.only_while is None:
            return None
        return Gate(self.only_while.removeprefix("!"), not self.only_while.startswith("!"))

    @property
    def floor_v(self) -> float:
        """Below this the lead is broken. Unless the zero is lifted off the rail, 0 V is a true reading."""
        return min(LIVE_ZERO_V, self.zero_v / 2) if self.zero_v > LIVE_ZERO_V else 0.0

    def value_at(self, volts: float) -> float:
        return (volts - self.zero_v) * self.scale

    def volts_at(self, value: float) -> float:
        return self.zero_v + value / self.scale

    def beyond(self, key: Limit, value: float, *, already: bool) -> bool:
        """A value that is beyond a limit already must come back by the hysteresis."""
        excess = self.limits[key] - value if key.endswith("low") else value - self.limits[key]
        return excess > (-self.margin if already else 0)

    def _default(self, volts: float) -> float:
        """Small beside the narrowest band."""
        quarters = ((upper - lower) / 4 for lower, upper in pairwise(self.limits.values()))
        return min([volts * abs(self.scale), *quarters])
