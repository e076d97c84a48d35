"""A Raspberry Pi, through RPi.GPIO and spidev. What is missing is reported; nothing stands in for it."""

import importlib
import time
from types import ModuleType

from bmrc_drivers.ports import Gpio, HardwareError, Spi

# A sleep overshoots by about 0.1 ms, so shorter waits than this are spun.
LONGEST_SPIN_S = 0.0003


def library(name: str, extra: str = "pi") -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise HardwareError(
            f"{name} cannot be imported ({error}): in the project's folder, pip install '.[{extra}]'"
        ) from error
    except RuntimeError as error:
        raise HardwareError(
            f"{name} does not run on this machine ({error}): the edge needs a Raspberry Pi; "
            "'bmrc demo' runs without one"
        ) from error


def mend_for(error: Exception) -> str:
    text = str(error).lower()
    if isinstance(error, PermissionError) or "access" in text or "permission" in text:
        return "add this user to the group 'gpio' and log in again"
    if "peripheral base" in text:
        return "on a Pi 5, uninstall RPi.GPIO and install rpi-lgpio"
    return "check that no other program or overlay holds the pin"


class PiGpio:
    def __init__(self) -> None:
        self._library = library("RPi.GPIO")
        # An enable pin is still an output from the last run, which the library would warn of.
        self._library.setwarnings(False)
        self._library.setmode(self._library.BCM)
        self._to_release: list[int] = []
        # The library's own functions, since a sweep calls them hundreds of times.
        self.write, self.read = self._library.output, self._library.input

    def claim_output(self, pin: int, level: int) -> None:
        self._claim(pin, self._library.OUT, initial=level)
        if not level:
            self._to_release.append(pin)

    def claim_input(self, pin: int) -> None:
        # Pulled down, so a broken wire reads as a steady 0.
        self._claim(pin, self._library.IN, pull_up_down=self._library.PUD_DOWN)
        self._to_release.append(pin)

    def _claim(self, pin: int, direction: int, **options: int) -> None:
        try:
            self._library.setup(pin, direction, **options)
        # rpi-lgpio raises a class of its own.
        except Exception as error:
            raise HardwareError(f"GPIO{pin} cannot be claimed ({error}): {mend_for(error)}") from error

    def close(self) -> None:
        """Enable and latch pins, claimed high, stay driven: a floating enable could connect a tap."""
        if self._to_release:
            self._library.cleanup(self._to_release)
            self._to_release = []


class PiBoard:
    monotonic = staticmethod(time.monotonic)

    def __init__(self, gpio: Gpio | None = None) -> None:
        self.gpio = gpio or PiGpio()

    def open_spi(self, bus: int, device: int, hz: int) -> Spi:
        path = f"/dev/spidev{bus}.{device}"
        port = library("spidev").SpiDev()
        try:
            port.open(bus, device)
            # The kernel's own default is 125 MHz.
            port.max_speed_hz = hz
            port.mode = 0
        except FileNotFoundError as error:
            raise HardwareError(
                f"{path} does not exist: check 'spi' in the station file, or turn SPI on with "
                "dtparam=spi=on in /boot/firmware/config.txt and reboot"
            ) from error
        except PermissionError as error:
            raise HardwareError(
                f"{path} may not be opened: add this user to the group 'spi' and log in again"
            ) from error
        except OSError as error:
            port.close()
            raise HardwareError(f"{path} cannot be set up: {error}") from error
        spi: Spi = port
        return spi

    def settle(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        if seconds > LONGEST_SPIN_S:
            time.sleep(seconds)
        while time.monotonic() < until:
            pass
