"""The demo stations, which ship with the package."""

from pathlib import Path

from bmrc_core.station.load import parse_station
from bmrc_core.station.model import Station


def demo_station_path() -> Path:
    return Path(__file__).with_name("demo.toml")


def small_station_path() -> Path:
    return Path(__file__).with_name("small.toml")


def measured_demo_station(path: Path) -> Station:
    """The large demo station at `path`, with measurements and track circuits added."""
    added = Path(__file__).with_name("demo.measured.toml")
    return parse_station("".join(each.read_text("utf-8") for each in (path, added)), str(path))
