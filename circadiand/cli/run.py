"""`circadiand run`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

LOG_FORMAT = "%(asctime)s %(levelname)s %(message)s"


def run(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The gateway's YAML configuration.")],
) -> None:
    """Run the daemon until it is stopped."""
    import asyncio

    from circadiand.config.load import load_settings

    settings = load_settings(config)
    logging.basicConfig(level=logging.INFO, format=LOG_FORMAT)

    from circadiand.daemon.gateway import serve

    asyncio.run(serve(settings))
