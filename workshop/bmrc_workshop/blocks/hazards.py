"""The races and oscillation of a sound block."""

from dataclasses import replace

from bmrc_core.relays.hazards import Hazard, Survey, survey
from bmrc_workshop.blocks.load import forbidding
from bmrc_workshop.blocks.model import SPREAD, Block


def hazards(block: Block) -> Survey:
    """Without feedback a block always ends in one state, so there is nothing to search."""
    if not block.feedback:
        return Survey((), 0, True)

    def forbidden(hazard: Hazard) -> bool:
        before = set(hazard.before)
        after = before ^ {hazard.change[0]} if hazard.change else before
        return any(forbidding(block, {n: int(n in up) for n in block.inputs}) for up in (before, after))

    found = survey(block.network, block.start, SPREAD)
    return replace(found, hazards=tuple(each for each in found.hazards if not forbidden(each)))
