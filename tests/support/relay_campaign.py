"""Single faults of a small station, each tried with real nodes and judged against the truth.

`PYTHONPATH=tests python -m support.relay_campaign` runs all of them, and prints the counts.
"""

import random
import tomllib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache

from bmrc_cli.virtual import VirtualStation
from bmrc_core.relays.expression import conducts, contacts
from bmrc_core.relays.network import ContactId, StuckContact, StuckRelay
from bmrc_core.station import Station
from bmrc_simulator.demo import small_station_path
from bmrc_simulator.faults import OptocouplerStuck


def small_fields():
    fields = tomllib.loads(small_station_path().read_text("utf-8"))
    # Simulating the latches would take half of the time, and the drivers' tests cover them.
    for mux in fields["nodes"]["post"]["muxes"].values():
        del mux["latch_pin"]
    return fields


@cache
def small():
    return Station.model_validate(small_fields())


def single_faults(station):
    found = {}
    for name, relay in station.relays.items():
        for state in (False, True):
            found[StuckRelay(name, state)] = None
            if relay.at:
                found[OptocouplerStuck(name, int(state))] = None
            for contact in contacts(relay.wiring) if relay.wiring else ():
                found[StuckContact(ContactId.of(name, contact), state)] = None
    return list(found)


def judge(station, fault, verdicts):
    """`wrong` if any verdict leaves the culprit out, or blames a relay for the monitor, or the reverse."""
    culprit = fault.contact.relay if isinstance(fault, StuckContact) else fault.relay
    misread, results = isinstance(fault, OptocouplerStuck), set()
    for verdict in verdicts:
        if verdict.point and not verdict.breaks:
            results.add("undetermined")
        elif verdict.kind == "monitor_fault":
            results.add("named" if misread and verdict.monitor_part == f"input/{culprit}" else "wrong")
        elif verdict.breaks:
            results.add("named" if not misread and culprit in verdict.breaks[0] else "wrong")
        elif verdict.reason == "relay_or_input":
            results.add("armature")
        else:
            results.add(verdict.kind)
    order = ("wrong", "named", "armature", "undetermined", "refused")
    return next((result for result in order if result in results), None)


def work(room, route):
    """Sets the route, and passes a train or cancels. Returns the states that the route went through."""
    room.run(25)
    room.run(room.set_route(route))
    room.run(11, until=lambda: room.simulation.state(route) == "set")
    room.run(1.5)
    states = [room.simulation.state(route)]
    if states == ["set"]:
        room.pass_train(route, 3)
    else:
        room.cancel(route)
    room.run(8)
    return [*states, room.simulation.state(route)]


def trial(station, fault, route, seed=0):
    """With no verdict a fault is `missed` if the route did not set and release, and else `harmless`."""
    room = VirtualStation(station, seed)
    room.inject(fault)
    states = work(room, route)
    result = judge(station, fault, room.verdicts)
    return result or ("harmless" if states == ["set", "idle"] else "missed"), room


def exercised(station, route):
    """The faults that would change anything on this route. With any other the run is the healthy one."""
    room = VirtualStation(station)
    relays, states = room.simulation.room, []

    def note(*_):
        states.append({name: relays.up(name) for name in station.relays})

    note()
    relays.listeners.append(note)
    work(room, route)

    def matters(fault, up):
        if isinstance(fault, StuckContact):
            owner = fault.contact.owner
            circuit = station.relays[owner].wiring
            return conducts(circuit, lambda c: c.closed(up[c.relay])) != conducts(
                circuit,
                lambda c: fault.closed if ContactId.of(owner, c) == fault.contact else c.closed(up[c.relay]),
            )
        return up[fault.relay] != (fault.up if isinstance(fault, StuckRelay) else fault.level)

    return [fault for fault in single_faults(station) if any(matters(fault, up) for up in states)]


def random_station(seed):
    """Cascades behind two buttons, with side relays, branches, self-holding and unwatched relays."""
    rng, relays = random.Random(seed), {"B": {}, "X": {}, "T": {"normal": "either", "means": "occupied"}}
    closed, opened = ["T", "!X"], ["X"]
    for n in range(rng.randint(2, 4)):
        if rng.random() < 0.6:
            relays[f"I{n}"] = {"circuit": " & ".join(rng.sample(closed, 2)), "normal": "up"}
            closed.append(f"I{n}")
        else:
            relays[f"I{n}"] = {"circuit": f"{rng.choice(opened)} & {rng.choice(closed)}"}
            closed.append(f"!I{n}")
            opened.append(f"I{n}")
    relays["C0"] = {"circuit": "(B | C0) & !X"}
    chain = ["C0"]
    for n in range(1, rng.randint(3, 6)):
        name, before = f"C{n}", chain[-1] + rng.choice(["", ".1"])
        extra = " & ".join(rng.sample(closed + chain, rng.randint(1, 2)))
        relays[name] = {
            "circuit": rng.choice(
                [
                    f"{before} & {extra}",
                    f"({before} | {rng.choice(opened)} & T) & {extra}",
                    f"{before} & {extra} | {name} & C0",
                ]
            )
        }
        if rng.random() < 0.5:
            relays[f"R{n}"] = {"circuit": before}
        chain.append(name)
    for address, (name, relay) in enumerate(relays.items()):
        relay |= {"pickup_ms": rng.choice([30, 50, 200]), "release_ms": rng.choice([30, 80, 400])}
        if name in ("B", "C0", chain[-1]) or rng.random() < 0.85:
            relay["at"] = f"post/odd/{address}"
    cascades = [{"done": name} for name in chain if "at" in relays[name]]
    # The button is held for a second.
    cascades[0]["deadline_ms"] = 600
    route = {"ordered": "B", "wanted": "B | C0", "cascades": cascades}
    nodes = {"post": {"muxes": {"odd": small_fields()["nodes"]["post"]["muxes"]["odd"]}}}
    fields = {"format": 1, "id": "r", "name": "r", "nodes": nodes}
    return Station.model_validate(fields | {"relays": relays, "relay_routes": {"R": route}})


def random_trial(station, fault):
    room = VirtualStation(station)
    room.inject(*([fault] if fault else []))
    room.run(3)
    room.run(room.set_route("R") + 6)
    done = room.simulation.state("R") == "set"
    return (judge(station, fault, room.verdicts) if fault else None) or (
        "harmless" if done else "missed"
    ), room


def _outcome(fault, result):
    return result, type(fault).__name__


def _on_route(route):
    return Counter(_outcome(f, trial(small(), f, route)[0]) for f in exercised(small(), route))


def _on_random(seed):
    station = random_station(seed)
    return Counter(_outcome(f, random_trial(station, f)[0]) for f in single_faults(station))


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for title, job, cases in (
            ("random", _on_random, range(30)),
            ("demo", _on_route, small().relay_routes),
        ):
            counts = sum(pool.map(job, cases), Counter())
            for result in sorted({result for result, _ in counts}):
                kinds = {kind: n for (each, kind), n in counts.items() if each == result}
                print(title, result, sum(kinds.values()), kinds, flush=True)
