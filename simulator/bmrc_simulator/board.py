"""One Pi's pins and chips, wired to the simulated station as the station file says."""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from bmrc_core.station import Channel, Mux
from bmrc_drivers.ports import HardwareError
from bmrc_simulator import faults
from bmrc_simulator.chips import convert
from bmrc_simulator.clocks import Clock
from bmrc_simulator.simulation import Simulation

COMPARATOR_V = 12.0
LOGIC_V = 3.3
# A station file's `settle_us` is taken to hold this much margin over what the multiplexer needs.
SETTLE_MARGIN = 2


@dataclass
class _Multiplexer:
    name: str
    spec: Mux
    # With that of the multiplexer that it feeds, whose front end must follow this one too.
    settle_us: float
    # The address, the pole and whether it is enabled; its output follows only once it has settled.
    state: tuple[int, int, bool] = (0, 0, False)
    before: tuple[int, int, bool] = (0, 0, False)
    settled_at: float = -math.inf
    # The volts at each address while its latches hold; None while they are transparent.
    held: dict[int, float] | None = None


@dataclass
class _Spi:
    answer: Callable[[tuple[int, ...]], Sequence[int]]

    def xfer(self, frame: tuple[int, ...]) -> Sequence[int]:
        return self.answer(tuple(frame))

    def close(self) -> None:
        pass


