"""The races and oscillation of a sound block."""

from bmrc_core.relays.hazards import Survey, survey
from bmrc_core.relays.orders import State
from bmrc_workshop.blocks.load import forbidding
from bmrc_workshop.blocks.model import Block


def hazards(block: Block) -> Survey:
    """Without feedback a block always ends in one state, so there is nothing to search."""
    if not block.feedback:
        return Survey((), 0, True)

    def allowed(up: State) -> bool:
        return not forbidding(block, {name: int(name in up) for name in block.inputs})

    return survey(block.network, block.start, block.window, allowed=allowed)
