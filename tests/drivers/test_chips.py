import random
from itertools import pairwise

import pytest

from bmrc_drivers.adc import Mcp3x08
from bmrc_drivers.hall import Dhk05a
from bmrc_drivers.mux import MINUS, AddressBus, Selection, TapMux, Tour, gray_rank
from bmrc_drivers.ports import HardwareError


@pytest.fixture
def board(mocker):
    return mocker.Mock()


@pytest.mark.parametrize(
    ("chip", "hz", "frame", "reply"),
    [
        ("mcp3208", 1_000_000, (0x07, 0x40, 0), (0xFF, 0xE8, 0x00)),
        ("mcp3008", 1_350_000, (0x01, 0xD0, 0), (0xFF, 0xFA, 0x00)),
    ],
)
def test_an_adc_is_read_as_its_data_sheet_says(board, chip, hz, frame, reply):
    xfer = board.open_spi.return_value.xfer
    xfer.return_value = reply
    adc = Mcp3x08(board, chip, 0, 1, 3.3)
    assert adc.volts(5) == pytest.approx(1.65, abs=0.002)
    board.open_spi.assert_called_once_with(0, 1, hz)
    xfer.assert_called_once_with(frame)
    xfer.return_value = (0xFF, 0xFF, 0xFF)
    with pytest.raises(HardwareError, match=r"SPI 0\.1 does not answer"):
        adc.volts(5)


def test_a_hall_sensor_keeps_its_sign():
    assert Dhk05a(1.5, 2).amps(1.1) == pytest.approx(-0.2)
    assert Dhk05a(1.5, -2).amps(1.1) == pytest.approx(0.2)


def test_only_the_lines_that_change_are_written(board, mocker):
    bus = AddressBus(board.gpio, (5, 3, 9, 3))
    bus.select(Selection.of((5, 3, 9), 0b011))
    board.reset_mock()
    bus.select(Selection.of((9, 3), 0b11))
    assert board.gpio.mock_calls == [mocker.call.write(9, 1)]
    with pytest.raises(ValueError, match="does not fit"):
        Selection.of((9, 3), 4)


def test_a_tour_selects_each_address_in_turn_whatever_lines_the_multiplexers_share(board):
    chance, levels = random.Random(1), {}
    board.gpio.write.side_effect = levels.__setitem__
    board.gpio.claim_output.side_effect = levels.__setitem__
    bus = AddressBus(board.gpio, range(6))
    for _ in range(100):
        stops = [(tuple(chance.sample(range(6), 3)), chance.randrange(8)) for _ in range(5)]
        tour = Tour.of(Selection.of(*stop) for stop in stops)
        write = bus.set_out(tour)
        # Some tours are cut short, as by an error, and the bus is not told.
        made = chance.choice((2, 5))
        for (pins, address), moves in zip(stops[:made], tour.moves, strict=False):
            for pin, level in moves:
                assert levels[pin] != level
                write(pin, level)
            assert sum(levels[pin] << bit for bit, pin in enumerate(pins)) == address
        if made == len(stops):
            bus.reach(tour.end)


def test_gray_order_moves_one_line_a_step():
    assert {(a ^ b).bit_count() for a, b in pairwise(sorted(range(128), key=gray_rank))} == {1}


def test_a_tap_is_connected_last_and_left_even_on_an_interrupt(board, mocker):
    bus = AddressBus(board.gpio, (5, 6, 18))
    pins = {"address_pins": (5, 6), "enable_pin": 17, "pole_pin": 18}
    mux = TapMux(board, bus, **pins, comparator=board.compare, settle_s=0.0002)
    board.reset_mock()
    board.compare.side_effect = KeyboardInterrupt
    with pytest.raises(KeyboardInterrupt):
        mux.read(2, MINUS)
    call = mocker.call
    write = call.gpio.write
    expected = [write(6, 1), write(18, 1), write(17, 0), call.settle(0.0002), call.compare(), write(17, 1)]
    assert board.mock_calls == expected
