"""The table of analogue measurements."""

from typing import Annotated

from pydantic import Field

from bmrc_core.station.fields import At, Name, Positive, Table

Number = Annotated[float, Field(ge=-1e12, le=1e12, strict=True)]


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
    name: Name | None = None
    name_en: Name | None = None
    place: Annotated[str, Field(max_length=200)] = ""
