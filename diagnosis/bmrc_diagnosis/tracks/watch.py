"""Reviews a track circuit whenever something that bears on it changes, and reports what has lasted."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from math import inf

from bmrc_core.messages import Readings, Text
from bmrc_core.series import key_of
from bmrc_core.tracks.plan import UNIT, Track
from bmrc_diagnosis.memory import Memory
from bmrc_diagnosis.room import Room
from bmrc_diagnosis.tracks import levels, occupancy
from bmrc_diagnosis.tracks.recorder import Recorder
from bmrc_diagnosis.tracks.scene import Scene, Suspicion
from bmrc_diagnosis.tracks.wording import PLACES, volts

OVER = ""
# These are found while the train is still there.
_UNDER_A_TRAIN = ("track_residual", "track_no_shunt", "track_residual_or_weak", "track_residual_unsure")


class TrackWatch:
    def __init__(self, room: Room) -> None:
        self._room, self._scene = room, Scene(room)
        self._tracks = self._scene.tracks
        self._recorder = Recorder(room, self._scene)
        self._by_contact: dict[str, list[str]] = defaultdict(list)
        self._by_gauge: dict[str, list[str]] = defaultdict(list)
        self._by_node: dict[str | None, dict[str, None]] = defaultdict(dict)
        # Since when each cause has been suspected for one reason, or been `OVER`.
        self._since: dict[str, dict[tuple[str, str], float]] = {name: {} for name in self._tracks}
        # The circuits whose rules look at each one.
        self._bears_on: dict[str, list[str]] = {name: [name] for name in self._tracks}
        for name, track in self._tracks.items():
            for contact in filter(None, (track.spec.relay, track.spec.train)):
                self._by_contact[contact].append(name)
                self._by_node[room.picture.inputs[contact].node][name] = None
            for gauge in filter(None, (track.receiver, track.generator, track.spec.supply)):
                self._by_gauge[gauge].append(name)
                self._by_node[room.picture.gauges[gauge].node][name] = None
            for other in self._scene.within_reach[name]:
                self._bears_on[other].append(name)
        room.on_gauge.append(self._gauge)

    def input(self, name: str) -> None:
        self._update(self._by_contact.get(name, ()))

    def resync(self, node: str) -> None:
        names = self._by_node.get(node, {})
        for name in names:
            self._scene.traffic.forget(name)
            for other in self._bears_on[name]:
                self._since[other].clear()
        self._update(names)

    def hear(self, answer: Readings) -> None:
        """Nothing is asked: a hold outlasts a node's silence, and a lost event brings a `resync`."""

    def save(self, memory: Memory) -> None:
        """Its causes are all standing ones, and after a restart any occupancy may be a train."""

    def _gauge(self, gauge: str) -> None:
        names = self._by_gauge.get(gauge, ())
        for name in names:
            if gauge == self._tracks[name].receiver:
                self._scene.traffic.level(name, self._scene.level(name))
        self._review_all(other for name in names for other in (name, *self._tracks[name].neighbours))

    def _update(self, names: Iterable[str]) -> None:
        changed = {each for name in names for each in self._scene.traffic.update(name, self._room.now)}
        self._review_all(other for name in sorted(changed) for other in self._bears_on[name])

    def _review_all(self, names: Iterable[str]) -> None:
        for name in dict.fromkeys(names):
            self._review(self._tracks[name])

    def _review(self, track: Track, *, due: bool = False) -> None:
        """Acts only when `due`, from a timer: in the middle of a snapshot the picture is not yet whole."""
        scene, now = self._scene, self._room.now
        self._recorder.note(track.name)
        found: dict[tuple[str, str], Suspicion | None] = {
            (each.cause, each.reason): each
            for rules in (levels, occupancy)
            for each in rules.suspect(scene, track)
        }
        suspected = {cause for cause, _ in found}
        if scene.standing:
            disproved = (cause for rules in (levels, occupancy) for cause in rules.over(scene, track))
            found |= {(c, OVER): None for c in disproved if c in scene.standing and c not in suspected}
        before = self._since[track.name]
        self._since[track.name] = since = {key: before.get(key, now) for key in found}
        wake, acted = inf, False
        for key, suspicion in found.items():
            at = since[key] + (suspicion.hold_s if suspicion else scene.hold_s)
            if due and at <= now:
                since[key], acted = inf, True
                if suspicion:
                    self._report(track, suspicion)
                else:
                    self._room.reporter.clear(key[0])
            else:
                wake = min(wake, at)
        self._room.post.agenda.set(("track", track.name), wake, partial(self._review, track, due=True))
        if acted:
            self._review_all(self._bears_on[track.name])

    def _report(self, track: Track, found: Suspicion) -> None:
        section = self._scene.sections[track.name]
        if found.reason in _UNDER_A_TRAIN:
            self._recorder.residual(track.name, found.value)
            section.shunted_v = None
            if section.passage:
                section.passage.blamed = True
        places = [PLACES[key] for key in found.places]
        words: dict[str, str | Text] = {
            "track": ", ".join(found.tracks or (track.name,)),
            "feed": track.feed_end,
            "value": volts(found.value),
            "limit": volts(found.limit or 0),
            "place": f" ({track.spec.place})" if track.spec.place else "",
            "places": Text(uk="; ".join(p.uk for p in places), en="; ".join(p.en for p in places)),
        }
        self._room.reporter.stand(
            found.cause,
            found.kind,
            found.reason,
            words,
            track=track.name,
            series=key_of("measurement", found.gauge),
            value=round(found.value, 3),
            limit=found.limit,
            unit=UNIT,
            place=track.spec.place or None,
            monitor_part=found.cause.removeprefix("monitor:") if found.kind == "monitor_fault" else None,
        )
