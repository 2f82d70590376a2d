"""`circadiand test`."""

from typing import Annotated

import typer

from circadiand.cli.run import GatewayConfig


def try_path(
    config: GatewayConfig,
    wait: Annotated[
        int, typer.Option(min=1, max=3600, metavar="SECONDS", help="How long to wait for the clinic.")
    ] = 30,
) -> None:
    """Send a test alert to the care team, and say whether the clinic has it. Exits with 1 if it has not."""
    from circadiand.daemon.upkeep.path_test import try_the_path

    delivered, words = try_the_path(config, wait)
    print(words)
    raise typer.Exit(0 if delivered else 1)
