"""`circadiand run`."""

from pathlib import Path
from typing import Annotated

import typer

GatewayConfig = Annotated[Path, typer.Option(metavar="FILE", help="The gateway's YAML configuration.")]


def run(config: GatewayConfig) -> None:
    """Run the daemon until it is stopped."""
    import asyncio

    from circadiand.cli.logs import start_logging
    from circadiand.config.load import load_settings

    settings = load_settings(config)
    start_logging()

    from circadiand.daemon.service import serve

    asyncio.run(serve(settings))
