"""What must hold of a station's track circuits. Their channels are checked with the other wiring."""

from collections.abc import Iterator
from itertools import pairwise

from bmrc_core.station.model import Channel, Station
from bmrc_core.station.problems import KeyPath, Problem, quote, spell, unknown
from bmrc_core.station.wiring import readable
from bmrc_core.tracks.plan import Track

TABLE = "track_circuits"
MOST_ON_ONE_END = 8
HEADROOM = 1.1


def track_problems(station: Station) -> Iterator[Problem]:
    owners: dict[str, KeyPath] = {}
    for track in station.tracks.values():
        yield from _contacts(station, track, owners)
        yield from _ends(station, track)
        yield from _neighbours(station, track)
        yield from _limits(track)
        yield from _range(station, track)
        supply = track.spec.supply
        if supply and supply not in station.measurements:
            path = (TABLE, track.name, "supply")
            yield unknown(path, "measurement", ("measurements", supply), station.measurements)
        for gauge in (track.receiver, track.generator):
            if gauge in station.measurements:
                text = f"track circuit {quote(track.name)} publishes a level under this name; rename it"
                yield Problem(("measurements", gauge), text)


def _contacts(station: Station, track: Track, owners: dict[str, KeyPath]) -> Iterator[Problem]:
    for key, name in (("relay", track.spec.relay), ("train", track.spec.train)):
        if name is None:
            continue
        path = (TABLE, track.name, key)
        if name in station.inputs and (means := station.inputs[name].means) != "occupied":
            yield Problem(path, f'this input means "{means}"; name one that means "occupied"')
        elif name in station.relays and name not in station.contacts:
            yield Problem(path, f"relay {quote(name)} is not watched; give it `at`")
        elif name not in station.inputs and name not in station.relays:
            table = "relays" if station.relays and not station.inputs else "inputs"
            yield unknown(path, "input or relay", (table, name), (*station.inputs, *station.relays))
        elif key == "train" and name not in station.inputs:
            yield Problem(
                path, 'a relay does not say which way is a train; name an input that means "occupied"'
            )
        elif (first := owners.setdefault(name, path)) != path:
            yield Problem(path, f"{quote(name)} is already {spell(first)}; each needs a contact of its own")


def _ends(station: Station, track: Track) -> Iterator[Problem]:
    path, spec, circuits = (TABLE, track.name), track.spec, station.track_circuits
    for key, sharing in (("feed_end", track.same_feed), ("receiver_end", track.same_receiver_end)):
        if len(sharing) > MOST_ON_ONE_END:
            yield Problem(
                (*path, key), f"{len(sharing)} circuits name this end; at most {MOST_ON_ONE_END} can"
            )
        elif len(sharing) == 1 and (end := getattr(spec, key)):
            text = (
                f"no other circuit has {key} = {quote(end)}; give it to the one that shares it, or remove it"
            )
            others = {name for other in circuits.values() if (name := getattr(other, key))} - {end}
            yield Problem((*path, key), text, (TABLE, key, end), others)
    first = next((name for name in track.same_feed if circuits[name].generator), track.name)
    if spec.generator and spec.generator != circuits[first].generator:
        text = f"{quote(first)} has the same feed end and another generator; give the channel once"
        yield Problem((*path, "generator"), text)


def _neighbours(station: Station, track: Track) -> Iterator[Problem]:
    path = (TABLE, track.name)
    for index, name in enumerate(track.spec.neighbours):
        if name not in station.track_circuits:
            yield unknown(
                (*path, "neighbours", index), "track circuit", (TABLE, name), station.track_circuits
            )
        elif name == track.name:
            yield Problem((*path, "neighbours", index), "a circuit is not its own neighbour; remove it")
    if track.spec.enclosed and not (track.neighbours or track.spec.neighbours):
        text = "with no neighbours, every train would look like a fault; name them, or remove this"
        yield Problem((*path, "enclosed"), text)


def _limits(track: Track) -> Iterator[Problem]:
    spec = track.spec
    rising = [(key, v) for key in ("residual_v", "min_v", "max_v") if (v := getattr(spec, key)) is not None]
    for (lower, least), (key, value) in pairwise(rising):
        if value <= least:
            yield Problem((TABLE, track.name, key), f"{value:g} must be above {lower}, which is {least:g}")


def _range(station: Station, track: Track) -> Iterator[Problem]:
    for key, name, scale in (
        ("max_v", track.receiver, "receiver_scale"),
        ("generator_v", track.generator, "generator_scale"),
    ):
        limit, gauge = getattr(track.spec, key), station.gauges.get(name or "")
        if limit is None or gauge is None:
            continue
        channel, volts = Channel.parse(gauge.at), gauge.volts_at(limit * HEADROOM)
        if (
            channel.node in station.nodes
            and station.adc_of(channel)
            and not readable(station, gauge.at, volts)
        ):
            text = f"a level 10% above this is {volts:.3g} V at the ADC, which it cannot read; check {scale}"
            yield Problem((TABLE, track.name, key), text)
