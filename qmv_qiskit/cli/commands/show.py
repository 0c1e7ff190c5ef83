from .. import options as o
from ..output import print_json, say

POSITION = 3


def show(target: o.Target, strategy: o.Strategy = "best", json: o.Json = False) -> None:
    """Print a measurement's circuit and its protocol's rows."""
    from ...display import protocol_table
    from ...protocols.choose import design

    protocol = design(o.target_from(target), strategy)
    if json:
        print_json(protocol_table.describe(protocol))
    else:
        say(protocol_table.text(protocol))
