import random
from itertools import combinations, pairwise

import pytest

from bmrc_core.errors import InputError
from bmrc_workshop.cover import cover
from bmrc_workshop.placement import Circuit, Installed, place, trade_off


def circuit(blocks, *routes):
    parts = ("fuse", *blocks)
    return Circuit("SS", parts, tuple("".join(sorted(pair)) for pair in pairwise(parts)), routes)


def subsets(options):
    return (set(some) for size in range(len(options) + 1) for some in combinations(sorted(options), size))


def longest_group(circuits, taps):
    marks = ("".join("|" if wire in taps else "-" for wire in each.wires) for each in circuits.values())
    return 1 + max(len(run) for text in marks for run in text.split("|"))


def random_needs(seed, options, needs):
    chance = random.Random(seed)
    return [chance.sample(range(options), chance.randint(2, 4)) for _ in range(needs)]


@pytest.mark.parametrize("seed", range(25))
def test_a_cover_is_as_small_as_brute_force_finds(seed):
    needs, keep = random_needs(seed, 11, 30), {seed % 11, 3, 7}
    covers = [some for some in subsets(range(11)) if all(some.intersection(need) for need in needs)]
    found = cover(needs)
    assert set(found.chosen) in covers
    assert len(found.chosen) == found.bound == len(covers[0])

    def cost(some):
        return len(some - keep), len(some)

    again = cover(needs, keep)
    assert set(again.chosen) in covers
    assert cost(set(again.chosen)) == min(map(cost, covers))
    assert again.least == (len(again.chosen) == len(covers[0]))


@pytest.mark.parametrize("seconds", [0, 0.01])
def test_out_of_time_it_still_covers_and_claims_no_proof(seconds):
    needs = random_needs(1, 300, 2000)
    found = cover(needs, seconds=seconds)
    assert all(set(found.chosen).intersection(need) for need in needs)
    assert 0 < found.bound < len(found.chosen)
    assert not found.least


@pytest.mark.parametrize("seed", range(20))
def test_taps_and_sensors_are_as_few_as_brute_force_finds(seed):
    chance, size = random.Random(seed), 1 + seed % 4
    circuits = {f"c{n}": circuit(chance.sample("ABCDE", chance.randint(2, 5)), f"r{n}") for n in range(4)}
    wires = {wire for each in circuits.values() for wire in each.wires}
    found = place(circuits, size)

    def isolates(taps):
        return longest_group(circuits, taps) <= size and all(taps & set(c.wires) for c in circuits.values())

    assert isolates(set(found.taps.chosen))
    assert len(found.taps.chosen) == found.taps.bound == len(next(filter(isolates, subsets(wires))))
    sensed = (some for some in subsets(wires) if all(some & set(c.wires[1:]) for c in circuits.values()))
    assert len(found.sensors.chosen) == found.sensors.bound == len(next(sensed))
    assert all(found.sensor_of[name] in each.wires[1:] for name, each in circuits.items())
    assert set(found.sensor_of.values()) == set(found.sensors.chosen)
    assert place(circuits, size, Installed(found.taps.chosen, (), found.sensor_of)) == found


def test_circuits_that_can_be_live_together_share_no_sensor():
    hostile = {"one": circuit("ABC", "r1"), "other": circuit("ABD", "r2")}
    apart = {"one": "BC", "other": "BD"}
    assert place(hostile).sensor_of == {"one": "AB", "other": "AB"}
    assert place(hostile, ground={"r1": {"T1"}, "r2": {"T2"}}).sensor_of == apart
    assert place(hostile | {"other": circuit("ABD", "r1")}).sensor_of == apart


def test_the_fuses_wire_is_the_last_resort():
    assert place({"short": circuit("A", "r")}).sensor_of == {"short": "Afuse"}
    with pytest.raises(InputError, match=r"circuit short .* no wire for a sensor"):
        place({"short": circuit("A", "r"), "long": circuit("AB", "r")})


def test_the_trade_off_counts_what_sharing_saves():
    found = trade_off({"one": circuit("ABCD", "r1"), "other": circuit("ABCE", "r2")}, (1, 2, 4))
    assert (found.unshared_taps, found.unshared_sensors, len(found.sensors.chosen)) == (8, 2, 1)
    assert {size: len(taps.chosen) for size, taps in found.taps.items()} == {1: 5, 2: 2, 4: 1}
