"""`circadiand status`."""

import json
from typing import Annotated

import typer

from circadiand.cli.run import GatewayConfig


def status(
    config: GatewayConfig, as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False
) -> None:
    """Show whether the daemon runs, the baseline, the latest RI, open alerts, devices and undelivered items."""
    from circadiand.daemon.upkeep.outline import load_outline
    from circadiand.daemon.upkeep.status import read_status, status_text

    found = read_status(load_outline(config))
    print(json.dumps(found) if as_json else status_text(found))
