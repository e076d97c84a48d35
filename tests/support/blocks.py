"""Blocks for tests, and a brute force that shares only the plain timed run with the product."""

from functools import cache
from itertools import combinations, count, product

from bmrc_core.relays.run import Run

# The public ISCAS-85 netlist c17: each gate is a NAND of two signals.
C17_GATES = {10: (1, 3), 11: (3, 6), 16: (2, 11), 19: (11, 7), 22: (10, 16), 23: (16, 19)}
C17 = 'inputs = ["N1", "N2", "N3", "N6", "N7"]\noutputs = ["N22", "N23"]\n[relays]\n' + "".join(
    f'N{gate} = "!N{one} | !N{other}"\n' for gate, (one, other) in C17_GATES.items()
)
# Longer than any block in these tests takes to settle.
SETTLE_MS = 3_000


def random_block(chance, inputs, relays, feedback, delays=lambda: ""):
    names, coils = [f"X{n}" for n in range(inputs)], [f"R{n}" for n in range(relays)]

    def circuit(feeders, size):
        if size == 1:
            return chance.choice(("", "", "!")) + chance.choice(feeders) + chance.choice(("", "", ".1"))
        left = chance.randint(1, size - 1)
        return f"({circuit(feeders, left)} {chance.choice('&|')} {circuit(feeders, size - left)})"

    text = f"inputs = {names}\noutputs = {[coils[-1], 'P']}\n[relays]\n"
    for at, coil in enumerate(coils):
        feeders = names + (coils if feedback else coils[:at])
        wiring = circuit(feeders, chance.randint(2, 3))
        if feedback and at == 0:
            wiring = f"({circuit(names, 1)} | {coil}) & {circuit(feeders, 1)}"
        text += f'{coil} = {{ circuit = "{wiring}"{delays()} }}\n'
    return text + f'[paths]\nP = "{circuit(names + coils, 2)}"\n'


def read(block, run):
    return tuple(int(run.up[name] if name in run.up else run.conducts(name)) for name in block.outputs)


class BruteForce:
    """With rated delays. A state is the set of relays that are up."""

    def __init__(self, block, faults):
        self.block = block
        self.vectors = list(product((0, 1), repeat=len(block.inputs)))
        self.step = cache(self._step)
        groups = [[None]]
        for fault in faults:
            group = next((group for group in groups if self._alike(group[0], fault)), None)
            groups.append([fault]) if group is None else group.append(fault)
        self.undetectable, self.classes = groups[0][1:], groups[1:]
        self.samples = [group[0] for group in groups]

    def _step(self, fault, state, vector):
        fed = [name for name, level in zip(self.block.inputs, vector, strict=True) if level]
        run = Run(self.block.network, [*state, *fed], [fault] if fault else [])
        run.advance(SETTLE_MS)
        return frozenset(name for name in self.block.network.coils if run.up[name]), read(self.block, run)

    def start(self, fault):
        return self.step(fault, frozenset(), self.vectors[0])[0]

    def _alike(self, one, other):
        pairs = [(self.start(one), self.start(other))]
        for (ours, theirs), vector in ((pair, vector) for pair in pairs for vector in self.vectors):
            (ours, shown), (theirs, their_shown) = (
                self.step(one, ours, vector),
                self.step(other, theirs, vector),
            )
            if shown != their_shown:
                return False
            if (ours, theirs) not in pairs:
                pairs.append((ours, theirs))
        return True

    def needs(self, diagnostic):
        pairs = combinations(range(len(self.samples)), 2)
        return frozenset(pair for pair in pairs if diagnostic or pair[0] == 0)

    def _after(self, place, vector):
        """A vector of None is a restart."""
        states, unmet = place
        if vector is None:
            return tuple(map(self.start, self.samples)), unmet
        states, shown = zip(
            *(self.step(*pair, vector) for pair in zip(self.samples, states, strict=True)), strict=True
        )
        return states, frozenset((one, other) for one, other in unmet if shown[one] == shown[other])

    def missed(self, steps, diagnostic):
        place = self._after(((), self.needs(diagnostic)), None)
        for step in steps:
            place = self._after(
                self._after(place, None) if step.restart else place, tuple(step.inputs.values())
            )
        return place[1]

    def shortest(self, diagnostic, first=()):
        place = self._after(((), self.needs(diagnostic)), None)
        for vector in first:
            place = self._after(place, vector)
        layer = {place}
        for length in count(len(first)):
            if any(not unmet for _, unmet in layer):
                return length
            layer = {self._after(place, vector) for place in layer for vector in (*self.vectors, None)}
        raise AssertionError
