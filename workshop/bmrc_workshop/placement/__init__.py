"""The fewest taps and sensors that isolate every break to a group of a chosen size."""

from bmrc_workshop.cover import Cover
from bmrc_workshop.placement.wires import Circuit, Installed, Placement, TradeOff, place, trade_off

__all__ = ["Circuit", "Cover", "Installed", "Placement", "TradeOff", "place", "trade_off"]
