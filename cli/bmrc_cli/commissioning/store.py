"""The files that commissioning writes."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError

from bmrc_cli.commissioning.calibration import Proposal
from bmrc_cli.commissioning.evidence import Evidence
from bmrc_cli.commissioning.layout import Layout
from bmrc_cli.commissioning.proof import Proof
from bmrc_cli.saving import replace_keeping_backup
from bmrc_core.errors import InputError
from bmrc_core.station import Station, parse_station
from bmrc_core.station.load import MAX_BYTES
from bmrc_core.text import read_text

MAX_PROGRESS_BYTES = 64 << 20


def load_progress(path: Path, layout: Layout) -> Evidence:
    if not path.exists():
        return Evidence(fingerprint=layout.station.fingerprint)
    again = "move it away to start again"
    try:
        evidence = Evidence.model_validate_json(read_text(path, MAX_PROGRESS_BYTES))
        if evidence.fingerprint != layout.station.fingerprint:
            raise InputError(f"{path}: this progress is for other wiring than the station file's; {again}")
        Proof(layout, evidence)
    except (ValidationError, KeyError):
        raise InputError(f"{path}: this is not a progress file of format 1; {again}") from None
    return evidence


def write_calibration(path: Path, station: Station, proposals: Iterable[Proposal]) -> Path:
    """Changes the measured values and nothing else. Returns the backup, which replaces no earlier one."""
    path = path.resolve()
    text = read_text(path, MAX_BYTES)
    if parse_station(text, str(path)).sensors != station.sensors:
        raise InputError(f"{path}: its sensors were edited meanwhile, so nothing was written")
    document: Any = tomlkit.parse(text)
    for proposal in proposals:
        for key, value in (("zero_v", proposal.zero_v), ("present_a", proposal.present_a)):
            if value is not None:
                document["sensors"][proposal.sensor][key] = value
    text = tomlkit.dumps(document)
    parse_station(text, f"{path} (as calibrated, not written)")
    return replace_keeping_backup(path, text)
