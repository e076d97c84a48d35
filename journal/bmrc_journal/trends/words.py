"""A warning's words."""

from math import ceil, floor

from bmrc_core.messages import Text

# Under this many days, the time is given in hours.
HOURS_BELOW = 3


def time_left(soonest: float, latest: float | None) -> Text:
    """Days, rounded outwards."""
    if latest is not None and latest <= 0:
        return Text(uk="будь-коли", en="at any time")
    hourly = (soonest if latest is None else latest) < HOURS_BELOW
    scale, uk, en = (24, "год", "hour") if hourly else (1, "дн.", "day")
    first = max(0, floor(soonest * scale))
    if latest is None and not first:
        return Text(uk="будь-коли", en="at any time")
    last = first if latest is None else max(first + 1, ceil(latest * scale))
    en += "s" * (last != 1)
    if latest is None:
        return Text(uk=f"через {first} {uk} або пізніше", en=f"in {first} {en} or more")
    if not first:
        return Text(uk=f"протягом {last} {uk}", en=f"within {last} {en}")
    return Text(uk=f"через {first}–{last} {uk}", en=f"in {first} to {last} {en}")
