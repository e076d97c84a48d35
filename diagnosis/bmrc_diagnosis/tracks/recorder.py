"""Tells a free track's level from a train's residual, for the trends and the daily record."""

from dataclasses import dataclass
from math import inf

from bmrc_core.messages import Sampled
from bmrc_core.series import key_of
from bmrc_core.tracks.pace import reading_s
from bmrc_core.tracks.plan import RECEIVER_STEP_V
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.tracks.scene import Scene

# A train that comes or goes only lowers the level, so the highest of a whole window is the free level.
WINDOW_S = 30.0
# The free level stands through a passing train, but not through one that stays.
STANDS_S = 1_800.0
# A shorter occupancy may have had no reading with the train fully on.
FEWEST_READINGS = 3


@dataclass(slots=True)
class _Notes:
    # Of this window. None once it has been disturbed.
    highest: float | None = None
    published: float | None = None
    free_at: float = -inf
    # Of the present occupancy.
    occupied_at: float | None = None
    lowest: float = inf


class Recorder:
    def __init__(self, room: Room, scene: Scene) -> None:
        self._room, self._scene = room, scene
        self._shortest_s = FEWEST_READINGS * reading_s(room.layout.station)
        self._notes = {name: _Notes() for name in scene.tracks}
        self._residuals: dict[str, float] = {}
        self._running = False

    def note(self, name: str) -> None:
        """Something that bears on this circuit has changed."""
        scene, notes, now = self._scene, self._notes[name], self._room.now
        level, section = scene.level(name), scene.sections[name]
        if notes.highest is not None:
            notes.highest = (
                max(notes.highest, level) if level is not None and scene.undisturbed(name) else None
            )
        if level is not None and section.occupied and section.may_hold_train:
            notes.occupied_at = now if notes.occupied_at is None else notes.occupied_at
            notes.lowest = min(notes.lowest, level)
        elif notes.occupied_at is not None:
            if (
                level is not None
                and section.occupied is False
                and now >= notes.occupied_at + self._shortest_s
            ):
                self.residual(name, notes.lowest)
            notes.occupied_at, notes.lowest = None, inf
        if not self._running:
            self._running = True
            self._room.post.agenda.set("track levels", now + self._shortest_s, self._close_window)

    def residual(self, name: str, volts: float) -> None:
        self._residuals[name] = max(volts, self._residuals.get(name, 0))

    def _close_window(self) -> None:
        scene, post, now = self._scene, self._room.post, self._room.now
        values: dict[str, float | None] = {key_of("residual", n): v for n, v in self._residuals.items()}
        for name, notes in self._notes.items():
            level, free = scene.level(name), notes.published
            if notes.highest is not None:
                notes.free_at = now
                if free is None or abs(notes.highest - free) > RECEIVER_STEP_V / 2:
                    free = notes.highest
            elif level is None or now > notes.free_at + STANDS_S:
                free = None
            if free != notes.published:
                values[key_of("free", name)] = notes.published = free
            notes.highest = level if scene.undisturbed(name) else None
        if values:
            post.send(Sampled(**post.stamp(), values=values))
        self._residuals = {}
        post.agenda.set("track levels", now + WINDOW_S, self._close_window)
