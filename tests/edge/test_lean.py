"""What a node keeps out of its memory, and what it must have ready. Each needs a fresh interpreter."""

import subprocess
import sys

from support.small_station import DOCS

STARTED = """
import contextlib, sys
from bmrc_cli.main import main
with contextlib.suppress(SystemExit):
    main(["edge", "--help"])

from bmrc_core import messages as m
from bmrc_core.station import load_station
from bmrc_edge.node import EdgeNode
from unittest.mock import MagicMock

EdgeNode(load_station(sys.argv[1]), "pi", MagicMock(), "boot")
assert not {"zipfile", "http.client", "email.message"} & sys.modules.keys()
built = {kind for kind in m.KINDS if kind.__pydantic_complete__}
assert built >= {m.Presence, m.ScanRequest, m.ScanResult, m.TapReading, m.ReadRequest, m.Readings}
assert not built & {m.Verdict, m.Progress, m.Measured}

import importlib.metadata, urllib.request
assert importlib.metadata.version("pydantic") and urllib.request.Request
"""


def test_a_node_has_ready_what_it_speaks_and_the_rest_comes_on_first_use():
    command = [sys.executable, "-c", STARTED, DOCS / "examples/small-station.toml"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
