"""One node's chips and pins, claimed as the station file describes them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bmrc_core.station.model import Channel, Node
from bmrc_drivers.adc import Mcp3x08
from bmrc_drivers.mux import OFF, AddressBus, Latches, Selection, TapMux, gray_rank
from bmrc_drivers.ports import Board


class Source(NamedTuple):
    """How to read one channel. `read` gives volts behind an ADC, and 0 or 1 on a pin."""

    selection: Selection
    settle_s: float
    # The place in a sweep. Equal for channels that one setting of the address lines selects.
    order: tuple[int, int, int]
    read: Callable[[], float]
    adc: str | None
    full_scale: float
    latched: bool = False

    def is_high(self) -> int:
        return int(self.read() > self.full_scale / 2)


class Wiring:
    def __init__(self, board: Board, name: str, node: Node) -> None:
        self.board, self._node = board, node
        self._inputs: set[int] = set()
        # Enable pins come first, so that no address line moves while a tap could be connected.
        for mux in node.muxes.values():
            if mux.enable_pin is not None:
                board.gpio.claim_output(mux.enable_pin, OFF)
        lines = [pin for mux in node.muxes.values() for pin in (*mux.address_pins, mux.pole_pin)]
        self.bus = AddressBus(board.gpio, [pin for pin in lines if pin is not None])
        latch_pins = [mux.latch_pin for mux in node.muxes.values() if mux.latch_pin is not None]
        self.latches = Latches(board.gpio, latch_pins) if latch_pins else None
        self._adcs = {name: Mcp3x08(board, adc.chip, *adc.spi, adc.vref) for name, adc in node.adcs.items()}
        self.tap_muxes = {
            mux_name: TapMux(
                board,
                self.bus,
                address_pins=mux.address_pins,
                enable_pin=mux.enable_pin,
                pole_pin=mux.pole_pin,
                comparator=self.source(mux.output_on(name)).is_high,
                settle_s=mux.settle_us / 1e6,
            )
            for mux_name, mux in node.muxes.items()
            if mux.enable_pin is not None
        }

    def source(self, channel: Channel) -> Source:
        if mux := self._node.muxes.get(channel.device):
            lead = self._node.lead(channel)
            selection = Selection.of(lead.pins, lead.address)
            return self.source(lead.end)._replace(
                selection=selection,
                settle_s=lead.settle_us / 1e6,
                order=(selection.pins, gray_rank(lead.address), selection.levels),
                latched=mux.latch_pin is not None,
            )
        direct = partial(Source, Selection(0, 0), 0.0, (0, 0, 0))
        if adc := self._adcs.get(channel.device):
            return direct(partial(adc.volts, channel.number), channel.device, adc.vref)
        if channel.number not in self._inputs:
            self._inputs.add(channel.number)
            self.board.gpio.claim_input(channel.number)
        return direct(partial(self.board.gpio.read, channel.number), None, 1.0)

    def switch_taps_off(self) -> None:
        for mux in self.tap_muxes.values():
            mux.switch_off()

    def close(self) -> None:
        self.switch_taps_off()
        for adc in self._adcs.values():
            adc.close()
