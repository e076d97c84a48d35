"""A station of one point, worked by two buttons."""

import json

from bmrc_cli.virtual import VirtualStation
from bmrc_core.messages import Recovery, Throw
from bmrc_core.points.plan import relays_of, shipped
from bmrc_core.station import parse_station

HEAD = """format = 1
id = "one"
name = "One point"
[nodes.post]
[relays]
plus = { at = "post/gpio/2" }
minus = { at = "post/gpio/3" }
"""
ORDERED = 'ordered = { plus = "plus", minus = "minus" }\n'


def point_text(scheme, watched=None, more=ORDERED):
    names = watched or relays_of(shipped()[scheme])
    relays = ", ".join(f'{json.dumps(name)} = "post/gpio/{4 + n}"' for n, name in enumerate(names))
    return f'{HEAD}[points.1]\nscheme = "{scheme}"\nrelays = {{ {relays} }}\n{more}'


class OnePoint(VirtualStation):
    def __init__(self, scheme="2-wire", watched=None, more=ORDERED):
        super().__init__(parse_station(point_text(scheme, watched, more)), keep_messages=True)

    def order(self, to, wait_s=12):
        """Holds one button, or with None neither."""
        for button in ("plus", "minus"):
            self.simulation.set_input(button, button == to)
        self.run(wait_s)

    @property
    def reasons(self):
        return [verdict.reason for verdict in self.verdicts]

    @property
    def throws(self):
        return [(each.to, each.seconds) for each in self.messages if isinstance(each, Throw)]

    @property
    def recovered(self):
        return [each.cause for each in self.messages if isinstance(each, Recovery)]
