"""The demo stations, which ship with the package."""

from pathlib import Path


def demo_station_path() -> Path:
    return Path(__file__).with_name("demo.toml")


def small_station_path() -> Path:
    return Path(__file__).with_name("small.toml")
