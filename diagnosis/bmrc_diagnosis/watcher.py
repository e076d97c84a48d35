"""How a part of the diagnosis that follows relays is told of changes."""

from typing import Protocol

from bmrc_core.messages import Readings
from bmrc_diagnosis.memory import Memory


class Watcher(Protocol):
    """Levels are in `room.picture.inputs`, and timers go on `room.post.agenda`."""

    def input(self, name: str) -> None:
        """One input has changed, in its node's order. It may be somebody else's."""

    def resync(self, node: str) -> None:
        """The node is lost, or all its levels have been set from a snapshot: changes may have been missed."""

    def hear(self, answer: Readings) -> None:
        """A possible answer to a `FreshLook`. The events before it have been applied."""

    def save(self, memory: Memory) -> None:
        """Fills in its own fields. Causes reported with `Reporter.stand` are kept without this."""
