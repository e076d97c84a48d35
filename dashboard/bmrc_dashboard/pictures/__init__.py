"""Pictures of a station and of a finding: pure functions to markup, styled by static/pictures.css."""

from bmrc_dashboard.pictures.circuit import chain
from bmrc_dashboard.pictures.station import station_picture
from bmrc_dashboard.pictures.steps import graph_path
from bmrc_dashboard.pictures.throw import throw
from bmrc_dashboard.pictures.timing import timing_chart
from bmrc_dashboard.pictures.trail import trail
from bmrc_dashboard.pictures.view import View

__all__ = ["View", "chain", "graph_path", "station_picture", "throw", "timing_chart", "trail"]
