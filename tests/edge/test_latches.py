import pytest

from bmrc_core.messages import InputState, ReadRequest
from bmrc_core.station import Channel, parse_station
from bmrc_edge.wiring import Wiring
from bmrc_simulator.board import SimulatedBoard
from bmrc_simulator.clocks import VirtualClock
from bmrc_simulator.simulation import Simulation
from support.relay_station import LATCH, TEXT, RelayRack

NO_LATCH = ("latch_pin = 22\n", "")


def moves(rack, closed, seconds=0.05):
    rack.closed = closed
    return [each for each in rack.run(seconds) if isinstance(each, InputState)]


def gaps(*changes):
    """Between the stamps of two relays that pick up together, at each phase of a sweep."""
    for step in range(50):
        rack = RelayRack(*changes)
        at = rack.now + 0.005 + step * 0.0002
        one, other = moves(rack, lambda now, at=at: {0, 2, 4} if now >= at else {2})
        assert {one.input, other.input} == {"Ч1К", "Ч1Н"}
        assert one.mono >= at - 1e-6
        yield other.mono - one.mono


def test_relays_that_move_together_are_stamped_alike_only_behind_latches():
    assert set(gaps()) == {0}
    assert max(gaps(NO_LATCH)) > 0.009


def test_a_spike_that_a_latch_caught_is_not_published():
    rack = RelayRack()
    at = rack.node.wake_at() - 0.0005
    assert not moves(rack, lambda now: {0, 2} if at <= now < at + 0.001 else {2})
    assert rack.run(1)[0].counters["rereads"] > 0


def test_a_read_takes_a_snapshot_of_its_own():
    rack = RelayRack()
    rack.closed = lambda now: {0, 2}
    said = rack.node.handle(ReadRequest(id="r", to="pi", by_hand=True), rack.moment) + rack.run(0.005)
    assert said[-1].text.en == "Relays up: Ч1К, Ч1И. Relays down: НП, Ч1Н."
    assert rack.greeting[0].channels["pi/keys/2"] == "relay Ч1И (up = 1)"


def test_the_latches_are_transparent_at_the_start_and_after_a_failed_sweep():
    rack = RelayRack()
    assert rack.claimed[LATCH] == 1
    rack.closed = lambda now: None if rack.levels[LATCH] else 0
    with pytest.raises(TypeError):
        rack.run(0.02)
    assert rack.levels[LATCH] == 1


def test_the_simulated_latch_holds_until_its_pin_rises():
    simulation = Simulation(parse_station(TEXT), VirtualClock())
    board = SimulatedBoard(simulation, "pi")
    wiring = Wiring(board, "pi", simulation.station.nodes["pi"])
    button = wiring.source(Channel.parse("pi/keys/0"))
    wiring.latches.hold()
    simulation.set_input("Ч1К", True)
    board.settle(0.1)
    assert not button.read()
    wiring.latches.follow()
    assert button.read()
    assert not simulation.violations
