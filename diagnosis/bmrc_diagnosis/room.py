"""What every part of the diagnosis works with."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from bmrc_core.clock import Now
from bmrc_core.messages import Step
from bmrc_diagnosis.attempt import Attempt
from bmrc_diagnosis.layout import Layout
from bmrc_diagnosis.picture import Picture
from bmrc_diagnosis.post import Post
from bmrc_diagnosis.press import Press
from bmrc_diagnosis.reporter import Reporter
from bmrc_diagnosis.stream import Stream
from bmrc_diagnosis.watcher import Watcher


@dataclass(slots=True)
class Room:
    layout: Layout
    picture: Picture
    post: Post
    reporter: Reporter
    streams: dict[str, Stream]
    # Nodes whose levels are known.
    online: set[str] = field(default_factory=set)
    # The largest of the streams' `slack`.
    slack: float = 0.0
    presses: dict[str, Press] = field(default_factory=dict)
    attempts: dict[str, Attempt] = field(default_factory=dict)
    # By sensor: the attempts whose currents it may show.
    behind: dict[str, list[Attempt]] = field(default_factory=lambda: defaultdict(list))
    watchers: list[Watcher] = field(default_factory=list)
    # Each is told the name of an entry of `picture.gauges` that an event or a snapshot has just set.
    on_gauge: list[Callable[[str], None]] = field(default_factory=list)

    # For each circuit, the highest current at which it has been seen to work.
    usual_a: dict[str, float] = field(default_factory=dict)

    # The monotonic time of the current call.
    now: float = 0.0

    def set_time(self, now: Now) -> None:
        self.post.now, self.now = now, now.mono

    def found_deaf(self, circuit: str, route: str | None, path: tuple[Step, ...]) -> None:
        sensor = self.layout.sensor(circuit)
        self.picture.sensors[sensor].deaf = True
        string = self.layout.station.string_of(circuit)
        self.reporter.monitor_fault(
            f"sensor/{sensor}", "sensor_deaf", sensor, route=route, string=string, circuit=circuit, path=path
        )