class SimulatedBoard:
    """A `Board`, and its own `Gpio`. Reading it brings the station up to its clock; one thread a board."""

    def __init__(
        self, simulation: Simulation, node: str, clock: Clock | None = None, offset: float = 0
    ) -> None:
        station = simulation.station
        self._simulation, self._node, self._spec = simulation, node, station.nodes[node]
        self._clock, self._offset = clock or simulation.clock, offset
        self._random = random.Random(f"{simulation.seed}/{node}")
        self._outputs: dict[int, int] = {}
        self._inputs: set[int] = set()
        self._faults: dict[faults.MonitorFault, float] = {}
        self._stuck: dict[int, int] = {}
        # Where a miswired channel really leads; None is nowhere.
        self._leads_to: dict[str | None, str | None] = {}
        self._sensor_at = {spec.at: name for name, spec in station.sensors.items()}
        self._button_at = {spec.at: name for name, spec in station.buttons.items() if spec.at}

        self._muxes = [
            _Multiplexer(name, spec, self._spec.lead(Channel(node, name, 0)).settle_us)
            for name, spec in self._spec.muxes.items()
        ]
        self._controlled: dict[int, list[_Multiplexer]] = defaultdict(list)
        self._latched: dict[int, list[_Multiplexer]] = defaultdict(list)
        self._feeding: dict[tuple[str, int], list[_Multiplexer]] = defaultdict(list)
        for mux in self._muxes:
            self._feeding[mux.spec.output_on(node)[1:]].append(mux)
            if mux.spec.latch_pin is not None:
                self._latched[mux.spec.latch_pin].append(mux)
            for pin in (*mux.spec.address_pins, mux.spec.enable_pin, mux.spec.pole_pin):
                if pin is not None:
                    self._controlled[pin].append(mux)

        sources: dict[str | None, Callable[[], float]] = {}
        sources |= {spec.at: partial(self._sensor_volts, name) for name, spec in station.sensors.items()}
        sources |= {spec.at: partial(self._button_volts, name) for name, spec in station.buttons.items()}
        sources |= {spec.at: partial(self._input_volts, name) for name, spec in station.inputs.items()}
        relays = {name: spec for name, spec in station.contacts.items() if name not in station.inputs}
        sources |= {spec.at: partial(self._relay_volts, name) for name, spec in relays.items()}
        sources |= {spec.at: partial(self._gauge_volts, name) for name, spec in station.gauges.items()}
        if battery := station.battery:
            sources[battery.at] = partial(self._battery_volts, battery.scale)
        self._sources = {
            Channel.parse(at)[1:]: source
            for at, source in sources.items()
            if at and Channel.parse(at).node == node
        }

    @property
    def gpio(self) -> "SimulatedBoard":
        return self

    def open_spi(self, bus: int, device: int, hz: int) -> _Spi:
        for name, adc in self._spec.adcs.items():
            if adc.spi == (bus, device):
                return _Spi(partial(self._convert, name))
        raise HardwareError(f"node {self._node} has no chip on SPI {bus}.{device}")

    def monotonic(self) -> float:
        return self._clock.now() + self._offset

    def settle(self, seconds: float) -> None:
        self._clock.sleep(seconds)

    def claim_output(self, pin: int, level: int) -> None:
        if pin not in self._controlled and pin not in self._latched:
            self._violation(f"pin {pin} is driven but controls no multiplexer")
        self._outputs[pin] = -1
        self.write(pin, level)

    def claim_input(self, pin: int) -> None:
        self._inputs.add(pin)

    def write(self, pin: int, level: int) -> None:
        if pin not in self._outputs:
            self._violation(f"pin {pin} is written but is not an output")
        elif self._outputs[pin] != level:
            self._outputs[pin] = int(level)
            for mux in self._latched.get(pin, ()):
                mux.held = None if level else self._snapshot(mux)
            for mux in self._controlled.get(pin, ()):
                was, was_enabled = mux.state[0], mux.state[2]
                self._switch(mux)
                if mux.state[2] and was_enabled and mux.state[0] != was:
                    self._violation(f"the address of {mux.name} changed while it was enabled")
                if mux.state[2] and not was_enabled and len(self.enabled) > 1:
                    self._violation(f"two taps are enabled at once, on {' and '.join(self.enabled)}")

    def read(self, pin: int) -> int:
        if pin in self._outputs:
            return self._outputs[pin]
        if pin not in self._inputs:
            raise HardwareError(f"pin {pin} is read but was never claimed")
        return int(self._volts("gpio", pin) > LOGIC_V / 2)

    def close(self) -> None:
        """The pins float, and their pull-ups turn the tap multiplexers off and open the latches."""
        self._outputs.clear()
        self._inputs.clear()
        for mux in self._muxes:
            mux.held = None
            self._switch(mux)

    def probe(self, mux: str, address: int) -> bool:
        """Reads one tap against plus by the bare pins, with no check of any kind."""
        spec = self._spec.muxes[mux]
        self._outputs = {pin: address >> bit & 1 for bit, pin in enumerate(spec.address_pins)}
        self._outputs |= {pin: 0 for pin in (spec.enable_pin, spec.pole_pin) if pin is not None}
        self._take_faults()
        volts = self._mux_volts(next(each for each in self._muxes if each.name == mux), math.inf)
        self.close()
        return volts > LOGIC_V / 2

    @property
    def enabled(self) -> list[str]:
        """The tap multiplexers that are on."""
        return [mux.name for mux in self._muxes if mux.state[2]]

    def _violation(self, text: str) -> None:
        self._simulation.violations.append(f"{self._node}: {text}")

    def _switch(self, mux: _Multiplexer) -> None:
        spec, now = mux.spec, self._clock.now()
        levels = self._outputs | self._stuck if self._stuck else self._outputs
        address = 0
        for bit, pin in enumerate(spec.address_pins):
            if levels.get(pin) == 1:
                address |= 1 << bit
        pole = spec.pole_pin is not None and levels.get(spec.pole_pin) == 1
        state = (address, pole, spec.enable_pin is not None and levels.get(spec.enable_pin) == 0)
        if state != mux.state:
            if now >= mux.settled_at:
                mux.before = mux.state
            mux.state, mux.settled_at = state, now + mux.settle_us * 1e-6 / SETTLE_MARGIN

    def _snapshot(self, mux: _Multiplexer) -> dict[int, float]:
        """A 74HC373 keeps what its inputs showed when its enable fell."""
        if self._faults is not self._simulation.monitor_faults:
            self._take_faults()
        with self._simulation.lock:
            self._simulation.agenda.advance(self._clock.now())
            return {at: self._source_volts(device, at) for device, at in self._sources if device == mux.name}

    def _take_faults(self) -> None:
        self._faults = self._simulation.monitor_faults
        self._stuck = {
            fault.pin: fault.level
            for fault in self._faults
            if isinstance(fault, faults.LineStuck) and fault.node == self._node
        }
        self._leads_to = {}
        for fault in self._faults:
            if isinstance(fault, faults.Swapped):
                self._leads_to |= {fault.one: fault.other, fault.other: fault.one}
            elif isinstance(fault, faults.Unwired):
                self._leads_to[fault.channel] = None
        for mux in self._muxes:
            settled_at = mux.settled_at
            self._switch(mux)
            mux.settled_at = settled_at

    def _convert(self, adc: str, frame: tuple[int, ...]) -> list[int]:
        for fault in self._simulation.monitor_faults:
            if isinstance(fault, faults.AdcGone) and (fault.node, fault.adc) == (self._node, adc):
                return [0xFF * fault.level] * len(frame)
        return convert(self._spec.adcs[adc], frame, partial(self._volts, adc))

    def _volts(self, device: str, number: int) -> float:
        if self._faults is not self._simulation.monitor_faults:
            self._take_faults()
        with self._simulation.lock:
            now = self._clock.now()
            self._simulation.agenda.advance(now)
            return self._channel_volts(device, number, now)

    def _channel_volts(self, device: str, number: int, now: float) -> float:
        if muxes := self._feeding.get((device, number)):
            return max([self._mux_volts(mux, now) for mux in muxes])
        return self._source_volts(device, number)

    def _source_volts(self, device: str, number: int) -> float:
        source = self._sources.get((device, number))
        return source() if source else 0.0

    def _mux_volts(self, mux: _Multiplexer, now: float) -> float:
        for fault in self._faults:
            if isinstance(fault, faults.ComparatorStuck) and (fault.node, fault.mux) == (
                self._node,
                mux.name,
            ):
                return LOGIC_V * fault.level
        address, pole, enabled = mux.state if now >= mux.settled_at else mux.before
        if mux.held is not None:
            return mux.held.get(address, 0.0)
        if not mux.spec.for_taps:
            return self._channel_volts(mux.name, address, now)
        return LOGIC_V * (enabled and self._compare(mux, address, pole))

    def _compare(self, mux: _Multiplexer, address: int, against_minus: int) -> bool:
        circuits, tests = self._simulation.interlocking.circuits, mux.spec.test_addresses
        volts: float | None
        if tests and address in (tests.plus, tests.minus):
            volts = circuits.battery_v if address == tests.plus else 0.0
        else:
            tap = f"{self._node}/{mux.name}/{address}"
            wire = self._leads_to.get(tap, tap)
            volts = circuits.tap_volts(wire) if wire else None
            if tap in circuits.wiring.through_tap:
                self._simulation.taps_read.add(tap)
        return volts is not None and (circuits.battery_v - volts if against_minus else volts) > COMPARATOR_V

    def _gauge_volts(self, name: str) -> float:
        return self._simulation.analogue.volts(name, self._clock.now())

    def _battery_volts(self, scale: float) -> float:
        name = self._simulation.station.battery_gauge
        if name and self._simulation.analogue.truth(name) is not None:
            return self._gauge_volts(name)
        return self._simulation.interlocking.circuits.battery_v / scale

    def _button_volts(self, name: str) -> float:
        at = self._simulation.station.buttons[name].at
        wire = self._leads_to.get(at, at)
        return LOGIC_V * (wire is not None and self._button_at[wire] in self._simulation.interlocking.pressed)

    def _input_volts(self, name: str) -> float:
        active = self._simulation.interlocking.input_active(name)
        return LOGIC_V * (active == self._simulation.station.inputs[name].active)

    def _relay_volts(self, name: str) -> float:
        for fault in self._faults:
            if isinstance(fault, faults.OptocouplerStuck) and fault.relay == name:
                return LOGIC_V * fault.level
        return LOGIC_V * (self._simulation.room.up(name) == self._simulation.station.contacts[name].active)

    def _sensor_volts(self, name: str) -> float:
        sensor = self._simulation.station.sensors[name]
        amps = self._simulation.interlocking.circuits.sensor_amps(name)
        if wire := self._leads_to.get(sensor.at):
            other = self._sensor_at[wire]
            scale = sensor.present_a / self._simulation.station.sensors[other].present_a
            amps = scale * self._simulation.interlocking.circuits.sensor_amps(other)
        error = self._random.gauss(0, self._simulation.noise * sensor.present_a)
        for fault, since in self._faults.items():
            if not isinstance(fault, faults.SensorFault) or fault.sensor != name:
                continue
            age = self._clock.now() - since
            match fault:
                case faults.SensorAtRail():
                    # Beyond any reference, so that the ADC clips.
                    return 6.0 * fault.high
                case faults.SensorDeaf():
                    amps = 0.0
                case faults.SensorNoisy():
                    error += self._random.gauss(0, fault.amps)
                case faults.SensorDrift():
                    error += max(-fault.limit_a, min(fault.limit_a, fault.amps_per_s * age))
                case faults.Spikes() if age % fault.every_s < fault.width_s:
                    error += fault.amps
        return sensor.zero_v + (amps + error) * sensor.volts_per_amp
