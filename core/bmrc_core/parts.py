"""Part types as people write them, and how often each is assumed to fail."""

_SAME = str.maketrans("ABCEHKMOPTXІI×", "АВСЕНКМОРТХ11Х")

# Failures per million hours. Assumed: 0.11 for each relay that a block holds, with its contacts.
DEFAULT_RATES = {
    "fuse": 2.0,
    "button": 0.8,
    "НН": 0.9,
    "НМ1": 0.66,
    "НМ1Д": 0.66,
    "НМ2П": 0.55,
    "НМ2АП": 0.55,
    "НПМ": 0.77,
    "НСОх2": 0.44,
    "НСС": 0.33,
    "НПС": 0.33,
    "М1": 0.77,
    "М2": 0.77,
    "М3": 0.77,
    "В1": 0.77,
    "В2": 0.88,
    "В3": 0.88,
    "ВД": 0.77,
    "СП": 0.77,
    "УП": 0.88,
    "П": 0.77,
    "С": 0.33,
    "ПС": 0.66,
}
UNKNOWN_TYPE_RATE = 0.6
RELAY_RATE = 0.11


def type_key(part_type: str) -> str:
    """One spelling for НМІІП, HMIIП and НМ2П."""
    key = "".join(part_type.upper().translate(_SAME).split()).replace("-", "")
    return key.replace("111", "3").replace("11", "2")
